/** Signed prefix lists: all that an AS may originate (draft-ietf-sidrops-rpki-prefixlist). They are only inspected. */
import { Element, Tag } from "../der/element.js";
import { hex } from "../der/values.js";
import type { Report } from "../findings.js";
import { comparePrefixes, formatPrefix, type Prefix } from "../resources/prefix.js";
import { holdsRange } from "../resources/ranges.js";
import { readAsn, takeVersion } from "./decoding.js";
import { readFamily, readPrefix } from "./resource-extensions.js";
import type { SignedObjectType } from "./signed-object.js";

export interface PrefixList {
  asn: number;
  prefixes: Prefix[];
}

function readBlocks(blocks: Element, report: Report): Prefix[] {
  const prefixes: Prefix[] = [];
  let lastFamily = 0;
  while (blocks.more) {
    const block = blocks.take(Tag.sequence, "an address family");
    const identifier = block.take(Tag.octetString, "the address family");
    const family = readFamily(identifier);
    if (!family || family <= lastFamily) {
      report("prefix-list.address-family", hex(identifier));
      continue;
    }
    lastFamily = family;
    const list = block.last(Tag.sequence, "the prefixes");
    if (!list.more) report("prefix-list.empty-family", `IPv${family}`);
    while (list.more) {
      const prefix = readPrefix(list.take(Tag.bitString, "a prefix"), family);
      const before = prefixes.at(-1);
      if (before && comparePrefixes(before, prefix) >= 0)
        report("prefix-list.order", formatPrefix(prefix));
      prefixes.push(prefix);
    }
  }
  return prefixes;
}

export const prefixList: SignedObjectType<PrefixList> = {
  extension: "spl",
  contentType: "1.2.840.113549.1.9.16.1.51",
  decode(content, report) {
    const body = Element.parse(content, Tag.sequence);
    if (takeVersion(body) !== undefined) report("prefix-list.version");
    const asn = readAsn(body.take(Tag.integer, "the AS number"));
    if (asn === 0) report("prefix-list.as-zero");
    return { asn, prefixes: readBlocks(body.last(Tag.sequence, "the address families"), report) };
  },
  inspect(content, { resources: { ipv4, ipv6, asns } }, report) {
    if (!asns) report("prefix-list.ee-lacks-as-numbers");
    else if (asns === "inherit") report("prefix-list.ee-inherits");
    else if (content && !holdsRange(asns, content.asn, content.asn))
      report("prefix-list.as-not-held", `AS${content.asn}`);
    if (ipv4 || ipv6) report("prefix-list.ee-has-addresses");
  },
  describe: ({ asn, prefixes }) => ({ asn, prefixes: prefixes.map(formatPrefix) }),
};
