/** Finds the finding that keeps a payload out of our table, by the resources that each bears on. */
import { appendTo } from "../base/collections.js";
import type { FindingCode } from "../findings.js";
import type { Identified } from "../payloads/changes.js";
import { type Family, type Prefix, parsePrefix } from "../resources/prefix.js";
import { compareBounds, parseRange, type Range, rangeOf } from "../resources/range-lists.js";
import type { LocatedFinding } from "../store/finding-query.js";

const repositoryCodes: FindingCode[] = ["rrdp.failed", "rsync.failed", "rsync.not-installed"];

/** The warnings that can explain a missing payload, as any error can. */
export const warningsOfLoss: FindingCode[] = [...repositoryCodes, "point.last-good"];

interface Span extends Range {
  finding: LocatedFinding;
  /** The nearest one before it that ends later. */
  wider?: Span | undefined;
}

function rangesOf({ resources = {} }: LocatedFinding): Range[] {
  return Object.values(resources).flatMap((texts) => {
    try {
      return texts === "inherit" ? [] : texts.map(parseRange);
    } catch {
      // A rejected certificate may have a range that ends before it starts.
      return [];
    }
  });
}

/** Findings by the ranges that they bear on. */
class RangeIndex {
  readonly #byKind = new Map<string, Span[]>();

  constructor(findings: readonly LocatedFinding[]) {
    // Of findings on the same range, the one that was given first is found.
    for (const finding of findings.toReversed())
      for (const range of rangesOf(finding))
        appendTo(this.#byKind, range.kind, { ...range, finding });
    for (const spans of this.#byKind.values()) {
      spans.sort((a, b) => compareBounds(a.first, b.first) || compareBounds(b.last, a.last));
      for (const [index, span] of spans.entries()) {
        span.wider = spans[index - 1];
        while (span.wider && span.wider.last <= span.last) span.wider = span.wider.wider;
      }
    }
  }

  /** The finding whose range holds this one most closely. */
  narrowestAround({ kind, first, last }: Range): LocatedFinding | undefined {
    const spans = this.#byKind.get(kind) ?? [];
    let [low, high] = [0, spans.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (spans[middle]!.first <= first) low = middle + 1;
      else high = middle;
    }
    let span = spans[low - 1];
    while (span && span.last < last) span = span.wider;
    return span?.finding;
  }

  overlaps({ kind, first, last }: Range): boolean {
    // With the ends swapped, this finds a range that starts by `last` and ends at `first` or later.
    return this.narrowestAround({ kind, first: last, last: first }) !== undefined;
  }
}

const typeByExtension: Record<string, string> = {
  roa: "vrp",
  asa: "aspa",
  for: "fc",
  cer: "router_key",
};

/** A router certificate holds AS numbers alone. So may a CA's, which is then taken for both. */
function typeGivenBy({ uri, resources }: LocatedFinding): string | undefined {
  const type = typeByExtension[uri.slice(-3)];
  return type === "router_key" && (resources?.ipv4 || resources?.ipv6) ? undefined : type;
}

export interface Losses {
  /** On a rejected object of the payload's own AS and kind. */
  object?: LocatedFinding | undefined;
  /** On the VRPs that a setting leaves out. */
  filter?: LocatedFinding | undefined;
  /** On a CA that holds its addresses or AS. */
  ca?: LocatedFinding | undefined;
  repository?: LocatedFinding | undefined;
  /** On an object or CA that lists them, and more than its issuer holds. Any CA can issue one like that. */
  overclaim?: LocatedFinding | undefined;
}

/** By IP version. */
export type Longest = Record<Family, number>;

function finderIn(
  findings: readonly LocatedFinding[],
  longest: Longest,
): (record: Identified) => Losses {
  const having = (test: (it: LocatedFinding) => boolean): RangeIndex =>
    new RangeIndex(findings.filter(test));
  const tooLong = having(({ code }) => code === "vrp.too-long");
  const unsafe = having(({ code }) => code === "vrp.unsafe-rejected");
  const failedCas = having(({ code }) => code === "point.unusable");
  const repositories = having(({ code }) => repositoryCodes.includes(code));
  const cas = having(({ code, uri }) => code.startsWith("point.") || uri.endsWith(".cer"));
  const routerCertificates = having((it) => typeGivenBy(it) === "router_key");
  const byAs = new Map<string, LocatedFinding[]>();
  for (const it of findings) {
    // An AS whose objects together pass a limit is named in the message.
    const [asn] = it.resources?.asns ?? /\bAS\d+\b/.exec(it.message) ?? [];
    if (typeGivenBy(it) && asn) appendTo(byAs, `${typeGivenBy(it)} ${asn}`, it);
  }
  const roasOf = new Map<string, RangeIndex>();

  function objectFor(
    { type, payload: { asn } }: Identified,
    range: Range,
  ): LocatedFinding | undefined {
    const key = `${type} AS${asn}`;
    const own = byAs.get(key);
    if (type === "router_key") return own?.[0] ?? routerCertificates.narrowestAround(range);
    if (type !== "vrp" || !own) return own?.[0];
    if (!roasOf.has(key)) roasOf.set(key, new RangeIndex(own));
    return roasOf.get(key)?.narrowestAround(range);
  }

  /** The ranges of a filter's finding also hold prefixes that it lets pass. */
  function filterFor(prefix: Prefix, range: Range): LocatedFinding | undefined {
    if (prefix.length > longest[prefix.family]) return tooLong.narrowestAround(range);
    return failedCas.overlaps(range) ? unsafe.narrowestAround(range) : undefined;
  }

  return (record) => {
    const { asn, prefix: text } = record.payload;
    const prefix = text === undefined ? undefined : parsePrefix(text);
    const range: Range = prefix ? rangeOf(prefix) : { kind: "asns", first: asn, last: asn };
    return {
      object: objectFor(record, range),
      filter: prefix && filterFor(prefix, range),
      ca: cas.narrowestAround(range),
      repository: repositories.narrowestAround(range),
    };
  };
}

export function lossFinder(
  findings: readonly LocatedFinding[],
  longest: Longest = { 4: 32, 6: 128 },
): (record: Identified) => Losses {
  const overclaims = findings.filter(({ code }) => code === "resources.not-held");
  const doubtful = new Set(overclaims.map(({ uri }) => uri));
  const findCertain = finderIn(
    findings.filter(({ uri }) => !doubtful.has(uri)),
    longest,
  );
  const findDoubtful = finderIn(overclaims, longest);
  return (record) => {
    const { object, ca } = findDoubtful(record);
    return { ...findCertain(record), overclaim: object ?? ca };
  };
}
