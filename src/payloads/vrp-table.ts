/**
 * A million VRPs as two sorted typed arrays, one per family. A row is the address (one word, or
 * four), then `length << 24 | maxLength << 16 | trust anchor`, the AS number and the expiry. Rows
 * are unique and ascending by address, length, maximum length and AS number.
 */

import { NEVER } from "../base/time.js";
import { type Family, type Prefix, wordMask } from "../resources/prefix.js";

export interface Vrp {
  readonly prefix: Prefix;
  readonly maxLength: number;
  readonly asn: number;
  readonly ta: string;
  readonly expires: number;
}

/** Plain data, so that it can cross threads. Never changed once built. */
export interface VrpTable {
  readonly 4: Uint32Array;
  readonly 6: Uint32Array;
  /** The names that rows refer to by index. */
  readonly trustAnchors: readonly string[];
}

export const families = [4, 6] as const;
export const emptyVrpTable: VrpTable = {
  4: new Uint32Array(),
  6: new Uint32Array(),
  trustAnchors: [],
};

export function addressWords(family: Family): number {
  return family === 4 ? 1 : 4;
}

export function rowWords(family: Family): number {
  return addressWords(family) + 3;
}

/** Compares the rows that start at words `i` and `j`. Trust anchor and expiry do not count. */
export function compareRows(
  family: Family,
  a: Uint32Array,
  i: number,
  b: Uint32Array,
  j: number,
): number {
  const width = addressWords(family);
  for (let k = 0; k < width; k++) if (a[i + k] !== b[j + k]) return a[i + k]! - b[j + k]!;
  return (a[i + width]! >>> 16) - (b[j + width]! >>> 16) || a[i + width + 1]! - b[j + width + 1]!;
}

/** The AS number of the row that starts at word `at`. */
export function asnAt(family: Family, rows: Uint32Array, at: number): number {
  return rows[at + addressWords(family) + 1]!;
}

export function countVrps(table: VrpTable, family?: Family): number {
  return family
    ? table[family].length / rowWords(family)
    : countVrps(table, 4) + countVrps(table, 6);
}

export function countVrpsByTrustAnchor(table: VrpTable): Map<string, number> {
  const counts = new Uint32Array(table.trustAnchors.length);
  for (const family of families) {
    const [rows, step] = [table[family], rowWords(family)];
    for (let at = addressWords(family); at < rows.length; at += step) counts[rows[at]! & 0xffff]!++;
  }
  return new Map(table.trustAnchors.map((name, index) => [name, counts[index] ?? 0]));
}

/** The same VRPs, without the names of the trust anchors that have none. If there are such names, the rows are copied. */
export function withoutUnusedNames(table: VrpTable): VrpTable {
  const counts = countVrpsByTrustAnchor(table);
  const trustAnchors = table.trustAnchors.filter((name) => counts.get(name) !== 0);
  if (trustAnchors.length === table.trustAnchors.length) return table;
  const indexOfName = new Map(trustAnchors.map((name, index) => [name, index]));
  const newIndexes = table.trustAnchors.map((name) => indexOfName.get(name) ?? 0);
  const renumbered = (family: Family): Uint32Array => {
    const rows = table[family].slice();
    for (let at = addressWords(family); at < rows.length; at += rowWords(family))
      rows[at] = (rows[at]! & 0xffff_0000) | newIndexes[rows[at]! & 0xffff]!;
    return rows;
  };
  return { 4: renumbered(4), 6: renumbered(6), trustAnchors };
}

/** The VRP whose row starts at word `at`. */
export function vrpAt(table: VrpTable, family: Family, at: number): Vrp {
  const rows = table[family];
  const words =
    family === 4 ? [rows[at]!] : [rows[at]!, rows[at + 1]!, rows[at + 2]!, rows[at + 3]!];
  const rest = at + words.length;
  return {
    prefix: { family, words, length: rows[rest]! >>> 24 },
    maxLength: (rows[rest]! >>> 16) & 255,
    asn: rows[rest + 1]!,
    ta: table.trustAnchors[rows[rest]! & 0xffff] ?? "",
    expires: rows[rest + 2]!,
  };
}

