/** The IP address and AS number extensions of RFC 3779, as RFC 6487 §4.8.10 and §4.8.11 narrow them. */
import { DerError, type Element, explicit, Tag } from "../der/element.js";
import { bitCount, hex, takeNull } from "../der/values.js";
import type { Report } from "../findings.js";
import { addressBits, type Family, type Prefix, prefixFromBytes } from "../resources/prefix.js";
import {
  type Bound,
  boundOf,
  type CertificateResources,
  formatRange,
  numberOf,
  prefixOfRange,
  type Ranges,
  type ResourceKind,
} from "../resources/ranges.js";
import { readAsn } from "./decoding.js";

/** Undefined for another address family, or for one with a SAFI. */
export function readFamily({ bytes, body, length }: Element): Family | undefined {
  const afi = length === 2 ? bytes.readUInt16BE(body) : 0;
  return afi === 1 ? 4 : afi === 2 ? 6 : undefined;
}

export function readPrefix(bits: Element, family: Family): Prefix {
  const length = bitCount(bits);
  if (length > addressBits(family)) throw new DerError(`an IPv${family} prefix has ${length} bits`);
  return prefixFromBytes(family, bits.bytes, length, bits.body + 1);
}

export function readAddresses(blocks: Element, report: Report): CertificateResources {
  const resources: CertificateResources = {};
  if (!blocks.more) report("resources.empty", "no address family");
  while (blocks.more) {
    const block = blocks.take(Tag.sequence, "an address family");
    const identifier = block.take(Tag.octetString, "the address family");
    const family = readFamily(identifier);
    if (!family) {
      report("resources.address-family", hex(identifier));
      continue;
    }
    const kind = family === 4 ? "ipv4" : "ipv6";
    if (resources[kind] || resources.ipv6) {
      report("resources.not-canonical", "the address families are repeated or out of order");
    }
    resources[kind] = readChoice(block, kind, report, (item) =>
      readAddressRange(item, family, report),
    );
  }
  return resources;
}

function readAddressRange(item: Element, family: Family, report: Report): [Bound, Bound] {
  if (item.tag === Tag.bitString) {
    const prefix = readPrefix(item, family);
    return [boundOf(prefix, "first"), boundOf(prefix, "last")];
  }
  item.expect(Tag.sequence, "a range of addresses");
  const first = boundOf(readPrefix(item.take(Tag.bitString, "the range's start"), family), "first");
  const last = boundOf(readPrefix(item.last(Tag.bitString, "the range's end"), family), "last");
  if (prefixOfRange(first, last)) {
    report("resources.not-canonical", `${formatRange("ipv4", first, last)} is written as a range`);
  }
  return [first, last];
}

export function readAsNumbers(identifiers: Element, report: Report): Ranges | "inherit" {
  const choice = identifiers.maybe(explicit(0));
  if (identifiers.maybe(explicit(1))) report("resources.routing-domain");
  identifiers.done("the AS resources");
  if (choice) return readChoice(choice, "asns", report, (item) => readAsRange(item, report));
  report("resources.empty", "asns");
  return [];
}

function readAsRange(item: Element, report: Report): [Bound, Bound] {
  if (item.tag === Tag.integer) {
    const asn = readAsn(item);
    return [asn, asn];
  }
  item.expect(Tag.sequence, "a range of AS numbers");
  const first = readAsn(item.take(Tag.integer, "the range's start"));
  const last = readAsn(item.last(Tag.integer, "the range's end"));
  if (first === last) report("resources.not-canonical", `AS${first} is written as a range`);
  return [first, last];
}

function readChoice(
  parent: Element,
  kind: ResourceKind,
  report: Report,
  readRange: (item: Element) => [Bound, Bound],
): Ranges | "inherit" {
  if (takeNull(parent)) {
    parent.done("a choice of resources");
    return "inherit";
  }
  const list = parent.last(Tag.sequence, "a list of resources");
  if (!list.more) report("resources.empty", kind);
  const ranges: Bound[] = [];
  let canonical = true;
  while (list.more) {
    const [first, last] = readRange(list.any("a resource"));
    const fault = canonical && orderFault(ranges.at(-1), first, last);
    if (fault) {
      report("resources.not-canonical", `${formatRange(kind, first, last)} ${fault}`);
      canonical = false;
    }
    ranges.push(first, last);
  }
  return ranges;
}

function orderFault(previous: Bound | undefined, first: Bound, last: Bound): string | undefined {
  if (first > last) return "ends before it starts";
  if (previous === undefined) return undefined;
  if (first <= previous) return "is out of order, or overlaps what comes before";
  const adjoins =
    typeof previous === "number"
      ? first === previous + 1
      : numberOf(first) === numberOf(previous) + 1n;
  return adjoins ? "adjoins what comes before, and must be merged with it" : undefined;
}
