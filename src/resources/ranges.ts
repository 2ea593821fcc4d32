/**
 * The addresses and AS numbers that a certificate holds, as sorted, disjoint ranges. An IPv6 bound
 * is 32 hex digits, which compare as the numbers do, cost less than a bigint and survive JSON.
 */
import { formatAddress, formatPrefix, type Prefix, prefixFromBytes, wordMask } from "./prefix.js";

export type Bound = number | string;

/** First and last of each range, in turn. */
export type Ranges<T extends Bound = Bound> = readonly T[];

export const resourceKinds = ["ipv4", "ipv6", "asns"] as const;
export type ResourceKind = (typeof resourceKinds)[number];

/** As a certificate lists them. */
export type CertificateResources = Partial<Record<ResourceKind, Ranges | "inherit">>;

/** With inheritance resolved, and known to be held by the issuer. */
export type VerifiedResources = Readonly<Record<ResourceKind, Ranges>>;

const none: Ranges = [];
export const noResources: VerifiedResources = { ipv4: none, ipv6: none, asns: none };

/** How many of the ranges start at or before this bound. */
function startingBy<T extends Bound>(ranges: Ranges<T>, bound: T): number {
  let [low, high] = [0, ranges.length / 2];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ranges[2 * middle]! <= bound) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function holdsRange<T extends Bound>(ranges: Ranges<T>, first: T, last: T): boolean {
  const count = startingBy(ranges, first);
  return count > 0 && ranges[2 * count - 1]! >= last;
}

export function overlapsRange<T extends Bound>(ranges: Ranges<T>, first: T, last: T): boolean {
  const count = startingBy(ranges, last);
  return count > 0 && ranges[2 * count - 1]! >= first;
}

const scratch = Buffer.alloc(16);

/** The first or last address of a prefix. */
export function boundOf({ family, words, length }: Prefix, end: "first" | "last"): Bound {
  if (family === 4) return end === "first" ? words[0]! : (words[0]! | ~wordMask(length, 0)) >>> 0;
  for (let i = 0; i < 4; i++) {
    scratch.writeInt32BE(words[i]! | (end === "first" ? 0 : ~wordMask(length, i)), 4 * i);
  }
  return scratch.toString("hex");
}

export function holdsPrefix(ranges: Ranges, prefix: Prefix): boolean {
  return holdsRange(ranges, boundOf(prefix, "first"), boundOf(prefix, "last"));
}

export function numberOf(bound: Bound): bigint {
  return BigInt(typeof bound === "string" ? `0x${bound}` : bound);
}

/** False if it only inherits. */
export function listsAny({ ipv4, ipv6, asns }: CertificateResources): boolean {
  return Array.isArray(ipv4) || Array.isArray(ipv6) || Array.isArray(asns);
}

export function resolveInherited(
  resources: CertificateResources,
  issuer: VerifiedResources,
): VerifiedResources {
  const resolve = (kind: ResourceKind): Ranges => {
    const stated = resources[kind];
    return stated === "inherit" ? issuer[kind] : (stated ?? none);
  };
  return { ipv4: resolve("ipv4"), ipv6: resolve("ipv6"), asns: resolve("asns") };
}

/** The same resources or more, in at most `most` ranges of a kind. */
export function coarsen(resources: CertificateResources, most: number): CertificateResources {
  const coarse: CertificateResources = {};
  for (const kind of resourceKinds) {
    const ranges = resources[kind];
    if (!Array.isArray(ranges)) continue;
    const step = 2 * Math.ceil(ranges.length / 2 / most);
    const joined: Bound[] = [];
    for (let i = 0; i < ranges.length; i += step)
      joined.push(ranges[i], ranges[Math.min(i + step, ranges.length) - 1]);
    coarse[kind] = joined;
  }
  return coarse;
}

/** Only the first `most` ranges of each kind. */
export function firstRanges(resources: CertificateResources, most: number): CertificateResources {
  const first = { ...resources };
  for (const kind of resourceKinds) {
    const ranges = resources[kind];
    if (Array.isArray(ranges)) first[kind] = ranges.slice(0, 2 * most);
  }
  return first;
}

/** The first listed range that the issuer does not hold, as text. */
export function firstNotHeld(
  resources: CertificateResources,
  issuer: VerifiedResources,
): string | undefined {
  for (const kind of resourceKinds) {
    const stated = resources[kind];
    if (stated === undefined || stated === "inherit") continue;
    for (let i = 0; i < stated.length; i += 2) {
      const [first, last] = [stated[i]!, stated[i + 1]!];
      if (!holdsRange(issuer[kind], first, last)) return formatRange(kind, first, last);
    }
  }
  return undefined;
}

function addressOf(bound: Bound): Prefix {
  if (typeof bound === "number") return { family: 4, words: [bound], length: 32 };
  return prefixFromBytes(6, Buffer.from(bound, "hex"), 128);
}

/** The prefix that spans exactly this range of addresses, if there is one. */
export function prefixOfRange(first: Bound, last: Bound): Prefix | undefined {
  const hostMask = numberOf(first) ^ numberOf(last);
  if (hostMask & (hostMask + 1n) || numberOf(first) & hostMask) return undefined;
  const address = addressOf(first);
  return { ...address, length: address.length - (hostMask ? hostMask.toString(2).length : 0) };
}

export function formatRange(kind: ResourceKind, first: Bound, last: Bound): string {
  if (kind === "asns") return first === last ? `AS${first}` : `AS${first}-AS${last}`;
  const prefix = prefixOfRange(first, last);
  if (prefix) return formatPrefix(prefix);
  return `${formatAddress(addressOf(first))}-${formatAddress(addressOf(last))}`;
}

export function formatResources(
  resources: CertificateResources,
): Partial<Record<ResourceKind, string[] | "inherit">> {
  const text: Partial<Record<ResourceKind, string[] | "inherit">> = {};
  for (const kind of resourceKinds) {
    const stated = resources[kind];
    if (stated === "inherit") text[kind] = stated;
    else if (stated) {
      text[kind] = stated.flatMap((first, i) =>
        i % 2 ? [] : formatRange(kind, first, stated[i + 1]!),
      );
    }
  }
  return text;
}
