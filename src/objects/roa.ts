/** Route origin authorisations (RFC 9582). */
import { Element, Tag } from "../der/element.js";
import { hex, integer } from "../der/values.js";
import type { Report } from "../findings.js";
import { limits } from "../limits.js";
import {
  addressBits,
  covers,
  type Family,
  formatPrefix,
  ipv4Mapped,
  type Prefix,
} from "../resources/prefix.js";
import { holdsPrefix } from "../resources/ranges.js";
import { readAsn, takeVersion } from "./decoding.js";
import { readFamily, readPrefix } from "./resource-extensions.js";
import type { SignedObjectType } from "./signed-object.js";

export interface RoaPrefix extends Prefix {
  maxLength: number;
}

export interface Roa {
  asn: number;
  prefixes: RoaPrefix[];
}

/** A ROA as its summary has it. Each prefix is `family << 16 | length << 8 | maxLength`, then its address. */
export interface PackedRoa {
  asn: number;
  prefixes: number[];
}

export function packRoa({ asn, prefixes }: Roa): PackedRoa {
  const words: number[] = [];
  for (const prefix of prefixes) {
    words.push((prefix.family << 16) | (prefix.length << 8) | prefix.maxLength, ...prefix.words);
  }
  return { asn, prefixes: words };
}

/** How many words a packed prefix has, from the first of them. */
export const packedPrefixWords = (first: number): number => (first >>> 16 === 4 ? 2 : 5);

const scratch = {
  4: { family: 4, words: [0], length: 0 },
  6: { family: 6, words: [0, 0, 0, 0], length: 0 },
} satisfies Record<number, Prefix>;

/** Reads packed prefixes. `prefix` is good only during the call. */
export function eachRoaPrefix(
  packed: ArrayLike<number>,
  visit: (prefix: Prefix, maxLength: number) => void,
  start = 0,
  end = packed.length,
): void {
  for (let at = start; at < end; ) {
    const shape = packed[at++]!;
    const prefix = shape >>> 16 === 4 ? scratch[4] : scratch[6];
    prefix.length = (shape >>> 8) & 255;
    for (let k = 0; k < prefix.words.length; k++) prefix.words[k] = packed[at++]!;
    visit(prefix, shape & 255);
  }
}

function readAddress(address: Element, family: Family, report: Report): RoaPrefix {
  const prefix = readPrefix(address.take(Tag.bitString, "a prefix"), family);
  const { words, length } = prefix;
  const maxLength = address.more ? integer(address.last(Tag.integer, "a maximum length")) : length;
  if (covers(ipv4Mapped, prefix)) report("roa.prefix", `${formatPrefix(prefix)} is IPv4-mapped`);
  if (maxLength < length || maxLength > addressBits(family)) {
    report("roa.max-length", `${formatPrefix(prefix)} up to ${maxLength}`);
  }
  return { family, words, length, maxLength };
}

export const roa: SignedObjectType<Roa> = {
  extension: "roa",
  contentType: "1.2.840.113549.1.9.16.1.24",
  decode(content, report) {
    const body = Element.parse(content, Tag.sequence);
    if (takeVersion(body) !== undefined) report("roa.version");
    const asn = readAsn(body.take(Tag.integer, "the AS number"));
    const blocks = body.last(Tag.sequence, "the address families");
    if (!blocks.more) report("roa.empty");
    const prefixes: RoaPrefix[] = [];
    const seen: Family[] = [];
    while (blocks.more) {
      const block = blocks.take(Tag.sequence, "an address family");
      const identifier = block.take(Tag.octetString, "the address family");
      const family = readFamily(identifier);
      if (!family || seen.includes(family)) {
        report("roa.address-family", hex(identifier));
        continue;
      }
      seen.push(family);
      const list = block.last(Tag.sequence, "the prefixes");
      if (!list.more) report("roa.empty");
      while (list.more) {
        if (prefixes.length === limits.roaPrefixes) {
          report("roa.too-many-prefixes", `the limit is ${limits.roaPrefixes}`);
          return { asn, prefixes: [] };
        }
        prefixes.push(readAddress(list.take(Tag.sequence, "a prefix"), family, report));
      }
    }
    return { asn, prefixes };
  },
  inspect(content, { resources: { ipv4, ipv6, asns } }, report) {
    if (asns) report("roa.ee-has-as-resources");
    if (!ipv4 && !ipv6) return report("roa.ee-lacks-addresses");
    if (ipv4 === "inherit" || ipv6 === "inherit") return report("roa.ee-inherits");
    for (const prefix of content?.prefixes ?? []) {
      const held = (prefix.family === 4 ? ipv4 : ipv6) ?? [];
      if (!holdsPrefix(held, prefix)) report("roa.prefix-not-held", formatPrefix(prefix));
    }
  },
  describe: ({ asn, prefixes }) => ({
    asn,
    prefixes: prefixes.map((it) => ({ prefix: formatPrefix(it), maxLength: it.maxLength })),
  }),
};