/** In table order, IPv4 first. */
export function* eachVrp(table: VrpTable): Generator<Vrp> {
  for (const family of families) {
    const step = rowWords(family);
    for (let at = 0; at < table[family].length; at += step) yield vrpAt(table, family, at);
  }
}

/** The first words of `rows`. They are copied only if that frees much, since a copy takes memory too. */
export function usedPart(rows: Uint32Array, used: number): Uint32Array {
  if (used === rows.length) return rows;
  return used > 0.9 * rows.length ? rows.subarray(0, used) : rows.slice(0, used);
}

/** Keeps the rows for which `keep`, given the word at which a row starts, says true. */
export function filterVrps(
  table: VrpTable,
  keep: (family: Family, at: number) => boolean,
): VrpTable {
  const filter = (family: Family): Uint32Array => {
    const [rows, step] = [table[family], rowWords(family)];
    const isKept = new Uint8Array(rows.length / step);
    let count = 0;
    for (let row = 0; row < isKept.length; row++) {
      isKept[row] = Number(keep(family, row * step));
      count += isKept[row]!;
    }
    if (count === isKept.length) return rows;
    const kept = new Uint32Array(count * step);
    for (let row = 0, used = 0; row < isKept.length; row++) {
      if (isKept[row]) for (let k = 0; k < step; k++) kept[used++] = rows[row * step + k]!;
    }
    return kept;
  };
  return { 4: filter(4), 6: filter(6), trustAnchors: table.trustAnchors };
}

export function earliestVrpExpiry(table: VrpTable): number {
  let earliest = NEVER;
  for (const family of families) {
    const [rows, step] = [table[family], rowWords(family)];
    for (let at = step - 1; at < rows.length; at += step)
      if (rows[at]! < earliest) earliest = rows[at]!;
  }
  return earliest;
}

export function unexpiredVrps(table: VrpTable, now: number): VrpTable {
  if (earliestVrpExpiry(table) >= now) return table;
  return filterVrps(table, (family, at) => table[family][at + rowWords(family) - 1]! >= now);
}

/** The word at which the first row not before `row` starts. */
export function lowerBound(table: VrpTable, family: Family, row: Uint32Array): number {
  const [rows, step] = [table[family], rowWords(family)];
  const first = row[0]!;
  let low = 0;
  let high = (rows.length / step) | 0;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const order = rows[middle * step]! - first || compareRows(family, rows, middle * step, row, 0);
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return low * step;
}

const probe = new Uint32Array(rowWords(6));

/** Every VRP whose prefix equals or contains this one, most specific first. */
export function coveringVrps(table: VrpTable, { family, words, length }: Prefix): Vrp[] {
  const [rows, step, width] = [table[family], rowWords(family), words.length];
  const found: Vrp[] = [];
  probe[width + 1] = 0;
  for (let bits = length; bits >= 0; ) {
    // Look at the last row up to words/bits. If it does not cover, it shows how many bits to drop.
    for (let k = 0; k < width; k++) probe[k] = words[k]! & wordMask(bits, k);
    probe[width] = (bits + 1) << 24;
    const at = lowerBound(table, family, probe) - step;
    if (at < 0) break;
    const shared = Math.min(bits, sharedBits(rows, at, words));
    const rowLength = rows[at + width]! >>> 24;
    if (rowLength > shared) {
      bits = shared;
      continue;
    }
    for (let k = 0; k < width; k++) probe[k] = rows[at + k]!;
    probe[width] = rowLength << 24;
    let first = at;
    while (first > 0 && compareRows(family, rows, first - step, probe, 0) >= 0) first -= step;
    for (; first <= at; first += step) found.push(vrpAt(table, family, first));
    bits = rowLength - 1;
  }
  return found;
}

function sharedBits(rows: Uint32Array, at: number, words: readonly number[]): number {
  for (let k = 0; k < words.length; k++) {
    if (rows[at + k] !== words[k]) return 32 * k + Math.clz32(rows[at + k]! ^ words[k]!);
  }
  return 32 * words.length;
}

export function isVrpTable(table: VrpTable | undefined): boolean {
  return table?.[4] instanceof Uint32Array && table[6] instanceof Uint32Array;
}
