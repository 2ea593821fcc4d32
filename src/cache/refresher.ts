/** Runs one pass of the engine, makes the next table from its report, and recovers from its failures. */

import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { type EngineClient, EngineCrash } from "../engine/client.js";
import type { PassReport } from "../engine/engine.js";
import { type Scope, settingsDigest } from "../engine/settings/scope.js";
import type { EngineSettings } from "../engine/settings/settings.js";
import type { PassPlan } from "../fetch/fetcher.js";
import { limits } from "../limits.js";
import { countRecords } from "../payloads/payloads.js";
import { describeFailure, isDamage, isStoreFailure } from "../store/database.js";
import type { Exceptions } from "./exceptions.js";
import type { UpstreamFacts } from "./health.js";
import type { Quarantine } from "./quarantine.js";
import { setDamagedAside } from "./recovery.js";
import type { ServedTables } from "./served-tables.js";
import { SourcePayloads } from "./source-payloads.js";
import type { CacheStatus, RefreshReport } from "./status.js";
import { everyAnchorFailed, validatedAfter } from "./validated.js";

export interface RefresherParts {
  settings: EngineSettings;
  logger: Logger;
  engine: EngineClient;
  tables: ServedTables;
  exceptions: Exceptions;
  quarantine: Quarantine;
  now(): number;
}

export interface RefreshPlan {
  scope: Scope;
  fetch: PassPlan["fetch"];
  refreshSeconds: number;
  /** Whether no table is being served. */
  down: boolean;
}

/** How often one refresh starts again after the engine has crashed on some repository. */
const CRASHES_SURVIVED = 3;

class UpstreamFailure extends Error {}

export class Refresher {
  /** What the last pass reported. */
  readonly status: Pick<CacheStatus, "trustAnchors" | "repositories" | "findings" | "lastRefresh">;
  succeededSinceStart = false;
  closing = false;
  /** Names the engine's tree of CAs from which the table was made, if that was in this run. */
  tree: string | undefined;
  /** Of a replica, once it has polled. */
  upstream: UpstreamFacts | undefined;
  readonly sources = new SourcePayloads();
  readonly #parts: RefresherParts;
  /** From the loss of a database until the first table from its successor. */
  #rebuilding = false;

  constructor(parts: RefresherParts) {
    this.#parts = parts;
    const trustAnchors = parts.tables.validated?.trustAnchors ?? [];
    this.status = { trustAnchors, repositories: [], findings: [], lastRefresh: null };
  }

  /** Never rejects: a failure is in the report. */
  async refresh(plan: RefreshPlan): Promise<RefreshReport> {
    const { settings, logger } = this.#parts;
    const began = performance.now();
    let outcome: Pick<RefreshReport, "objectsChecked" | "allFetchesFailed" | "error">;
    try {
      const { objectsChecked, allFailed } = await this.#passWithRecovery(plan);
      outcome = { objectsChecked, allFetchesFailed: allFailed, error: null };
    } catch (cause) {
      outcome = {
        objectsChecked: 0,
        allFetchesFailed: false,
        error: describeFailure(cause, settings.dataDir),
      };
      // An unreachable upstream is no reason to replace the engine, which remembers its ETag.
      if (!(cause instanceof UpstreamFailure)) await this.recoverFrom(cause);
      if (!this.closing)
        logger.error({ error: outcome.error }, "the refresh failed; the table stays as it was");
    }
    this.status.lastRefresh = {
      finishedAt: currentTime(),
      seconds: (performance.now() - began) / 1000,
      ...outcome,
    };
    return this.status.lastRefresh;
  }

  /** Stops the engine, so that the next call starts a new one. A damaged database is set aside. */
  async recoverFrom(cause: unknown): Promise<void> {
    const { settings, logger, engine, tables } = this.#parts;
    const rebuild = (): void => {
      setDamagedAside(settings.dataDir, cause, logger);
      tables.forgetSaved();
      this.#rebuilding = true;
    };
    await engine
      .stop(isDamage(cause) && !this.closing ? rebuild : undefined)
      .catch((error: unknown) => {
        logger.error({ error: messageOf(error) }, "the damaged database could not be set aside");
      });
  }

