/** Which publication points run out soonest, and whose payloads hang on each. */

import { firstToExpire, type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { eachPackedVrp } from "../../incremental/packed-roas.js";
import { eachRecord } from "../../payloads/changes.js";
import { covers, formatPrefix, type Prefix } from "../../resources/prefix.js";
import { payloadsBesidesVrps } from "../collect/collect.js";
import type { ExpiryFilter, ExpiryReport } from "../reports.js";

const EXAMPLES = 3;

/** Visits those of a CA's own payloads that meet the filter. `prefix` is good only during the call. */
function eachOwnPayload(
  reached: ReachedCa,
  { asn, prefix: wanted }: ExpiryFilter,
  visit: (asn: number, prefix?: Prefix) => void,
): void {
  eachPackedVrp(reached.record.roas, (prefix, _maxLength, origin) => {
    const overlaps = !wanted || covers(prefix, wanted) || covers(wanted, prefix);
    if (overlaps && (asn === undefined || origin === asn)) visit(origin, prefix);
  });
  if (wanted || reached.record.objects.length === 0) return;
  for (const { payload } of eachRecord(payloadsBesidesVrps(reached)))
    if (asn === undefined || payload.asn === asn) visit(payload.asn);
}

/** By number, since the issuer of a subtree that came late may be from an earlier pass. */
function pointsAbove(reached: ReachedCa): number[] {
  return withAncestors(reached).map(({ ca }) => ca.pointId);
}

function hasPayload(reached: ReachedCa, filter: ExpiryFilter): boolean {
  let found = false;
  eachOwnPayload(reached, filter, () => {
    found = true;
  });
  return found;
}

class Holders {
  #payloads = 0;
  readonly #byAs = new Map<number, number>();
  readonly #prefixes = new Set<string>();

  add(asn: number, prefix: Prefix | undefined): void {
    this.#payloads++;
    this.#byAs.set(asn, (this.#byAs.get(asn) ?? 0) + 1);
    if (prefix && this.#prefixes.size < EXAMPLES) this.#prefixes.add(formatPrefix(prefix));
  }

  report(): Pick<ExpiryReport, "payloads" | "asCount" | "asns" | "prefixes"> {
    const largest = [...this.#byAs].sort((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, EXAMPLES);
    return {
      payloads: this.#payloads,
      asCount: this.#byAs.size,
      asns: largest.map(([asn]) => asn),
      prefixes: [...this.#prefixes],
    };
  }
}

export function expiring(
  all: readonly ReachedCa[],
  limit: number,
  filter: ExpiryFilter,
): ExpiryReport[] {
  const filtered = filter.asn !== undefined || filter.prefix !== undefined;
  const publishers = filtered ? all.filter((it) => hasPayload(it, filter)) : all;
  const concerned = filtered ? new Set(publishers.flatMap(pointsAbove)) : undefined;
  const soonest = all
    .filter(({ ca, record }) => record.state !== "failed" && (concerned?.has(ca.pointId) ?? true))
    .map((reached) => ({ reached, ...firstToExpire(reached) }))
    .sort((a, b) => a.expires - b.expires)
    .slice(0, limit);
  const holders = new Map(soonest.map(({ reached }) => [reached.ca.pointId, new Holders()]));
  for (const publisher of publishers) {
    const above = pointsAbove(publisher).flatMap((point) => holders.get(point) ?? []);
    if (above.length === 0) continue;
    eachOwnPayload(publisher, filter, (asn, prefix) => {
      for (const it of above) it.add(asn, prefix);
    });
  }
  return soonest.map(({ uri, expires, reached }) => ({
    uri,
    expires,
    lastGood: reached.record.state === "lastGood",
    ...holders.get(reached.ca.pointId)!.report(),
  }));
}
