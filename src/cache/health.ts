/** Whether the table can be relied on, and if not, why. docs/monitoring.md has these rules for operators. */

import type { Logger } from "../base/log.js";
import { counted, grouped } from "../base/text.js";
import { formatTime } from "../base/time.js";
import type { Quarantined } from "../engine/quarantined.js";
import type { TrustAnchorReport, UpstreamChoice } from "../engine/reports.js";
import { limits } from "../limits.js";
import type { VrpCount } from "./vrp-peaks.js";

/** Each reason with the state that it causes. The codes are stable. */
export const healthReasons = {
  "no-table": "down",
  "no-payloads": "down",
  "table-expired": "down",
  "trust-anchor-failed": "degraded",
  "vrps-lost": "degraded",
  "table-old": "degraded",
  "table-went-back": "degraded",
  "upstream-fallback": "degraded",
  "refresh-failed": "degraded",
  "reload-failed": "degraded",
  "repository-quarantined": "degraded",
} as const;

export interface HealthReason {
  code: keyof typeof healthReasons;
  message: string;
}

export interface Health {
  /** While it is "down", no table is served. */
  state: "ok" | "degraded" | "down";
  /** The gravest first. */
  reasons: HealthReason[];
}

/** The validated payloads, before local exceptions. */
export interface TableFacts {
  builtAt: number;
  /** How many the last successful refresh gave, how many the last refresh gave, and how many are left now. */
  atLastSuccess: number;
  validated: number;
  unexpired: number;
  vrpCounts: readonly VrpCount[];
}

export interface UpstreamFacts extends UpstreamChoice {
  /** The time of the table before this one, if that was newer. */
  wentBackFrom: number | undefined;
}

export interface HealthFacts {
  upstream?: UpstreamFacts | undefined;
  now: number;
  table: TableFacts | undefined;
  succeededSinceStart: boolean;
  trustAnchors: readonly TrustAnchorReport[];
  /** Whether some object was rejected because it had run out. */
  objectsExpired: boolean;
  repositoriesFailing: boolean;
  /** Why the last refresh was no success. */
  refreshFailure: string | null;
  reloadFailures: readonly string[];
  quarantined: readonly Quarantined[];
}

const TOLERATED_LOSS = 0.05;
const TOLERATED_VRPS = 100;
/** Between our clock and an upstream's. */
const TOLERATED_SKEW_SECONDS = 3600;
/** What a replica's upstream puts for the trust anchor of its own local exceptions. */
const LOCAL_EXCEPTIONS = "slurm";

/** Whether an empty table would be our failure, rather than the truth about an empty RPKI. */
function somethingFailed(facts: HealthFacts): boolean {
  const failedCa = facts.trustAnchors.some(({ ok, points }) => !ok || points.failed > 0);
  return (
    failedCa || facts.objectsExpired || facts.repositoriesFailing || facts.refreshFailure !== null
  );
}

export function hasLostTooMuch({
  unexpired,
  atLastSuccess,
}: Pick<TableFacts, "unexpired" | "atLastSuccess">): boolean {
  return unexpired < (1 - TOLERATED_LOSS) * atLastSuccess;
}

function reasonToBeDown(facts: HealthFacts): HealthReason | undefined {
  const { table } = facts;
  if (!table) return { code: "no-table", message: "There is no table fit to serve yet." };
  const { atLastSuccess, validated, unexpired } = table;
  if (unexpired === 0 && (validated > 0 || somethingFailed(facts))) {
    return {
      code: "no-payloads",
      message: "No trust anchor gives a payload: all have failed or run out.",
    };
  }
  if (!facts.succeededSinceStart && hasLostTooMuch(table)) {
    const lost = `${grouped(atLastSuccess - unexpired)} of the stored table's ${counted(atLastSuccess, "payload")}`;
    return {
      code: "table-expired",
      message: `No refresh has succeeded since the start, and ${lost} have run out.`,
    };
  }
  return undefined;
}

