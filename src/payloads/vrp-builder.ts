import { endianness } from "node:os";
import type { Family, Prefix } from "../resources/prefix.js";
import { NEVER } from "../time.js";
import { addressWords, compareRows, rowWords, type Vrp, type VrpTable } from "./vrp-table.js";

/** Collects VRPs in any order. Of equal VRPs, the one that expires last is kept. */
export class VrpTableBuilder {
  readonly #rows: Record<Family, Uint32Array> = { 4: new Uint32Array(64), 6: new Uint32Array(64) };
  readonly #used: Record<Family, number> = { 4: 0, 6: 0 };
  readonly #trustAnchors = new Map<string, number>();

  add(prefix: Prefix, maxLength: number, asn: number, ta: string, expires: number): void {
    const { family, words, length } = prefix;
    const rows = this.#room(family, rowWords(family));
    let at = this.#used[family];
    for (let k = 0; k < words.length; k++) rows[at++] = words[k]!;
    rows[at++] = (length << 24) | (maxLength << 16) | this.#indexOf(ta);
    rows[at++] = asn;
    rows[at++] = Math.max(0, Math.min(expires, NEVER));
    this.#used[family] = at;
  }

  addTable(table: VrpTable): void {
    const indexes = table.trustAnchors.map((name) => this.#indexOf(name));
    for (const family of [4, 6] as const) {
      const rows = this.#room(family, table[family].length);
      const start = this.#used[family];
      rows.set(table[family], start);
      this.#used[family] += table[family].length;
      for (let at = start + addressWords(family); at < this.#used[family]; at += rowWords(family)) {
        rows[at] = (rows[at]! & 0xffff_0000) | indexes[rows[at]! & 0xffff]!;
      }
    }
  }

  build(): VrpTable {
    const trustAnchors = [...this.#trustAnchors.keys()];
    const sorted = (family: Family): Uint32Array =>
      sortRows(family, this.#rows[family].subarray(0, this.#used[family]), trustAnchors);
    return { 4: sorted(4), 6: sorted(6), trustAnchors };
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

const [LOW, HIGH] = endianness() === "LE" ? [0, 1] : [1, 0];

/** A native sort on the first word does nearly all the work; a comparator only settles ties. */
function sortRows(family: Family, rows: Uint32Array, names: readonly string[]): Uint32Array {
  const [step, width] = [rowWords(family), addressWords(family)];
  const count = rows.length / step;
  const keys = new BigUint64Array(count);
  const halves = new Uint32Array(keys.buffer);
  for (let i = 0; i < count; i++) {
    halves[2 * i + HIGH] = rows[i * step]!;
    halves[2 * i + LOW] = i * step;
  }
  keys.sort();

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
    while (end < count && halves[2 * end + HIGH] === halves[2 * i + HIGH]) end++;
    if (end === i + 1) {
      append(halves[2 * i + LOW]!);
      continue;
    }
    const tied: number[] = [];
    for (let k = i; k < end; k++) tied.push(halves[2 * k + LOW]!);
    for (const at of tied.sort(order)) append(at);
  }
  return used === sorted.length ? sorted : sorted.slice(0, used);
}
