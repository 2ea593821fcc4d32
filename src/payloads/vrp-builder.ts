import { NEVER } from "../base/time.js";
import { release } from "../base/transfer.js";
import type { Family, Prefix } from "../resources/prefix.js";
import {
  addressWords,
  compareRows,
  rowWords,
  usedPart,
  type Vrp,
  type VrpTable,
} from "./vrp-table.js";

/** Collects VRPs in any order. Of equal VRPs, the one that expires last is kept. */
export class VrpTableBuilder {
  readonly #rows: Record<Family, Uint32Array>;
  readonly #used: Record<Family, number> = { 4: 0, 6: 0 };
  readonly #trustAnchors = new Map<string, number>();

  #last = { ta: undefined as string | undefined, index: 0 };

  /** `words` is room for each family to start with. Room that is never written costs no memory. */
  constructor(words = 64) {
    this.#rows = { 4: new Uint32Array(words), 6: new Uint32Array(words) };
  }

  add(prefix: Prefix, maxLength: number, asn: number, ta: string, expires: number): void {
    const { family, words, length } = prefix;
    if (ta !== this.#last.ta) this.#last = { ta, index: this.#indexOf(ta) };
    const rows = this.#room(family, rowWords(family));
    let at = this.#used[family];
    for (let k = 0; k < words.length; k++) rows[at++] = words[k]!;
    rows[at++] = (length << 24) | (maxLength << 16) | this.#last.index;
    rows[at++] = asn;
    rows[at++] = Math.max(0, Math.min(expires, NEVER));
    this.#used[family] = at;
  }

  /** Ends the builder's life. */
  build(): VrpTable {
    const trustAnchors = [...this.#trustAnchors.keys()];
    const sorted = (family: Family): Uint32Array =>
      sortRows(family, this.#rows[family].subarray(0, this.#used[family]), trustAnchors);
    const table = { 4: sorted(4), 6: sorted(6), trustAnchors };
    release(Object.values(this.#rows));
    return table;
  }

  #indexOf(ta: string): number {
    let index = this.#trustAnchors.get(ta);
    if (index === undefined) {
      index = this.#trustAnchors.size;
      if (index > 0xffff) throw new RangeError("a table holds at most 65,536 trust anchor names");
      this.#trustAnchors.set(ta, index);
    }
    return index;
  }

  #room(family: Family, words: number): Uint32Array {
    const needed = this.#used[family] + words;
    if (needed > this.#rows[family].length) {
      const grown = new Uint32Array(Math.max(needed, this.#rows[family].length * 2));
      grown.set(this.#rows[family]);
      this.#rows[family] = grown;
    }
    return this.#rows[family];
  }
}

export function vrpTableOf(vrps: Iterable<Vrp>): VrpTable {
  const builder = new VrpTableBuilder();
  for (const vrp of vrps) builder.add(vrp.prefix, vrp.maxLength, vrp.asn, vrp.ta, vrp.expires);
  return builder.build();
}

/** The words at which the rows start, ordered by one word of each: a stable radix sort in three passes. */
export function orderByWord(rows: Uint32Array, step: number, word: number): Int32Array {
  let from = new Int32Array(rows.length / step);
  let to = new Int32Array(from.length);
  for (let i = 0; i < from.length; i++) from[i] = i * step;
  for (let shift = 0; shift < 32; shift += 11) {
    const places = new Int32Array(2049);
    for (let at = word; at < rows.length; at += step) places[((rows[at]! >>> shift) & 2047) + 1]!++;
    for (let digit = 1; digit < 2048; digit++) places[digit]! += places[digit - 1]!;
    for (let i = 0; i < from.length; i++)
      to[places[(rows[from[i]! + word]! >>> shift) & 2047]!++] = from[i]!;
    [from, to] = [to, from];
  }
  release([to]);
  return from;
}

/** The first word does nearly all the work; a comparator only settles ties. */
function sortRows(family: Family, rows: Uint32Array, names: readonly string[]): Uint32Array {
  const [step, width] = [rowWords(family), addressWords(family)];
  const starts = orderByWord(rows, step, 0);
  const count = starts.length;
  const nameAt = (at: number): string => names[rows[at + width]! & 0xffff]!;
  const order = (a: number, b: number): number =>
    compareRows(family, rows, a, rows, b) ||
    rows[b + step - 1]! - rows[a + step - 1]! ||
    Number(nameAt(a) > nameAt(b)) - Number(nameAt(a) < nameAt(b));
  const sorted = new Uint32Array(rows.length);
  let used = 0;
  const append = (at: number): void => {
    if (used > 0 && compareRows(family, sorted, used - step, rows, at) === 0) return;
    for (let k = 0; k < step; k++) sorted[used++] = rows[at + k]!;
  };
  for (let i = 0, end = 1; i < count; i = end++) {
    while (end < count && rows[starts[end]!] === rows[starts[i]!]) end++;
    if (end === i + 1) {
      append(starts[i]!);
      continue;
    }
    const tied: number[] = [];
    for (let k = i; k < end; k++) tied.push(starts[k]!);
    for (const at of tied.sort(order)) append(at);
  }
  release([starts]);
  return usedPart(sorted, used);
}