/** By name: why it gives nothing. */
export function failedAnchors(
  trustAnchors: readonly TrustAnchorReport[],
  vrpCounts: readonly VrpCount[],
): Map<string, string> {
  const causes = new Map<string, string>();
  for (const { name, error, points, payloads } of trustAnchors) {
    const givesNone = Object.values(payloads).every((count) => count === 0);
    if (error !== null) causes.set(name, error);
    else if (givesNone && points.failed > 0)
      causes.set(name, `${counted(points.failed, "CA")} below it failed`);
  }
  for (const { trustAnchor, vrps, highest } of vrpCounts) {
    const reported = trustAnchors.find(({ name }) => name === trustAnchor);
    // A trust anchor whose CAs withdraw their last ROAs has not failed. On a replica that cannot be told.
    const meant = reported ? reported.payloads.vrps === 0 : trustAnchor === LOCAL_EXCEPTIONS;
    if (vrps > 0 || highest === 0 || meant || causes.has(trustAnchor)) continue;
    causes.set(trustAnchor, `it had ${counted(highest, "VRP")}`);
  }
  return causes;
}

function trustAnchorsFailed({ trustAnchors, table }: HealthFacts): HealthReason[] {
  return [...failedAnchors(trustAnchors, table?.vrpCounts ?? [])].map(([name, cause]) => ({
    code: "trust-anchor-failed",
    message: `The trust anchor ${name} gives nothing: ${cause}`,
  }));
}

export function describeLoss({ trustAnchor, vrps, highest }: VrpCount): string {
  return `trust anchor ${trustAnchor} has lost ${grouped(highest - vrps)} of its ${counted(highest, "VRP")}`;
}

function tableFaults({ table, now }: HealthFacts): HealthReason[] {
  if (!table) return [];
  const reasons: HealthReason[] = table.vrpCounts
    .filter(
      ({ vrps, highest }) => highest - vrps > Math.max(TOLERATED_VRPS, TOLERATED_LOSS * highest),
    )
    .map((count) => ({ code: "vrps-lost", message: `The ${describeLoss(count)}.` }));
  const validatedAt = `it was validated at ${formatTime(table.builtAt)}`;
  if (now - table.builtAt > limits.oldTableSeconds) {
    reasons.push({ code: "table-old", message: `The table is old: ${validatedAt}.` });
  } else if (table.builtAt - now > TOLERATED_SKEW_SECONDS) {
    reasons.push({
      code: "table-old",
      message: `The table is from the future, so a clock is or was wrong: ${validatedAt}.`,
    });
  }
  return reasons;
}

function upstreamFaults({ upstream, table }: HealthFacts): HealthReason[] {
  if (!upstream || !table) return [];
  const { name, passedOver, wentBackFrom } = upstream;
  const reasons: HealthReason[] = [];
  if (wentBackFrom !== undefined) {
    const message = `The table has gone back from one of ${formatTime(wentBackFrom)} to one of ${formatTime(table.builtAt)}, from ${name}.`;
    reasons.push({ code: "table-went-back", message });
  }
  if (passedOver.length > 0) {
    const message = `The table comes from the fallback ${name}, in place of ${passedOver.join("; ")}`;
    reasons.push({ code: "upstream-fallback", message });
  }
  return reasons;
}

export function assessHealth(facts: HealthFacts): Health {
  const down = reasonToBeDown(facts);
  const reasons = [
    ...(down ? [down] : []),
    ...trustAnchorsFailed(facts),
    ...tableFaults(facts),
    ...upstreamFaults(facts),
  ];
  if (facts.refreshFailure !== null) {
    reasons.push({
      code: "refresh-failed",
      message: `The last refresh failed: ${facts.refreshFailure}`,
    });
  }
  for (const message of facts.reloadFailures) reasons.push({ code: "reload-failed", message });
  for (const { uri, until } of facts.quarantined) {
    const message = `The engine ended while working on ${uri}, which is left out until ${formatTime(until)}.`;
    reasons.push({ code: "repository-quarantined", message });
  }
  const [gravest] = reasons;
  return { state: gravest ? healthReasons[gravest.code] : "ok", reasons };
}

export function logHealth(logger: Logger, { state, reasons }: Health, before: Health): void {
  const codes = (health: Pick<Health, "reasons">): string =>
    health.reasons.map(({ code }) => code).join();
  const isStart = before.reasons.length === 0 && before.state === "down";
  if (state === before.state && codes({ reasons }) === codes(before)) return;
  // Every new cache starts with no table, which is no news.
  if (isStart && codes({ reasons }) === "no-table") return;
  const levels = { ok: "info", degraded: "warn", down: "error" } as const;
  logger[levels[state]]({ state, reasons }, `the cache is ${state === "ok" ? "healthy" : state}`);
}
