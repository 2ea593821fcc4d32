/**
 * The serving thread's handle on the monitor. It passes each table on, and adds the history's causes
 * to the routes that changed. If the thread dies, a new one takes its place, and routers reconnect.
 */
import { EventEmitter } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { type AnswerOf, type ArgumentsOf, Thread } from "../base/threads.js";
import type { Cache } from "../cache/cache.js";
import type { NetworkSpace } from "../incidents/network.js";
import { deltaSince, type ServedTable } from "../payloads/served-table.js";
import { addHistory } from "./judging/history-causes.js";
import type { Monitor, TableUpdate } from "./monitor.js";
import type { MonitorEvent, RouteNews } from "./news.js";
import { MonitorUnavailable, type RouteChanges, type RouteCounts } from "./reports.js";
import type { MonitorSettings } from "./settings.js";

interface MonitorEvents {
  changes: [RouteChanges];
  /** Undefined when the thread has failed. */
  news: [RouteNews | undefined];
  counts: [RouteCounts & { peers: number }];
}

const RESTART_MILLISECONDS = 5000;
const CLOSE_MILLISECONDS = 5000;

export class MonitorClient extends EventEmitter<MonitorEvents> {
  readonly #cache: Cache;
  readonly #logger: Logger;
  readonly #listeners: { host: string; port: number }[] = [];
  #settings: MonitorSettings;
  #thread: Thread<Monitor, MonitorEvent> | undefined;
  #spaces: readonly NetworkSpace[] | undefined;
  /** Why there is no thread. */
  #fault = "";
  #restart: NodeJS.Timeout | undefined;
  /** The last table that the thread got, and whether it still judges by that. */
  #sent: (Pick<ServedTable, "serial" | "sessionIds"> & { current: boolean }) | undefined;
  /** Keeps the events in order while they wait for the history. */
  #events: Promise<void> = Promise.resolve();

  constructor(cache: Cache, settings: MonitorSettings, logger: Logger) {
    super();
    this.#cache = cache;
    this.#settings = settings;
    this.#logger = logger;
    this.#start();
    cache.on("table", this.#sendTable);
  }

  /** Gives the port. */
  async listen(host: string, wanted: number): Promise<number> {
    const port = await this.ask("listen", host, wanted);
    this.#listeners.push({ host, port });
    return port;
  }

  /** Throws an InputError for a file that is missing, or is no dump. */
  loadFiles(): Promise<void> {
    return this.ask("loadFiles", this.#settings.files, true);
  }

  /** Also reads again the files that have changed. */
  async reconfigure(settings: MonitorSettings): Promise<void> {
    const { session } = this.#settings.policy;
    this.#settings = { ...settings, policy: { ...settings.policy, session } };
    if (!this.#thread) return;
    await this.ask("reconfigure", this.#settings);
    await this.ask("loadFiles", settings.files, false);
  }

  watch(spaces: readonly NetworkSpace[], anew: boolean): void {
    this.#spaces = spaces;
    if (this.#thread)
      this.ask("watch", spaces, anew).catch((error: unknown) => this.#replace(error));
  }

  async close(): Promise<void> {
    const thread = this.#thread;
    this.#cache.off("table", this.#sendTable);
    clearTimeout(this.#restart);
    this.#thread = undefined;
    this.#fault = "the cache is stopping";
    // The route history gets a moment to write what has gathered.
    await Promise.race([thread?.close(), sleep(CLOSE_MILLISECONDS, null, { ref: false })]);
    await thread?.terminate();
  }

  async ask<Method extends keyof Monitor>(
    method: Method,
    ...args: ArgumentsOf<Monitor[Method]>
  ): AnswerOf<Monitor[Method]> {
    if (!this.#thread) throw new MonitorUnavailable(this.#fault);
    return this.#thread.call(method, args);
  }

  #start(): void {
    this.#thread = new Thread<Monitor, MonitorEvent>(new URL("./thread.js", import.meta.url), {
      name: "the monitor's thread",
      workerData: this.#settings,
      resourceLimits: { maxYoungGenerationSizeMb: 16 },
      logger: this.#logger,
      event: (event) => this.#receive(event),
      crashed: (error) => this.#replace(error),
    });
    this.#sent = undefined;
    this.#sendTable();
    if (this.#spaces) this.watch(this.#spaces, true);
  }

  /** States that are out of step with the table must not be shown, so any failure restarts the thread. */
  #replace(error: unknown): Error {
    const thread = this.#thread;
    if (thread) {
      this.#thread = undefined;
      this.#fault = `${messageOf(error)}; it starts again in a moment`;
      this.#logger.error({ error: messageOf(error) }, "the monitor has failed, and starts again");
      void thread.terminate();
      this.emit("news", undefined);
      this.#restart = setTimeout(() => void this.#startAgain(), RESTART_MILLISECONDS);
    }
    return new MonitorUnavailable(this.#fault);
  }

  async #startAgain(): Promise<void> {
    this.#start();
    try {
      for (const { host, port } of this.#listeners) await this.ask("listen", host, port);
      await this.ask("loadFiles", this.#settings.files, false);
    } catch (error) {
      this.#replace(error);
    }
  }

  readonly #sendTable = (): void => {
    if (!this.#thread) return;
    const [{ table }, sent] = [this.#cache, this.#sent];
    let update: TableUpdate | undefined;
    if (table) {
      const { serial, sessionIds, snapshot } = table;
      const follows = sent?.sessionIds === sessionIds;
      if (follows && sent.current && sent.serial === serial) return;
      const delta = follows ? deltaSince(table, sent.serial) : undefined;
      update = delta ? { serial, delta } : { serial, snapshot };
      this.#sent = { serial, sessionIds, current: true };
    } else {
      // The thread is told only once that there is no table.
      if (!sent?.current) return;
      sent.current = false;
    }
    this.ask("setTable", update).catch((error: unknown) => this.#replace(error));
  };

  #receive(event: MonitorEvent): void {
    if (event.kind === "news") {
      this.emit("news", event.news);
      return;
    }
    this.#events = this.#events.then(async () => {
      if (event.kind === "counts") this.emit("counts", event.counts);
      else if (this.listenerCount("changes") > 0)
        this.emit("changes", await addHistory(event.changes, this.#cache.history));
    });
    if (event.kind !== "changes" || event.changes.trigger === "update") return;
    const { trigger, serial, changed, broken, mended } = event.changes;
    const level = broken > 0 ? "warn" : "info";
    this.#logger[level]({ trigger, serial, changed, broken, mended }, "live routes changed state");
  }
}
