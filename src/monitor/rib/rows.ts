/**
 * Tens of millions of routes do not fit in a JavaScript heap as objects. They are rows of 32-bit
 * words, in pages that are never copied, and refer to each other by number. Row 0 stands for none.
 */

const PAGE_WORDS = 1 << 16;

export class Rows {
  /** How many are in use. */
  count = 0;
  /** One more than the highest row that has been in use. */
  end = 1;
  readonly #width: number;
  readonly #shift: number;
  readonly #mask: number;
  #pages: Uint32Array[] = [];
  /** The removed rows make a list, linked by their first word. */
  #free = 0;

  constructor(width: number) {
    this.#width = width;
    this.#shift = Math.floor(Math.log2(PAGE_WORDS / width));
    this.#mask = (1 << this.#shift) - 1;
  }

  get(row: number, column: number): number {
    return this.#pages[row >> this.#shift]![(row & this.#mask) * this.#width + column]!;
  }

  set(row: number, column: number, value: number): void {
    this.#pages[row >> this.#shift]![(row & this.#mask) * this.#width + column] = value;
  }

  /** A row of zeros. */
  add(): number {
    this.count++;
    const row = this.#free || this.end++;
    if (row >> this.#shift === this.#pages.length)
      this.#pages.push(new Uint32Array(this.#width << this.#shift));
    this.#free = this.get(row, 0);
    this.set(row, 0, 0);
    return row;
  }

  /** Afterwards every word but the first reads 0. */
  remove(row: number): void {
    for (let column = 1; column < this.#width; column++) this.set(row, column, 0);
    this.set(row, 0, this.#free);
    this.#free = row;
    if (--this.count > 0) return;
    this.#pages = [];
    this.#free = 0;
    this.end = 1;
  }
}

const FIRST_BUCKETS = 16;

/** A hash table of rows. Those of one bucket are linked by one of their columns. */
export class RowIndex {
  count = 0;
  readonly #rows: Rows;
  readonly #link: number;
  readonly #hashOf: (row: number) => number;
  #buckets = new Uint32Array(FIRST_BUCKETS);

  constructor(rows: Rows, linkColumn: number, hashOf: (row: number) => number) {
    this.#rows = rows;
    this.#link = linkColumn;
    this.#hashOf = hashOf;
  }

  /** The first of the rows that may have this hash, or 0. */
  first(hash: number): number {
    return this.#buckets[hash & (this.#buckets.length - 1)]!;
  }

  next(row: number): number {
    return this.#rows.get(row, this.#link);
  }

  add(row: number, hash: number): void {
    if (++this.count > this.#buckets.length) this.#resize(2 * this.#buckets.length);
    this.#insert(row, hash);
  }

  remove(row: number): void {
    const { length } = this.#buckets;
    if (--this.count < length / 8 && length > FIRST_BUCKETS) this.#resize(length / 2);
    const hash = this.#hashOf(row);
    let before = this.first(hash);
    if (before === row) {
      this.#buckets[hash & (this.#buckets.length - 1)] = this.next(row);
      return;
    }
    while (this.next(before) !== row) before = this.next(before);
    this.#rows.set(before, this.#link, this.next(row));
  }

  /** Empties the index. `visit` may remove the row that it is given from the rows. */
  drain(visit: (row: number) => void, buckets: number = FIRST_BUCKETS): void {
    const old = this.#buckets;
    this.#buckets = new Uint32Array(buckets);
    this.count = 0;
    for (let row of old) {
      while (row !== 0) {
        const next = this.next(row);
        visit(row);
        row = next;
      }
    }
  }

  all(): number[] {
    const rows: number[] = [];
    for (const first of this.#buckets)
      for (let row = first; row !== 0; row = this.next(row)) rows.push(row);
    return rows;
  }

  #insert(row: number, hash: number): void {
    const bucket = hash & (this.#buckets.length - 1);
    this.#rows.set(row, this.#link, this.#buckets[bucket]!);
    this.#buckets[bucket] = row;
  }

  #resize(buckets: number): void {
    const { count } = this;
    this.drain((row) => this.#insert(row, this.#hashOf(row)), buckets);
    this.count = count;
  }
}

/** Not known outside the process, so that nobody can choose paths that share a bucket. */
export const HASH_SEED = (Math.random() * 2 ** 32) | 0;

export function mixHash(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e37_79b1);
  return product ^ (product >>> 15);
}
