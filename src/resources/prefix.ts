/** IP prefixes as 32-bit words: cheap to compare, and what the VRP table and RTR hold. */
import { isIPv4, isIPv6 } from "node:net";
import { InputError } from "../base/errors.js";

export type Family = 4 | 6;

export interface Prefix {
  readonly family: Family;
  /** The address, most significant word first: one word for IPv4, four for IPv6. Host bits are 0. */
  readonly words: readonly number[];
  readonly length: number;
}

export function addressBits(family: Family): number {
  return family === 4 ? 32 : 128;
}

/** The bits of word `index` that a prefix of this length fixes. */
export function wordMask(length: number, index: number): number {
  const bits = length - 32 * index;
  return bits >= 32 ? 0xffff_ffff : bits <= 0 ? 0 : (-1 << (32 - bits)) >>> 0;
}

/** Reads the leading `length` bits at `offset`, as BGP and DER hold them. Later bits are ignored. */
export function prefixFromBytes(
  family: Family,
  bytes: Uint8Array,
  length: number,
  offset = 0,
): Prefix {
  const words = family === 4 ? [0] : [0, 0, 0, 0];
  for (let i = 0; i * 8 < length; i++) words[i >> 2]! |= bytes[offset + i]! << (24 - 8 * (i & 3));
  for (let i = 0; i < words.length; i++) words[i] = (words[i]! & wordMask(length, i)) >>> 0;
  return { family, words, length };
}

/** The whole address: 4 or 16 bytes. */
export function addressBytes({ words }: Pick<Prefix, "words">): Buffer {
  const bytes = Buffer.allocUnsafe(words.length * 4);
  for (let i = 0; i < words.length; i++) bytes.writeUInt32BE(words[i]!, i * 4);
  return bytes;
}

function ipv4Word(text: string): number {
  let word = 0;
  let octet = 0;
  for (let i = 0; i < text.length; i++) {
    if (text[i] === ".") word = (word + octet) * 256;
    octet = text[i] === "." ? 0 : octet * 10 + text.charCodeAt(i) - 0x30;
  }
  return word + octet;
}

function ipv6Groups(text: string): number[] {
  if (text === "") return [];
  return text.split(":").flatMap((group) => {
    if (!group.includes(".")) return [Number.parseInt(group, 16)];
    return [ipv4Word(group) >>> 16, ipv4Word(group) & 0xffff];
  });
}

/** An address as a prefix of full length, or nothing if the text is not an address. */
export function parseAddress(text: string): Prefix | undefined {
  if (isIPv4(text)) return { family: 4, words: [ipv4Word(text)], length: 32 };
  if (!isIPv6(text) || text.includes("%")) return undefined;
  const [head = [], tail = []] = text.split("::").map(ipv6Groups);
  const groups = [...head, ...new Array<number>(8 - head.length - tail.length).fill(0), ...tail];
  const words = [0, 2, 4, 6].map((i) => groups[i]! * 0x10000 + groups[i + 1]!);
  return { family: 6, words, length: 128 };
}

export function parsePrefix(text: string): Prefix {
  const [, addressText = "", lengthText] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text.trim()) ?? [];
  const address = parseAddress(addressText);
  if (!address) throw new InputError(`"${text}" is not a prefix such as 192.0.2.0/24`);
  if (lengthText === undefined) {
    throw new InputError(`${text} has no length; did you mean ${formatPrefix(address)}?`);
  }
  const length = Number(lengthText);
  if (length > address.length) {
    throw new InputError(`${text} is longer than the ${address.length} bits of its address`);
  }
  const words = address.words.map((word, i) => (word & wordMask(length, i)) >>> 0);
  const prefix = { family: address.family, words, length };
  if (words.some((word, i) => word !== address.words[i])) {
    throw new InputError(`${text} has host bits set; did you mean ${formatPrefix(prefix)}?`);
  }
  return prefix;
}

export function parsePrefixOrAddress(text: string): Prefix {
  return parseAddress(text) ?? parsePrefix(text);
}

/** Several times as fast as `toString(16)`, which an export would call three million times. */
const octetsInHex = Array.from({ length: 256 }, (_, octet) => octet.toString(16));

function groupInHex(group: number): string {
  const low = group & 255;
  if (group === low) return octetsInHex[low]!;
  return octetsInHex[group >>> 8]! + (low < 16 ? "0" : "") + octetsInHex[low]!;
}

const groupOf = (words: Prefix["words"], i: number): number =>
  i & 1 ? words[i >> 1]! & 0xffff : words[i >> 1]! >>> 16;

/** IPv6 is written in the canonical form of RFC 5952. */
export function formatAddress({ family, words }: Pick<Prefix, "family" | "words">): string {
  if (family === 4) {
    const word = words[0]!;
    return `${word >>> 24}.${(word >>> 16) & 255}.${(word >>> 8) & 255}.${word & 255}`;
  }
  // §4.2: the first of the longest runs of two or more zero groups is left out.
  let [gapStart, gapEnd] = [-1, -1];
  for (let i = 0, run = 0; i < 8; i++) {
    run = groupOf(words, i) === 0 ? run + 1 : 0;
    if (run > 1 && run > gapEnd - gapStart) [gapStart, gapEnd] = [i + 1 - run, i + 1];
  }
  let text = "";
  for (let i = 0; i < 8; i++) {
    if (i === gapStart) text += "::";
    if (i >= gapStart && i < gapEnd) continue;
    text += (i === 0 || i === gapEnd ? "" : ":") + groupInHex(groupOf(words, i));
  }
  return text;
}

export function formatPrefix(prefix: Prefix): string {
  return `${formatAddress(prefix)}/${prefix.length}`;
}

/** No ROA may name these (RFC 9582 §4.3.1). */
export const ipv4Mapped: Prefix = { family: 6, words: [0, 0, 0xffff, 0], length: 96 };

/** Whether `inner` equals `outer` or is more specific than it. */
export function covers(outer: Prefix, inner: Prefix): boolean {
  if (outer.family !== inner.family || outer.length > inner.length) return false;
  return outer.words.every(
    (word, i) => (inner.words[i]! & wordMask(outer.length, i)) >>> 0 === word,
  );
}

export function listsAddress(prefixes: readonly Prefix[], text: string): boolean {
  const address = parseAddress(text);
  return prefixes.some((prefix) => address && covers(prefix, address));
}

/** IPv4 first, then by address, and the less specific first. */
export function comparePrefixes(a: Prefix, b: Prefix): number {
  if (a.family !== b.family) return a.family - b.family;
  const differs = a.words.findIndex((word, i) => word !== b.words[i]);
  return differs < 0 ? a.length - b.length : a.words[differs]! - b.words[differs]!;
}

/** How a listed prefix may stand to the one that is asked for. */
export const prefixMatches = ["covering", "exact", "within", "overlapping"] as const;
export type PrefixMatch = (typeof prefixMatches)[number];
