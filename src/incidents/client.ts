/** The serving thread's handle on the incidents. It passes on the cache's news, in order. */
import { EventEmitter } from "node:events";
import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { Thread } from "../base/threads.js";
import type { Cache } from "../cache/cache.js";
import { failedAnchors } from "../cache/health.js";
import type { RouteNews } from "../monitor/news.js";
import { narrowSnapshot } from "../payloads/selection.js";
import { emptySnapshot, type Snapshot } from "../payloads/snapshot.js";
import { eachVrp } from "../payloads/vrp-table.js";
import { parsePrefix } from "../resources/prefix.js";
import type { Desk, DeskEvent, IncidentSettings, IncidentStatus } from "./desk.js";
import type { Condition, IncidentPage, IncidentQuery, Notice } from "./incident.js";
import { type NetworkSpace, parseListedPrefix } from "./network.js";
import { horizonsAt } from "./rules/expiring.js";

interface IncidentEvents {
  notice: [Notice];
  /** What the monitor is to watch. It also comes when all routes' conditions are wanted anew. */
  spaces: [spaces: NetworkSpace[], anew: boolean];
}

export class IncidentsUnavailable extends Error {
  override name = "IncidentsUnavailable";
}

const LOOK_MILLISECONDS = 60_000;
const RESTART_MILLISECONDS = 5000;
/** A cache that is starting is unhealthy until its first refresh. That is news only if it takes this long. */
const FIRST_REFRESH_SECONDS = 1800;

/** The payloads of the networks' ASes, and the VRPs that overlap their space. */
function narrowTo(snapshot: Snapshot, spaces: readonly NetworkSpace[]): Snapshot {
  if (spaces.length === 0) return emptySnapshot;
  const asns = spaces.flatMap((it) => it.asns);
  const own = asns.length > 0 ? [...eachVrp(narrowSnapshot(snapshot, { asns }).vrps)] : [];
  const prefixes = [
    ...own.map(({ prefix }) => prefix),
    ...spaces.flatMap((it) => it.vrpPrefixes).map(parsePrefix),
    ...spaces.flatMap((it) => it.prefixes).map((text) => parseListedPrefix(text).prefix),
  ];
  return narrowSnapshot(snapshot, { asns, prefixes, moreSpecifics: true });
}

export class IncidentClient extends EventEmitter<IncidentEvents> {
  status: IncidentStatus = { open: [], channels: [], error: null };
  readonly #cache: Cache;
  readonly #dataDir: string;
  readonly #logger: Logger;
  readonly #timer = setInterval(() => this.#look(), LOOK_MILLISECONDS).unref();
  #settings: IncidentSettings | undefined;
  #thread: Thread<Desk, DeskEvent> | undefined;
  #restart: NodeJS.Timeout | undefined;
  #spaces: NetworkSpace[] = [];
  #turn: Promise<void> = Promise.resolve();
  #lookIsWaiting = false;
  #asksForExpiry = false;

