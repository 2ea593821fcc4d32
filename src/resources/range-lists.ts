/** Ranges as people write them, and lists of ranges that are put together from parts. */
import { InputError } from "../base/errors.js";
import type { TomlValue } from "../base/toml.js";
import { parseAsn } from "./asn.js";
import { type Prefix, parseAddress, parsePrefix, wordMask } from "./prefix.js";
import {
  type Bound,
  boundOf,
  type CertificateResources,
  numberOf,
  type Ranges,
  type ResourceKind,
  resourceKinds,
  type VerifiedResources,
} from "./ranges.js";

export interface Range {
  kind: ResourceKind;
  first: Bound;
  last: Bound;
}

export function rangeOf(prefix: Prefix): Range {
  const kind = prefix.family === 4 ? "ipv4" : "ipv6";
  return { kind, first: boundOf(prefix, "first"), last: boundOf(prefix, "last") };
}

function parseOne(text: string): Range {
  if (/^(as)?\d+$/i.test(text))
    return { kind: "asns", first: parseAsn(text), last: parseAsn(text) };
  const [, addressText = "", lengthText] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(addressText);
  const length = Number(lengthText ?? address?.length);
  if (!address || length > address.length)
    throw new InputError(`"${text}" is not a prefix, an address or an AS number`);
  const words = address.words.map((word, i) => (word & wordMask(length, i)) >>> 0);
  return rangeOf({ family: address.family, words, length });
}

/** A prefix, an address or an AS; or two addresses or ASes, with a hyphen between them. Host bits are ignored. */
export function parseRange(text: string): Range {
  const [from = "", to, ...rest] = text.split("-").map((part) => part.trim());
  if (to === undefined) return parseOne(from);
  const [start, end] = [parseOne(from), parseOne(to)];
  if (rest.length > 0 || text.includes("/") || start.kind !== end.kind)
    throw new InputError(`"${text}" is not a range of addresses or of AS numbers`);
  if (start.first > end.last) throw new InputError(`the range ${text} ends before it starts`);
  return { kind: start.kind, first: start.first, last: end.last };
}

/** The same for what somebody is given, where host bits are more likely a slip that would give too much. */
export function parseHeldRange(text: string): Range {
  return text.includes("/") && !text.includes("-")
    ? rangeOf(parsePrefix(text.trim()))
    : parseRange(text);
}

export function readHeldRanges(value: TomlValue): VerifiedResources {
  if (value.list().length === 0) value.fail(`"${value.key}" is empty; list ASes and prefixes`);
  const ranges = value.list().map((item) => {
    const text =
      typeof item.value === "number" ? (item.float ?? String(item.value)) : item.string();
    return item.located(() => parseHeldRange(text));
  });
  return uniteRanges(ranges);
}

export function* eachRange(resources: CertificateResources): Generator<Range> {
  for (const kind of resourceKinds) {
    const ranges = resources[kind];
    if (ranges === undefined || ranges === "inherit") continue;
    for (let i = 0; i < ranges.length; i += 2)
      yield { kind, first: ranges[i]!, last: ranges[i + 1]! };
  }
}

export function compareBounds(a: Bound, b: Bound): number {
  return Number(a > b) - Number(a < b);
}

/** Those that overlap or adjoin become one. */
export function uniteRanges(ranges: Iterable<Range>): VerifiedResources {
  const all = [...ranges];
  function unite(kind: ResourceKind): Ranges {
    const sorted = all
      .filter((it) => it.kind === kind)
      .sort((a, b) => compareBounds(a.first, b.first));
    const united: Bound[] = [];
    for (const { first, last } of sorted) {
      const end = united.at(-1);
      if (end === undefined || numberOf(first) > numberOf(end) + 1n) united.push(first, last);
      else if (last > end) united[united.length - 1] = last;
    }
    return united;
  }
  return { ipv4: unite("ipv4"), ipv6: unite("ipv6"), asns: unite("asns") };
}
