/** Finds the finding that keeps a payload out of our table, by the resources that each bears on. */
import { appendTo } from "../collections.js";
import type { FindingCode } from "../findings.js";
import type { Identified } from "../payloads/changes.js";
import { parsePrefix } from "../resources/prefix.js";
import { compareBounds, parseRange, type Range, rangeOf } from "../resources/range-lists.js";
import type { LocatedFinding } from "../store/finding-query.js";

export const repositoryCodes: FindingCode[] = [
  "rrdp.failed",
  "rsync.failed",
  "rsync.not-installed",
];

/** Besides the errors. */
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

  /** The one whose range holds this most closely. */
  holding({ kind, first, last }: Range): LocatedFinding | undefined {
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
}

export function lossFinder(findings: readonly LocatedFinding[]): (record: Identified) => Losses {
  const having = (test: (it: LocatedFinding) => boolean): RangeIndex =>
    new RangeIndex(findings.filter(test));
  const filters = having(({ code }) => code.startsWith("vrp."));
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
    if (type === "router_key") return own?.[0] ?? routerCertificates.holding(range);
    if (type !== "vrp" || !own) return own?.[0];
    if (!roasOf.has(key)) roasOf.set(key, new RangeIndex(own));
    return roasOf.get(key)?.holding(range);
  }

  return (record) => {
    const { asn, prefix } = record.payload;
    const range: Range = prefix
      ? rangeOf(parsePrefix(prefix))
      : { kind: "asns", first: asn, last: asn };
    return {
      object: objectFor(record, range),
      filter: filters.holding(range),
      ca: cas.holding(range),
      repository: repositories.holding(range),
    };
  };
}