  constructor(cache: Cache, dataDir: string, logger: Logger) {
    super();
    [this.#cache, this.#dataDir, this.#logger] = [cache, dataDir, logger];
    for (const event of ["table", "health", "refreshed"] as const) cache.on(event, this.#look);
  }

  get networks(): IncidentSettings["networks"] {
    return this.#settings?.networks ?? [];
  }

  /** Throws if the stored incidents cannot be used, such as those of a newer release. */
  async start(settings: IncidentSettings): Promise<void> {
    this.#settings = settings;
    const thread = new Thread<Desk, DeskEvent>(new URL("./thread.js", import.meta.url), {
      name: "the incidents' thread",
      workerData: { dataDir: this.#dataDir, settings },
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
      logger: this.#logger,
      event: (event) => {
        if ("notice" in event) this.emit("notice", event.notice);
        else this.status = event.status;
      },
      crashed: (error) => this.#replace(error),
    });
    this.#thread = thread;
    this.#setSpaces(await thread.call("configure", [settings]), true);
    this.#look();
  }

  /** Also has every notice that waits tried at once. */
  reconfigure(settings: IncidentSettings): Promise<void> {
    this.#settings = settings;
    this.#inTurn(async (thread) => this.#setSpaces(await thread.call("configure", [settings])));
    this.#look();
    return this.#turn;
  }

  /** Undefined when the monitor has failed. */
  takeRoutes(news: RouteNews | undefined): void {
    this.#inTurn((thread) => thread.call("routes", [news]));
  }

  takeComparison(conditions: readonly Condition[], isWhole: boolean): void {
    this.#inTurn((thread) => thread.call("comparison", [conditions, isWhole]));
  }

  async list(query: IncidentQuery): Promise<IncidentPage> {
    await this.#turn;
    const { error } = this.status;
    if (!this.#thread || error)
      throw new IncidentsUnavailable(
        `the incidents cannot be listed: ${error ?? "the cache is starting or stopping"}`,
      );
    return this.#thread.call("list", [query]);
  }

  async close(): Promise<void> {
    const thread = this.#thread;
    this.#thread = undefined;
    clearInterval(this.#timer);
    clearTimeout(this.#restart);
    await thread?.close();
  }

  #inTurn(work: (thread: Thread<Desk, DeskEvent>) => Promise<void>): void {
    this.#turn = this.#turn
      .then(() => this.#thread && work(this.#thread))
      .catch((error: unknown) => void this.#replace(error));
  }

  #replace(error: unknown): Error {
    const thread = this.#thread;
    if (thread) {
      this.#thread = undefined;
      this.status = { ...this.status, error: messageOf(error) };
      this.#logger.error({ error: messageOf(error) }, "the incidents' thread starts again");
      void thread.terminate();
      const startAgain = (): void =>
        void this.start(this.#settings!).catch((next) => this.#replace(next));
      this.#restart = setTimeout(startAgain, RESTART_MILLISECONDS);
    }
    return new IncidentsUnavailable(messageOf(error));
  }

  #setSpaces(spaces: NetworkSpace[], anew = false): void {
    this.#spaces = spaces;
    this.emit("spaces", spaces, anew);
  }

  readonly #look = (): void => {
    if (this.#lookIsWaiting) return;
    this.#lookIsWaiting = true;
    this.#turn = this.#turn.then(async () => {
      // Lets routers have the table first, and the history record it, since causes are looked up there.
      await new Promise(setImmediate);
      if (this.#spaces.length > 0) await this.#cache.history.gather([]);
      this.#lookIsWaiting = false;
    });
    this.#inTurn((thread) => this.#sendState(thread));
  };

  async #sendState(thread: Thread<Desk, DeskEvent>): Promise<void> {
    const { table, health } = this.#cache;
    const status = this.#cache.status();
    const isStarting =
      !status.lastRefresh && Date.now() / 1000 - status.startedAt < FIRST_REFRESH_SECONDS;
    await thread.call("health", [isStarting ? undefined : health]);
    // Until then, the table is the stored one, less what has run out while the cache was stopped.
    const current = status.lastRefresh ? table : undefined;
    const watched = current && {
      snapshot: narrowTo(current.snapshot, this.#spaces),
      failedAnchors: [...failedAnchors(status.trustAnchors, status.vrpCounts).keys()],
    };
    this.#setSpaces(await thread.call("table", [watched]));
    void this.#sendExpiry();
  }

  /** The engine may be busy for minutes, and no other news waits for it. */
  async #sendExpiry(): Promise<void> {
    if (this.#asksForExpiry) return;
    this.#asksForExpiry = true;
    const now = this.#cache.now();
    const holders = {
      asns: this.#spaces.flatMap((it) => it.asns),
      prefixes: this.#spaces.flatMap((it) => it.prefixes).map((it) => parseListedPrefix(it).prefix),
    };
    const objects =
      this.#spaces.length === 0
        ? []
        : await this.#cache.dependencies(holders, horizonsAt(now)).catch(() => undefined);
    this.#asksForExpiry = false;
    this.#inTurn((thread) => thread.call("expiry", [objects, now]));
  }
}
