/** What a cache says about itself. Times are seconds since 1970; `null` means "never" or "none". */

import type { RepositoryReport, TrustAnchorReport } from "../engine/reports.js";
import type { VrpPolicy } from "../engine/settings/options.js";
import type { HistoryStatus } from "../history/history.js";
import type { FindingCount } from "../store/finding-query.js";
import type { Health, HealthFacts } from "./health.js";
import type { VrpCount } from "./vrp-peaks.js";

export interface RefreshReport {
  finishedAt: number;
  seconds: number;
  /** Objects whose signatures were checked; the rest reused a stored result. */
  objectsChecked: number;
  /** Then it is no success, though last good states may still give a table. */
  allFetchesFailed: boolean;
  /** Why the refresh as a whole failed, leaving the table as it was. */
  error: string | null;
}

export interface CacheStatus {
  health: Health;
  source: "repositories" | "mirror" | "upstream";
  /** The URL or file of the other cache that is in use, if that is the source. */
  upstream: string | null;
  /** Whether it judges by a fixed time, and not by the clock. */
  timeFrozen: boolean;
  startedAt: number;
  refreshing: boolean;
  nextRefresh: number | null;
  lastRefresh: RefreshReport | null;
  /** When a refresh last succeeded, in this run or an earlier one. */
  lastSuccess: number | null;
  trustAnchors: TrustAnchorReport[];
  vrpCounts: VrpCount[];
  vrpPolicy: VrpPolicy;
  repositories: RepositoryReport[];
  findings: FindingCount[];
  /** With an `error`, the files last read without one stay in force. */
  slurm: { files: string[]; loadedAt: number | null; error: string | null };
  history: HistoryStatus;
  /** Why the last reload of the settings or TALs failed, if it did. */
  reloadError: string | null;
}

export function healthFactsOf(
  { trustAnchors, repositories, findings, lastRefresh, slurm, reloadError }: CacheStatus,
  rest: Pick<HealthFacts, "now" | "table" | "succeededSinceStart" | "quarantined" | "upstream">,
): HealthFacts {
  const earlier = "so the earlier ones stay in force";
  const noFetch = lastRefresh?.allFetchesFailed ? "no repository could be fetched" : null;
  return {
    ...rest,
    trustAnchors,
    objectsExpired: findings.some(({ code }) => code === "cert.expired"),
    repositoriesFailing: repositories.some(({ state }) => state === "failing"),
    refreshFailure: lastRefresh?.error ?? noFetch,
    reloadFailures: [
      ...(slurm.error
        ? [`The local exceptions could not be read, ${earlier}: ${slurm.error}`]
        : []),
      ...(reloadError ? [`The settings could not be reloaded, ${earlier}: ${reloadError}`] : []),
    ],
  };
}
