import { InputError } from "../base/errors.js";

export const MAX_ASN = 0xffff_ffff;

function isAsn(value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= MAX_ASN;
}

/** Reads `64496`, `"64496"`, `"AS64496"` or `"as64496"`. */
export function parseAsn(value: string | number): number {
  const asn = typeof value === "number" ? value : Number(/^(?:as)?(\d+)$/i.exec(value.trim())?.[1]);
  if (isAsn(asn)) return asn;
  throw new InputError(`"${value}" is not an AS number from 0 to ${MAX_ASN}, such as AS64496`);
}

export function sortedAsns(asns: Iterable<number>): number[] {
  return [...new Set(asns)].sort((a, b) => a - b);
}

/** Binary search in a list from `sortedAsns`. */
export function includesAsn(sorted: readonly number[], asn: number): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < asn) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === asn;
}

/** Orders lists by their first difference; a list comes before its own extensions. */
export function compareAsnLists(a: readonly number[], b: readonly number[]): number {
  for (let i = 0; i < a.length && i < b.length; i++) if (a[i] !== b[i]) return a[i]! - b[i]!;
  return a.length - b.length;
}
