/** Each trust anchor's highest number of VRPs in the last day, against which a loss is measured. */

import type { TrustAnchorReport } from "../engine/reports.js";
import {
  countByKind,
  noPayloads,
  type PayloadCounts,
  type Payloads,
} from "../payloads/payloads.js";
import { countVrpsByTrustAnchor } from "../payloads/vrp-table.js";

/** By trust anchor: counts with the time when each was last seen. The times rise, and the counts fall. */
export type VrpPeaks = Record<string, [time: number, vrps: number][]>;

export interface VrpCount {
  trustAnchor: string;
  /** Now, before local exceptions. */
  vrps: number;
  /** In the last day, or at the last refresh if that is longer ago. */
  highest: number;
}

const DAY = 86_400;
/** Lower counts that follow a peak this closely are not kept, which bounds the list. */
const RESOLUTION_SECONDS = 600;

/** A replica has no reports on its upstream's trust anchors, and counts by each VRP's own. */
export function vrpsByTrustAnchor(
  { payloads, trustAnchors }: { payloads: Payloads; trustAnchors: readonly TrustAnchorReport[] },
  unexpired: Payloads = payloads,
): Map<string, number> {
  const left = countVrpsByTrustAnchor(unexpired.vrps);
  if (trustAnchors.length === 0) return left;
  // The reports count repeats, which a key roll doubles. So they serve only for a trust anchor all of
  // whose VRPs another gives too, since the table has each VRP under just one.
  const all = unexpired.vrps === payloads.vrps ? left : countVrpsByTrustAnchor(payloads.vrps);
  const counts = new Map<string, number>();
  for (const { name, payloads: given } of trustAnchors)
    counts.set(name, all.get(name) ? (left.get(name) ?? 0) : given.vrps);
  for (const [name, vrps] of left) if (!counts.has(name)) counts.set(name, vrps);
  return counts;
}

function peaksInForce(peaks: VrpPeaks[string], now: number): VrpPeaks[string] {
  // The latest stays however old it is, so that a cache which was off for days still sees a loss.
  return peaks.filter(([time], index) => now - time <= DAY || index === peaks.length - 1);
}

export function withCounts(
  peaks: VrpPeaks,
  counts: ReadonlyMap<string, number>,
  now: number,
): VrpPeaks {
  const earlier = new Map(Object.entries(peaks));
  const next = new Map<string, VrpPeaks[string]>();
  for (const name of new Set([...earlier.keys(), ...counts.keys()])) {
    const vrps = counts.get(name) ?? 0;
    const higher = peaksInForce(earlier.get(name) ?? [], now)
      .filter(([, count]) => count > vrps)
      // An old peak gets a day from the refresh that finds it lost. One from the future was under a wrong clock.
      .map(([time, count]): [number, number] => [
        time > now || now - time > DAY ? now : time,
        count,
      ]);
    const crowded = higher.length > 1 && now - (higher.at(-2)?.[0] ?? 0) < RESOLUTION_SECONDS;
    if (higher.length > 0 || vrps > 0)
      next.set(name, [...(crowded ? higher.slice(0, -1) : higher), [now, vrps]]);
  }
  return Object.fromEntries(next);
}

export function compareWithPeaks(
  peaks: VrpPeaks,
  counts: ReadonlyMap<string, number>,
  now: number,
): VrpCount[] {
  const earlier = new Map(Object.entries(peaks));
  return [...new Set([...counts.keys(), ...earlier.keys()])].map((trustAnchor) => {
    const vrps = counts.get(trustAnchor) ?? 0;
    const inForce = peaksInForce(earlier.get(trustAnchor) ?? [], now);
    return { trustAnchor, vrps, highest: Math.max(vrps, ...inForce.map(([, count]) => count)) };
  });
}

/** For the history. A replica knows the trust anchors of its VRPs only. */
export function payloadCounts(
  vrpCounts: readonly VrpCount[],
  reports: readonly TrustAnchorReport[],
): Map<string, PayloadCounts> {
  const others = new Map(reports.map(({ name, payloads }) => [name, payloads]));
  const none = countByKind(noPayloads);
  return new Map(
    vrpCounts.map(({ trustAnchor, vrps }) => [
      trustAnchor,
      { ...none, ...others.get(trustAnchor), vrps },
    ]),
  );
}
