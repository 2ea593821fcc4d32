/** Payloads as a refresh gave them, before local exceptions and expiry, with what health is judged by. */

import { currentTime } from "../base/time.js";
import type { PassReport } from "../engine/engine.js";
import type { TrustAnchorReport } from "../engine/reports.js";
import type { VrpPolicy } from "../engine/settings/options.js";
import { limits } from "../limits.js";
import { countRecords, type Payloads, unexpiredPayloads } from "../payloads/payloads.js";
import type { TableFacts } from "./health.js";
import { compareWithPeaks, type VrpPeaks, vrpsByTrustAnchor, withCounts } from "./vrp-peaks.js";

export interface Validated {
  payloads: Payloads;
  /** The time of the last successful refresh, by the clock that the cache judges by; or the upstream's. */
  builtAt: number;
  /** The same by the real clock; null if there has been none. */
  refreshedAt: number | null;
  /** How many payloads that refresh gave. */
  atLastSuccess: number;
  /** A digest of the settings that decide what is valid. Under others, this is not our table. */
  settingsDigest: string;
  /** When it is too old to serve at all, whatever its payloads' expiry. */
  fitUntil: number | null;
  trustAnchors: TrustAnchorReport[];
  vrpPeaks: VrpPeaks;
  /** Absent if an earlier release stored it. */
  vrpPolicy?: VrpPolicy | undefined;
}

export interface Refresh extends Pick<PassReport, "builtAt" | "fetched" | "trustAnchors"> {
  payloads: Payloads;
  settingsDigest: string;
  fromUpstream: boolean;
  vrpPolicy?: VrpPolicy;
}

/** Reading the same stored files again does not make a table newer: only a fetch does. */
export function validatedAfter(
  refresh: Refresh,
  before: Validated | undefined,
  now: number,
): Validated {
  const { payloads, settingsDigest, trustAnchors, fetched, fromUpstream } = refresh;
  const same = before?.settingsDigest === settingsDigest ? before : undefined;
  const success = {
    builtAt: refresh.builtAt,
    refreshedAt: currentTime(),
    atLastSuccess: countRecords(payloads),
  };
  const { builtAt, refreshedAt, atLastSuccess } = fetched
    ? success
    : (same ?? { ...success, refreshedAt: null });

  // A trust anchor that the operator has removed is not lost.
  const names = new Set(trustAnchors.map(({ name }) => name));
  const peaks = Object.entries(before?.vrpPeaks ?? {}).filter(([name]) =>
    fromUpstream ? same : names.has(name),
  );
  return {
    payloads,
    builtAt: Math.min(builtAt, refresh.builtAt),
    refreshedAt,
    atLastSuccess,
    settingsDigest,
    fitUntil: fromUpstream ? builtAt + limits.tableAgeSeconds : null,
    trustAnchors,
    vrpPolicy: refresh.vrpPolicy,
    vrpPeaks: withCounts(Object.fromEntries(peaks), vrpsByTrustAnchor(refresh), now),
  };
}

/** What is left of the payloads at some time. */
export interface Remainder {
  count: number;
  vrps: ReadonlyMap<string, number>;
}

export function remainderOf(validated: Validated, now: number): Remainder {
  const unexpired = unexpiredPayloads(validated.payloads, now);
  return { count: countRecords(unexpired), vrps: vrpsByTrustAnchor(validated, unexpired) };
}

export function tableFacts(validated: Validated, remainder: Remainder, now: number): TableFacts {
  return {
    builtAt: validated.builtAt,
    atLastSuccess: validated.atLastSuccess,
    validated: countRecords(validated.payloads),
    unexpired: remainder.count,
    vrpCounts: compareWithPeaks(validated.vrpPeaks, remainder.vrps, now),
  };
}

/** Partners count only where there is nothing else, since their few payloads are no table. */
export function everyAnchorFailed(
  reports: readonly TrustAnchorReport[],
  hasUpstream: boolean,
): boolean {
  const others = reports.filter(({ partner }) => !partner);
  const main = others.length > 0 || hasUpstream ? others : reports;
  return main.length > 0 && main.every(({ ok }) => !ok);
}
