/** The monitor, on its own thread: routes come in from routers and files, and the table from the cache. */
import { InputError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { decodeText } from "../base/text.js";
import { HistoryUnavailable } from "../history/history.js";
import type { NetworkSpace } from "../incidents/network.js";
import { applyDelta } from "../payloads/changes.js";
import { type Delta, deltaBetween } from "../payloads/delta.js";
import { overlapWith, parseSlurm, snapshotOf, type Unbuilt } from "../payloads/slurm/index.js";
import { payloadsOf, type Snapshot } from "../payloads/snapshot.js";
import type { Database } from "../store/database.js";
import { pastRoutesWith } from "../store/route-history/reader.js";
import type { Suggestion } from "../verify/suggest/index.js";
import type { Intake } from "./feeds/bmp-connection.js";
import { Feeds } from "./feeds/feeds.js";
import type { RisLive } from "./feeds/ris-live.js";
import { RouteFile } from "./feeds/route-file.js";
import { Station } from "./feeds/station.js";
import { ChangeLog } from "./judging/change-log.js";
import { touchedBy } from "./judging/rejudge.js";
import { RouteValidator } from "./judging/validator.js";
import type { MonitorEvent } from "./news.js";
import { searchEarlierRoutes, searchRouteHistory } from "./queries/history.js";
import { planFor } from "./queries/plan.js";
import { searchRoutes } from "./queries/search.js";
import { liveVerdict } from "./queries/verdict.js";
import { unseenOwnRoutes, whatIf } from "./queries/what-if.js";
import type {
  Coverage,
  EarlierRoutePage,
  LiveRoute,
  LiveVerdict,
  Overview,
  RouteHistoryPage,
  RouteHistoryQuery,
  RoutePage,
  RouteQuery,
  WhatIf,
  WhatIfListing,
} from "./reports.js";
import { Ribs } from "./rib/ribs.js";
import type { MonitorSettings } from "./settings.js";
import { RouteConditions } from "./watching/conditions.js";
import { RouteRecorder } from "./watching/recorder.js";
import { RouteWatcher } from "./watching/watcher.js";

/** The table with this serial: whole, or by its difference from the last that the monitor got. */
export type TableUpdate = { serial: number } & ({ snapshot: Snapshot } | { delta: Delta });

const EVENT_MILLISECONDS = 500;
const NEWS_MILLISECONDS = 200;

export class Monitor {
  readonly #ribs: Ribs;
  readonly #log: ChangeLog;
  readonly #validator: RouteValidator;
  readonly #feeds: Feeds;
  readonly #intake: Intake;
  readonly #station: Station;
  readonly #files = new Map<string, RouteFile>();
  readonly #emit: (event: MonitorEvent) => void;
  readonly #conditions: RouteConditions;
  readonly #recorder: RouteRecorder | undefined;
  readonly #watcher: RouteWatcher;
  readonly #risLive: Promise<RisLive> | undefined;
  #lastFeeds = "";
  #hasHadTable = false;
  #lastCounts = "";

  constructor(settings: MonitorSettings, logger: Logger, emit: (event: MonitorEvent) => void) {
    const { fcAttributeType } = settings.policy.session;
    this.#ribs = new Ribs(settings.policy);
    this.#log = new ChangeLog(this.#ribs);
    this.#validator = new RouteValidator(this.#ribs, this.#log);
    this.#feeds = new Feeds(this.#ribs, settings.maxRoutes);
    this.#intake = { feeds: this.#feeds, validator: this.#validator, logger, fcAttributeType };
    this.#station = new Station(this.#intake, settings);
    this.#emit = emit;
    const [ribs, { history, risLive }] = [this.#ribs, settings];
    const snapshot = (): Snapshot => this.#validator.snapshot;
    this.#conditions = new RouteConditions(ribs, snapshot);
    this.#recorder = history && new RouteRecorder(history, ribs, snapshot, logger);
    this.#watcher = new RouteWatcher({
      ribs,
      snapshot,
      conditions: this.#conditions,
      recorder: this.#recorder,
    });
    ribs.observer = this.#watcher;
    this.#risLive =
      risLive &&
      import("./feeds/ris-live.js").then(
        (it) => new it.RisLive(risLive.url, risLive.extraCa, ribs, this.#intake),
      );
    setInterval(() => this.#sendNews(), NEWS_MILLISECONDS).unref();
    setInterval(() => this.#sendEvents(), EVENT_MILLISECONDS).unref();
  }

  /** Gives the port. */
  listen(host: string, port: number): Promise<number> {
    return this.#station.listen(host, port);
  }

  /** Files are read in the background. With `check`, one that is plainly of no use is refused first. */
  async loadFiles(paths: readonly string[], check: boolean): Promise<void> {
    for (const [path, file] of this.#files) {
      if (paths.includes(path)) continue;
      file.close();
      this.#files.delete(path);
    }
    for (const path of paths) {
      const file =
        this.#files.get(path) ??
        new RouteFile(path, this.#intake, this.#ribs.viewpoints.policy.session);
      this.#files.set(path, file);
      if (check) await file.check();
      void file.load();
    }
  }

  /** Takes what can change while routers stay connected: the limits, the allow-list and the roles. */
  reconfigure(settings: MonitorSettings): void {
    const { viewpoints } = this.#ribs;
    const [{ session, roles: before }, { roles }] = [viewpoints.policy, settings.policy];
    this.#station.admit(settings);
    this.#feeds.maxRoutes = settings.maxRoutes;
    const changed = [...before.keys(), ...roles.keys()].filter(
      (asn) => before.get(asn) !== roles.get(asn),
    );
    if (changed.length === 0) return;
    viewpoints.policy = { session, roles };
    const touched = { vrps: [], pathAses: new Set(changed), keyAses: "all" } as const;
    this.#validator.revalidate(this.#validator.snapshot, touched, { trigger: "settings" });
    this.#watcher.lookAgain("all");
    this.#sendEvents();
  }

  /** Without a table, every route is pending. */
  setTable(update: TableUpdate | undefined): void {
    this.#watcher.lookAgain(update && !this.#ribs.judged ? "all" : "picked");
    this.#ribs.judged = update !== undefined;
    if (update) {
      const last = this.#validator.snapshot;
      const delta = "delta" in update ? update.delta : deltaBetween(last, update.snapshot);
      const snapshot =
        "delta" in update ? { ...last, ...applyDelta(last, delta) } : update.snapshot;
      const why = { trigger: "rpki", serial: update.serial, delta } as const;
      this.#validator.revalidate(snapshot, touchedBy(delta), this.#hasHadTable ? why : undefined);
      this.#hasHadTable = true;
    }
    this.#sendEvents();
  }

  /** With `anew`, every condition that holds is reported again. */
  async watch(spaces: readonly NetworkSpace[], anew: boolean): Promise<void> {
    if (anew) this.#lastFeeds = "";
    if (this.#watcher.setNetworks(spaces)) (await this.#risLive)?.watch(this.#watcher.networks);
  }

  overview(): Overview {
    return { ...this.#feeds.overview(), historyError: this.#recorder?.error ?? null };
  }

  routesAt(at: number, query: RouteQuery): EarlierRoutePage {
    return this.#askHistory((database) => searchEarlierRoutes(database, at, query));
  }

  routeHistory(query: RouteHistoryQuery): RouteHistoryPage {
    return this.#askHistory((database) => searchRouteHistory(database, query));
  }

  close(): void {
    this.#recorder?.close();
  }

  routes(query: RouteQuery): RoutePage {
    return searchRoutes(this.#ribs, this.#validator.snapshot, query);
  }

  verdict(id: string): LiveVerdict | null {
    if (!this.#ribs.judged) throw new InputError("there is no table to judge the route by");
    return liveVerdict(this.#ribs, this.#validator.snapshot, id);
  }

  /** Applies a SLURM file on top of the table, or of one that is built from `base`. */
  whatIfExceptions(
    file: Uint8Array,
    listing: WhatIfListing,
    filesInForce: readonly string[],
    base?: Unbuilt,
  ): WhatIf & Coverage & { warnings: string[]; refusal: string | null } {
    const { snapshot } = this.#validator;
    const text = decodeText(file, "the SLURM file");
    const slurm = parseSlurm("the SLURM file", text);
    const refusal =
      filesInForce.length > 0 ? overlapWith(filesInForce, "the SLURM file", text) : null;
    // As at time 0, since the cache has already taken out what has expired.
    const payloads = payloadsOf(base ? snapshotOf(base) : snapshot);
    const other = snapshotOf({ payloads, slurm, now: 0 });
    const warnings = [
      ...slurm.warnings,
      ...other.findings.map(({ message }) => message),
      ...unseenOwnRoutes(this.#ribs, this.#watcher.networks.ases),
    ];
    return {
      ...whatIf(this.#ribs, snapshot, other, listing),
      ...this.#coverage(),
      warnings,
      refusal,
    };
  }

  /** Tries a table that is built from `other` alone, in place of the served one. */
  whatIfOnly(other: Unbuilt, listing: WhatIfListing): WhatIf & Coverage & { warnings: string[] } {
    const effect = whatIf(this.#ribs, this.#validator.snapshot, snapshotOf(other), listing);
    const warnings = unseenOwnRoutes(this.#ribs, this.#watcher.networks.ases);
    return { ...effect, ...this.#coverage(), warnings };
  }

  suggest(asn: number, roasAlone = false): Suggestion & Pick<Coverage, "incomplete"> {
    const ribs = this.#ribs;
    const recorder = this.#recorder?.error === null ? this.#recorder : undefined;
    const past = recorder?.read(({ database }) => pastRoutesWith(database, asn)) ?? [];
    const sources = {
      ribs,
      snapshot: ribs.judged ? this.#validator.snapshot : undefined,
      peers: this.#feeds.overview().peers,
      past: past.map((text): LiveRoute => JSON.parse(text)),
    };
    return { ...planFor(asn, sources, roasAlone), incomplete: this.#feeds.coverage().incomplete };
  }

  /** Throws if there are no routes, since a what-if would then wrongly suggest that nothing breaks. */
  #coverage(): Coverage {
    const coverage = this.#feeds.coverage();
    if (coverage.judged > 0) return coverage;
    throw new InputError("the cache has no live routes to try this on");
  }

  #askHistory<Answer>(question: (database: Database) => Answer): Answer {
    if (!this.#recorder)
      throw new HistoryUnavailable("the history is off, since --history-days is 0");
    this.#sendNews();
    return this.#recorder.read(({ database }) => question(database));
  }

  #sendNews(): void {
    this.#feeds.completeQuietRibs();
    const [feeds, judged] = [this.#feeds.states(), this.#watcher.isInformed];
    const text = JSON.stringify([judged, feeds.map((it) => [it, [...it.peers]])]);
    const feedsChanged = text !== this.#lastFeeds;
    this.#lastFeeds = text;
    if (this.#recorder?.resume()) this.#watcher.lookAgain("picked");
    if (feedsChanged) {
      // A RIB that has become complete shows which routes were rejected.
      this.#recorder?.noteRejections();
      this.#conditions.reportAll();
    }
    this.#watcher.catchUp();
    const conditions = this.#conditions.take();
    if (feedsChanged || conditions.length > 0)
      this.#emit({
        kind: "news",
        news: { conditions, feeds: feedsChanged ? feeds : undefined, judged },
      });
    this.#recorder?.write(feeds.map(({ report }) => report));
  }

  #sendEvents(): void {
    for (const changes of this.#log.take()) this.#emit({ kind: "changes", changes });
    const counts = { peers: this.#ribs.all.size, ...this.#ribs.countsOf(this.#ribs.all.values()) };
    if (JSON.stringify(counts) === this.#lastCounts) return;
    this.#lastCounts = JSON.stringify(counts);
    this.#emit({ kind: "counts", counts });
  }
}