  async #passWithRecovery(plan: RefreshPlan): Promise<PassReport> {
    let [crashes, rebuilt] = [0, false];
    for (;;) {
      try {
        return await this.#pass(plan);
      } catch (cause) {
        if (isDamage(cause) && !rebuilt) rebuilt = true;
        else if (cause instanceof EngineCrash && cause.blamed && crashes < CRASHES_SURVIVED)
          crashes++;
        else throw cause;
        await this.recoverFrom(cause);
      }
    }
  }

  async #pass(plan: RefreshPlan): Promise<PassReport> {
    const { settings, logger, engine, quarantine } = this.#parts;
    const digest = settingsDigest(settings, plan.scope);
    const polled =
      settings.upstream === undefined
        ? undefined
        : await this.#poll([settings.upstream, ...settings.upstreamFallbacks], digest);
    // A replica validates its partners, and once more when the last has gone.
    const validates = !polled || plan.scope.tals.length + this.status.trustAnchors.length > 0;
    const own = validates
      ? await engine.call(
          "validate",
          plan.scope,
          this.#planFetches(plan, digest),
          quarantine.inForce,
        )
      : polled;
    if (validates) this.sources.takeValidated(own);
    const report = polled
      ? { ...own, builtAt: polled.builtAt, fetched: true, allFailed: false }
      : own;
    await this.#adopt(report, digest);
    const findings = await engine.call("findingCounts");
    const { trustAnchors, repositories } = report;
    for (const { name, error } of trustAnchors.filter(({ ok }) => !ok))
      logger.error({ trustAnchor: name, error }, "a trust anchor gives nothing");
    Object.assign(this.status, { trustAnchors, repositories, findings });
    return report;
  }

  async #poll(upstreams: string[], digest: string): Promise<PassReport> {
    const { engine, tables, logger } = this.#parts;
    const heldAt = tables.latest?.settingsDigest === digest ? tables.latest.builtAt : 0;
    const report = await engine.call("poll", upstreams, heldAt).catch((error: unknown) => {
      if (isStoreFailure(error) || isDamage(error) || error instanceof EngineCrash) throw error;
      throw new UpstreamFailure(describeFailure(error, this.#parts.settings.dataDir));
    });
    this.sources.takePolled(report);
    const [before, { upstream, builtAt }] = [this.upstream, report];
    let wentBackFrom = builtAt > heldAt ? undefined : before?.wentBackFrom;
    if (builtAt < heldAt) wentBackFrom = heldAt;
    this.upstream = { ...upstream, wentBackFrom };
    if (before && before.name !== upstream.name)
      logger.info({ upstream: upstream.name }, "the table now comes from another upstream");
    return report;
  }

  /**
   * Stored files stand in for a slow repository only while they are recent. Otherwise some will
   * have run out, and a parent's ROA without its customer's makes honest routes invalid.
   */
  #planFetches({ fetch, refreshSeconds, down }: RefreshPlan, digest: string): PassPlan {
    const held = this.#parts.tables.validated;
    const age = currentTime() - (held?.refreshedAt ?? -Infinity);
    const recent =
      held?.settingsDigest === digest && age >= 0 && age <= refreshSeconds + limits.recentSeconds;
    const mustWaitForFetches = down || !recent || this.#rebuilding;
    const everythingFailed = this.status.lastRefresh?.allFetchesFailed ?? false;
    return {
      // Backing off is for one dead repository among many, not for a cache that has nothing.
      fetch: fetch === "due" && (mustWaitForFetches || everythingFailed) ? "all" : fetch,
      waitForFetches: fetch === "all" || mustWaitForFetches,
      refreshSeconds,
    };
  }

  async #adopt(report: PassReport, digest: string): Promise<void> {
    const { settings, tables, exceptions, now } = this.#parts;
    const { trustAnchors, builtAt } = report;
    const fromUpstream = settings.upstream !== undefined;
    const allFailed = everyAnchorFailed(trustAnchors, fromUpstream);
    const failedCas = trustAnchors.some(({ points }) => points.failed > 0);
    const held = tables.validated;
    // If every trust anchor failed, what is left of the table is better than an empty one. And a
    // cache's first serial is not spent on a table that is empty only because something failed.
    if (allFailed && (!held || held.settingsDigest === digest)) return;
    if (!tables.latest && failedCas && countRecords(this.sources.all) === 0) return;

    const fetched = report.fetched && !allFailed;
    const refresh = {
      payloads: this.sources.all,
      builtAt,
      fetched,
      trustAnchors,
      settingsDigest: digest,
      vrpPolicy: settings.vrpPolicy,
      fromUpstream,
    };
    const validated = validatedAfter(refresh, tables.latest, now());
    await tables.adopt(validated, exceptions.slurm);
    this.tree = report.tree;
    this.succeededSinceStart ||= fetched;
    this.#rebuilding = false;
  }
}
