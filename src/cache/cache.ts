/** The running cache, as the serving thread sees it: it schedules refreshes, and publishes what is healthy enough. */
import { EventEmitter } from "node:events";
import { messageOf } from "../base/errors.js";
import { type Logger, silentLogger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { EngineClient } from "../engine/client.js";
import type {
  Dependency,
  ExpiryFilter,
  ExpiryReport,
  FindingPage,
  FindingQuery,
  Holders,
  Horizons,
  Located,
  LocateQuery,
  ObjectReport,
  RoaReport,
} from "../engine/reports.js";
import type { ScopeOptions } from "../engine/settings/options.js";
import { loadScope, type Scope, settingsDigest } from "../engine/settings/scope.js";
import { type EngineSettings, engineSettings } from "../engine/settings/settings.js";
import type { PassPlan } from "../fetch/fetcher.js";
import { type Absence, absencesOf, queriesFor, type Subject } from "../history/absences.js";
import { HistoryClient } from "../history/client.js";
import type { History } from "../history/history.js";
import type { NonFunctionalCa } from "../incremental/non-functional-ca.js";
import { limits } from "../limits.js";
import type { ServedTable } from "../payloads/served-table.js";
import type { Unbuilt } from "../payloads/slurm/index.js";
import type { Prefix } from "../resources/prefix.js";
import { upstreamName } from "../resources/uri.js";
import { describeFailure } from "../store/database.js";
import { lockDirectory } from "../store/lock.js";
import { Exceptions } from "./exceptions.js";
import { Exports } from "./exports.js";
import type { Health } from "./health.js";
import { type CacheOptions, readCacheOptions } from "./options.js";
import { type CacheEvents, Published } from "./published.js";
import { Quarantine } from "./quarantine.js";
import { recoverTable } from "./recovery.js";
import { Refresher } from "./refresher.js";
import { Schedule } from "./schedule.js";
import { type Save, ServedTables } from "./served-tables.js";
import { type CacheStatus, healthFactsOf, type RefreshReport } from "./status.js";
import type { TableExports } from "./table-exports.js";
import { payloadCounts } from "./vrp-peaks.js";

/** How soon failed fetches are tried again, at the latest, with no table and with a trust anchor missing. */
const RETRY_SECONDS = { down: 60, trustAnchorFailed: 300 };

export class Cache extends EventEmitter<CacheEvents> {
  readonly #exports: Exports;
  readonly #settings: EngineSettings;
  readonly #logger: Logger;
  readonly #exceptions: Exceptions;
  readonly #unlock: () => void;
  readonly #engine: EngineClient;
  readonly #tables: ServedTables;
  readonly #history: HistoryClient;
  readonly #quarantine: Quarantine;
  readonly #refresher: Refresher;
  readonly #schedule: Schedule;
  readonly #published: Published;
  readonly #startedAt = currentTime();
  #scopeOptions: ScopeOptions;
  #scope: Scope;
  #refreshing = false;
  /** Whether the stored table is left as it is until the first refresh has ended. */
  #waitsForRefresh: boolean;
  #reloadError: string | null = null;
  #closed = false;

  static async open(options: CacheOptions): Promise<Cache> {
    const cache = new Cache(readCacheOptions(options));
    await cache.#revise();
    cache.#schedule.everySecond(() => cache.#followExceptions());
    return cache;
  }

  private constructor(options: CacheOptions) {
    super();
    const settings = engineSettings(options);
    const logger = options.logger ?? silentLogger;
    const now = (): number => this.now();
    this.#settings = settings;
    this.#logger = logger;
    this.#published = new Published(this, logger);
    this.#scopeOptions = options;
    this.#waitsForRefresh = options.once ?? false;
    this.#scope = loadScope(options, settings, (warning) => logger.warn({}, warning));
    this.#exceptions = new Exceptions(options, logger, now);
    this.#schedule = new Schedule({
      pass: (fetch) => this.#pass(fetch),
      retryWithin: () => this.#retryWithin(),
      applyClock: () => this.#revise(),
    });
    this.#engine = new EngineClient(settings, {
      logger,
      progress: (progress, repositories) => {
        this.#refresher.status.repositories = repositories;
        options.onProgress?.(progress);
      },
      late: () => this.#schedule.followUp(),
      crashed: () => this.#quarantine.blameLastActivity(),
    });

    this.#exports = new Exports(this.#engine, settings.upstream !== undefined);

    const { historyDays: days = limits.historyDays, historyBytes: bytes = limits.historyBytes } =
      options;
    this.#unlock = lockDirectory(settings.dataDir);
    try {
      if (options.once) this.#engine.preload();
      const stored = recoverTable(settings.dataDir, logger);
      // A table from the future may hold what is not yet valid. Most of an old one has expired.
      const age = now() - (stored?.validated.builtAt ?? 0);
      const ours = stored?.validated.settingsDigest === settingsDigest(settings, this.#scope);
      const fit = ours && age >= -limits.recentSeconds && age <= limits.tableAgeSeconds;
      const save: Save = (change, findings, step) =>
        this.#engine.call(
          "save",
          change,
          findings,
          days > 0 ? step : { ...step, serial: undefined },
        );
      this.#tables = new ServedTables(stored, fit, save, now);
      this.#quarantine = new Quarantine(settings.dataDir, logger);
    } catch (error) {
      void this.#engine.close();
      this.#unlock();
      throw error;
    }
    const pending = this.#tables.pendingCauses;
    if (days === 0) pending.clear();
    this.#history = new HistoryClient({
      settings: { dataDir: settings.dataDir, days, bytes },
      pending,
      logger,
      frozenAt: settings.time,
      counts: () =>
        payloadCounts(this.#published.vrpCounts, this.#tables.validated?.trustAnchors ?? []),
    });
    this.#refresher = new Refresher({
      settings,
      logger,
      now,
      engine: this.#engine,
      tables: this.#tables,
      exceptions: this.#exceptions,
      quarantine: this.#quarantine,
    });
  }

  /** The table to serve, unless the cache is down. */
  get table(): ServedTable | undefined {
    return this.#published.table;
  }

  /** An alias of `table`. */
  get edition(): ServedTable | undefined {
    return this.#published.table;
  }

  /** While the cache is down, what is left of its table. It is not fit to judge routes by. */
  get withheld(): ServedTable | undefined {
    return this.#published.withheld;
  }

  get health(): Health {
    return this.#published.health;
  }

  get exports(): TableExports {
    return this.#exports;
  }

  get history(): History {
    return this.#history;
  }

  /** The time by which this cache judges. */
  now(): number {
    return this.#settings.time ?? currentTime();
  }

  /** Fetches everything, waits for all of it, and validates. A failure is in the report. */
  refresh(): Promise<RefreshReport> {
    return this.#schedule.once();
  }

  /** Refreshes now, and from then on, until the cache is closed. */
  start(refreshSeconds: number): void {
    this.#schedule.start(refreshSeconds);
  }

  /**
   * Reads the SLURM files, TALs, partners, constraints and skip list again, or these instead, and has failed
   * fetches tried at once. A fault in any but a SLURM file throws, and the old ones stay.
   */
  async reload(
    files: ScopeOptions & Pick<CacheOptions, "slurm" | "exceptionsFile"> = {},
  ): Promise<void> {
    this.#exceptions.reload(files);
    this.#quarantine.lift();
    this.#schedule.followUp("failed");
    try {
      const options = { ...this.#scopeOptions, ...files };
      this.#scope = loadScope(options, this.#settings, (it) => this.#logger.warn({}, it));
      this.#scopeOptions = options;
      this.#reloadError = null;
    } catch (error) {
      this.#reloadError = messageOf(error);
      throw error;
    } finally {
      await this.#revise();
    }
  }

  /** For a program whose own settings could not be read again. It counts against health until a reload works. */
  reloadFailed(error: unknown): void {
    this.#reloadError = messageOf(error);
    this.#schedule.followUp("failed");
    this.#publish();
  }

  status(): CacheStatus {
    const { upstream, mirror, time, vrpPolicy } = this.#settings;
    return {
      health: this.#published.health,
      source: upstream ? "upstream" : mirror ? "mirror" : "repositories",
      upstream:
        upstream === undefined ? null : (this.#refresher.upstream?.name ?? upstreamName(upstream)),
      timeFrozen: time !== undefined,
      startedAt: this.#startedAt,
      refreshing: this.#refreshing,
      nextRefresh: this.#schedule.nextRefresh,
      ...this.#refresher.status,
      lastSuccess: this.#tables.latest?.refreshedAt ?? null,
      vrpCounts: [...this.#published.vrpCounts],
      vrpPolicy,
      slurm: this.#exceptions.status,
      history: this.#history.status,
      reloadError: this.#reloadError,
    };
  }

  findings(query: FindingQuery): Promise<FindingPage> {
    return this.#engine.call("findings", query);
  }

  object(uri: string): Promise<ObjectReport | undefined> {
    return this.#engine.call("object", uri);
  }

  /** The URIs of the objects that have this file name, of the CAs with this key, or of those that publish at this host. */
  locate(query: LocateQuery, limit: number): Promise<Located> {
    return this.#engine.call("locate", query, limit);
  }

  /** The ROAs behind the VRPs that cover a prefix. */
  roasCovering(prefix: Prefix): Promise<RoaReport[]> {
    return this.#engine.call("roasCovering", prefix);
  }

  /** The objects that run out soonest. */
  expiring(limit: number, filter: ExpiryFilter = {}): Promise<ExpiryReport[]> {
    return this.#engine.call("expiring", limit, filter);
  }

  /** The objects about to run out on which these holders' payloads hang. Undefined until a walk has ended, and for a table that comes from another cache. */
  dependencies(holders: Holders, horizons: Horizons): Promise<Dependency[] | undefined> {
    return this.#engine.call("dependencies", holders, horizons);
  }

  /** The CAs that give nothing, the longest dead first. */
  nonFunctionalCas(): Promise<NonFunctionalCa[]> {
    return this.#engine.call("nonFunctionalCas");
  }

  /** What a table would be made from, if the publication points at this URI ran out now. */
  async without(uri: string): Promise<Unbuilt & { points: number }> {
    const { payloads: left, points } = await this.#engine.call("without", uri);
    const payloads = this.#refresher.sources.withUpstream(left);
    return { payloads, points, slurm: this.#exceptions.slurm, now: this.now() };
  }

  /** What a table would be made from, if this timed exception ended now. Undefined if it is not in force. */
  withoutException(id: string): Unbuilt | undefined {
    const [slurm, payloads] = [this.#exceptions.without(id), this.#tables.validated?.payloads];
    return slurm && payloads && { payloads, slurm, now: this.now() };
  }

  /** The payloads that would bear on a route or an AS, and that have gone or are filtered. */
  async absences(subject: Subject): Promise<Absence[]> {
    const events = await this.#history.gather(queriesFor(subject));
    const [snapshot, before] = [this.#published.table?.snapshot, this.#tables.validated?.payloads];
    const { slurm, status } = this.#exceptions;
    const exceptions = slurm && before && { before, now: this.now(), files: status.files };
    return snapshot ? absencesOf(subject, { snapshot, events, exceptions }) : [];
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#refresher.closing = true;
    this.#schedule.stop();
    await this.#engine.close();
    this.#history.follow(this.#tables.last);
    await this.#history.close();
    this.#unlock();
  }

  async #pass(fetch: PassPlan["fetch"]): Promise<RefreshReport> {
    this.#refreshing = true;
    this.#exceptions.reload();
    await this.#revise();
    const report = await this.#refresher.refresh({
      scope: this.#scope,
      fetch,
      refreshSeconds: this.#schedule.refreshSeconds,
      down: this.#published.health.state === "down",
    });
    this.#refreshing = false;
    if (this.#waitsForRefresh) {
      this.#waitsForRefresh = false;
      await this.#revise();
    }
    this.#publish();
    this.emit("refreshed", report, fetch === "due" || fetch === "all");
    return report;
  }

  #retryWithin(): number | undefined {
    const { state, reasons } = this.#published.health;
    if (state === "down") return RETRY_SECONDS.down;
    const anchorFailed = reasons.some(({ code }) => code === "trust-anchor-failed");
    const fetchFailed = this.#refresher.status.repositories.some((it) => it.state === "failing");
    return anchorFailed && fetchFailed ? RETRY_SECONDS.trustAnchorFailed : undefined;
  }

  async #followExceptions(): Promise<void> {
    const { isEdited, hasEnded } = this.#exceptions;
    if (isEdited) this.#exceptions.reload();
    if (isEdited || hasEnded) await this.#revise();
  }

  /** Applies the clock and the local exceptions. */
  async #revise(): Promise<void> {
    if (this.#waitsForRefresh) return;
    this.#exceptions.dropEnded();
    // What was validated under a clock that has since been put back must be validated again.
    if (this.#tables.clockWentBack) this.#schedule.followUp();
    const failure = await this.#tables
      .revise(this.#exceptions.slurm)
      .catch((error: unknown) => ({ error }));
    this.#publish();
    if (!failure || this.#closed) return;
    this.#logger.error(
      { error: describeFailure(failure.error, this.#settings.dataDir) },
      "the table could not be stored; routers will load it afresh",
    );
    await this.#refresher.recoverFrom(failure.error);
  }

  /** Makes the table and its health known, in one step. */
  #publish(): void {
    if (this.#closed) return;
    const facts = healthFactsOf(this.status(), {
      now: this.now(),
      table: this.#tables.facts,
      succeededSinceStart: this.#refresher.succeededSinceStart,
      quarantined: this.#quarantine.inForce,
      upstream: this.#refresher.upstream,
    });
    const { table: latest, last, inputs } = this.#tables;
    if (latest && inputs)
      this.#exports.note(latest.snapshot, { ...inputs, tree: this.#refresher.tree });
    if (this.#settings.time === undefined) this.#schedule.watchClock(this.#tables.expires);
    this.#history.follow(last);
    this.#published.update(facts, latest, this.#tables.takeChanges());
  }
}
