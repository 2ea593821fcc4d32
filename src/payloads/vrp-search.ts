/** Finds VRPs in the table's rows, making an object only of those that are wanted. */

import { MAX_ASN } from "../resources/asn.js";
import { type Family, type Prefix, type PrefixMatch, wordMask } from "../resources/prefix.js";
import {
  addressWords,
  compareRows,
  coveringVrps,
  families,
  lowerBound,
  rowWords,
  type Vrp,
  type VrpTable,
  vrpAt,
} from "./vrp-table.js";

type VrpKey = Pick<Vrp, "prefix" | "maxLength" | "asn">;

/** The rows from one word up to, but not including, another. */
type RowSpan = readonly [from: number, to: number];

const probe = new Uint32Array(rowWords(6));

/** The key as a row to compare with. The next call overwrites it. */
function probeFor({ prefix: { words, length }, maxLength, asn }: VrpKey): Uint32Array {
  probe.set(words);
  probe[words.length] = (length << 24) | (maxLength << 16);
  probe[words.length + 1] = asn;
  return probe;
}

function rowOf(table: VrpTable, key: VrpKey): number {
  return lowerBound(table, key.prefix.family, probeFor(key));
}

/** The word at which its row starts, or -1. */
export function findVrp(table: VrpTable, key: VrpKey): number {
  const [{ family }, probe] = [key.prefix, probeFor(key)];
  const at = lowerBound(table, family, probe);
  return at < table[family].length && compareRows(family, table[family], at, probe, 0) === 0
    ? at
    : -1;
}

export function asnAt(table: VrpTable, family: Family, at: number): number {
  return table[family][at + addressWords(family) + 1]!;
}

/** Ascending and disjoint, in the rows of the prefix's family. */
export function matchingRows(table: VrpTable, prefix: Prefix, match: PrefixMatch): RowSpan[] {
  const lastAddress = prefix.words.map((word, i) => (word | ~wordMask(prefix.length, i)) >>> 0);
  const last =
    match === "exact" || match === "covering"
      ? prefix
      : { ...prefix, words: lastAddress, length: 255 };
  const inside: RowSpan = [
    rowOf(table, { prefix, maxLength: 0, asn: 0 }),
    rowOf(table, { prefix: last, maxLength: 255, asn: 0 }),
  ];
  if (match === "exact" || match === "within") return [inside];
  const above = coveringVrps(table, prefix)
    .filter((vrp) => vrp.prefix.length < prefix.length)
    .map((vrp) => rowOf(table, vrp))
    .sort((a, b) => a - b);
  return [...above.map((at): RowSpan => [at, at + rowWords(prefix.family)]), inside];
}

export interface VrpQuery {
  asn?: number;
  ta?: string;
  prefix?: Prefix;
  match: PrefixMatch;
  after?: VrpKey;
}

function spansOf(table: VrpTable, family: Family, { prefix, match }: VrpQuery): RowSpan[] {
  if (!prefix) return [[0, table[family].length]];
  return prefix.family === family ? matchingRows(table, prefix, match) : [];
}

/** Whether the row at a word has the AS and the trust anchor that are asked for. */
function rowTest(table: VrpTable, family: Family, { asn, ta }: VrpQuery): (at: number) => boolean {
  const [rows, width] = [table[family], addressWords(family)];
  const taIndex = ta === undefined ? undefined : table.trustAnchors.indexOf(ta);
  return (at) =>
    (asn === undefined || rows[at + width + 1] === asn) &&
    (taIndex === undefined || (rows[at + width]! & 0xffff) === taIndex);
}

/** In table order. */
export function* searchVrps(table: VrpTable, query: VrpQuery): Generator<Vrp> {
  const { after } = query;
  for (const family of families) {
    if (after && after.prefix.family > family) continue;
    const start = after?.prefix.family === family ? rowAfter(table, after) : 0;
    const [isWanted, step] = [rowTest(table, family, query), rowWords(family)];
    for (const [from, to] of spansOf(table, family, query)) {
      for (let at = Math.max(from, start); at < to; at += step)
        if (isWanted(at)) yield vrpAt(table, family, at);
    }
  }
}

/** Counts every match: `after` is ignored. */
export function countFound(table: VrpTable, query: VrpQuery): number {
  let count = 0;
  for (const family of families) {
    const [isWanted, step] = [rowTest(table, family, query), rowWords(family)];
    for (const [from, to] of spansOf(table, family, query))
      for (let at = from; at < to; at += step) if (isWanted(at)) count++;
  }
  return count;
}

function rowAfter(table: VrpTable, key: VrpKey): number {
  const last = key.asn === MAX_ASN;
  return rowOf(
    table,
    last ? { ...key, maxLength: key.maxLength + 1, asn: 0 } : { ...key, asn: key.asn + 1 },
  );
}
