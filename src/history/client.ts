/** The history of a running cache, as the serving thread sees it. No failure here reaches the table. */
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { type AnswerOf, type ArgumentsOf, Thread } from "../base/threads.js";
import { currentTime } from "../base/time.js";
import { transferList } from "../base/transfer.js";
import { encodeDelta, encodePayloads } from "../payloads/codec.js";
import type { ServedTable } from "../payloads/served-table.js";
import { buildSnapshot, payloadsOf, type Snapshot } from "../payloads/snapshot.js";
import { isDamage } from "../store/database.js";
import type { Counts } from "../store/history/counts.js";
import type {
  CountSeries,
  HistoryEvent,
  HistoryPage,
  HistoryQuery,
  HistorySummary,
} from "../store/history/query.js";
import { type StoredSerial, sessionNumber } from "../store/history/serials.js";
import { type ClockReading, readSystemClock } from "./dating.js";
import { type History, type HistoryStatus, HistoryUnavailable } from "./history.js";
import type { PendingCauses } from "./pending.js";
import { notInHistory } from "./reader.js";
import type { Methods, ThreadSettings } from "./thread.js";

interface Parts {
  settings: ThreadSettings;
  pending: PendingCauses;
  logger: Logger;
  /** Only with --time. */
  frozenAt: number | undefined;
  counts(): Counts;
}

const RETRY_MILLISECONDS = 30_000;
const GATHER_MILLISECONDS = 2000;
/** What is not recorded by then is still in the cache's database at the next start. */
const CLOSE_MILLISECONDS = 30_000;
const PRUNE_SECONDS = 3600;

export class HistoryClient implements History {
  readonly #parts: Parts;
  #thread: Thread<Methods> | undefined;
  #table: ServedTable | undefined;
  /** The table at the last attempt to record, and the time of that. */
  #tried: { table: ServedTable; time: number } | undefined;
  /** Since when the history has lacked the served table, and why. */
  #failure: { since: number; text: string } | undefined;
  #recording: Promise<void> = Promise.resolve();
  /** The last earlier table that was asked for. A listing asks for the same one for each of its pages. */
  #earlier: { row: StoredSerial; snapshot: WeakRef<Snapshot> } | undefined;
  #rebuilding: Promise<unknown> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get status(): HistoryStatus {
    return { days: this.#parts.settings.days, error: this.#failure?.text ?? null };
  }

  /** Has the history brought up to this table, in the background. */
  follow(table: ServedTable | undefined): void {
    if (!table || this.#parts.settings.days === 0) return;
    this.#table = table;
    const [tried, time] = [this.#tried, currentTime()];
    const same =
      tried?.table.serial === table.serial && tried.table.sessionIds === table.sessionIds;
    if (!same || Math.abs(time - tried.time) > PRUNE_SECONDS) this.#record();
  }

  search(query: HistoryQuery): Promise<HistoryPage> {
    return this.#ask("search", query);
  }

  summarise(query: HistoryQuery): Promise<HistorySummary> {
    return this.#ask("summarise", query);
  }

  counts(since: number): Promise<CountSeries[]> {
    return this.#ask("counts", since);
  }

  gather(queries: readonly HistoryQuery[]): Promise<HistoryEvent[]> {
    const events = this.#ask("gather", queries).catch(() => []);
    return Promise.race([events, sleep(GATHER_MILLISECONDS, [], { ref: false })]);
  }

  /** One at a time, so that a recording waits for at most one, and questions on one table share it. */
  snapshotAt(time: number): Promise<Snapshot> {
    const snapshot = this.#rebuilding.then(() => this.#rebuild(time));
    this.#rebuilding = snapshot.then(
      () => {},
      () => {},
    );
    return snapshot;
  }

  async close(): Promise<void> {
    const timeUp = sleep(CLOSE_MILLISECONDS, null, { ref: false });
    await Promise.race([this.#recording, timeUp]);
    this.#closed = true;
    clearTimeout(this.#retry);
    const thread = this.#thread;
    await Promise.race([thread?.close(), timeUp]);
    await thread?.terminate();
  }

  async #rebuild(at: number): Promise<Snapshot> {
    const kept = this.#earlier?.snapshot.deref();
    const held = kept && this.#earlier?.row;
    const { id, time, session, serial, payloads } = await this.#ask("tableAt", { at, held });
    if (this.#failure && at >= this.#failure.since)
      throw notInHistory(at, `the history cannot be written: ${this.#failure.text}`);
    const snapshot = payloads ? buildSnapshot(payloads, 0, time) : kept!;
    this.#earlier = { row: { id, time, session, serial }, snapshot: new WeakRef(snapshot) };
    return snapshot;
  }

  #record(): void {
    const { pending, logger, frozenAt } = this.#parts;
    const table = this.#table;
    if (!table || this.#closed) return;
    const clock = readSystemClock(frozenAt);
    this.#tried = { table, time: clock.time };
    clearTimeout(this.#retry);
    this.#recording = this.#recording.then(async () => {
      // A later table is waiting its turn, and brings this one's serials with it.
      if (this.#tried?.table !== table) return;
      try {
        await this.#catchUp(table, clock);
        if (this.#failure) logger.info({}, "the history is being recorded again");
        this.#failure = undefined;
      } catch (error) {
        if (this.#closed) return;
        const text = messageOf(error);
        if (text !== this.#failure?.text)
          logger.error({ error: text }, "the history could not be recorded");
        const since =
          this.#failure?.since ??
          pending.oldestTime() ??
          Math.min(frozenAt ?? Infinity, clock.time);
        this.#failure = { since, text };
        this.#retry = setTimeout(() => this.#record(), RETRY_MILLISECONDS).unref();
      }
    });
  }

  async #catchUp(table: ServedTable, clock: ClockReading): Promise<void> {
    const { sessionIds, serial, snapshot } = table;
    const waiting = this.#parts.pending.leadingTo(table);
    const request = {
      served: { session: sessionNumber(sessionIds), serial },
      clock,
      counts: this.#parts.counts(),
      pending: waiting.map(({ from, ...rest }) => ({
        ...rest,
        from: from && { serial: from.serial, delta: encodeDelta(from.delta) },
      })),
    };
    // If this finds the database damaged, the second call starts a new one.
    const done = await this.#call("catchUp", [request]).catch(() => false);
    if (!done) {
      const payloads = encodePayloads(payloadsOf(snapshot));
      await this.#call("catchUp", [{ ...request, payloads }], transferList([payloads]));
    }
    this.#parts.pending.forget(waiting);
  }

  /** A question waits for the serials that have been served, so that it sees them. */
  async #ask<Method extends keyof Methods>(
    method: Method,
    ...args: ArgumentsOf<Methods[Method]>
  ): AnswerOf<Methods[Method]> {
    if (this.#parts.settings.days === 0)
      throw new HistoryUnavailable("the history is off, since --history-days is 0");
    await this.#recording;
    return this.#call(method, args);
  }

  async #call<Method extends keyof Methods>(
    method: Method,
    args: ArgumentsOf<Methods[Method]>,
    moved: ArrayBuffer[] = [],
  ): AnswerOf<Methods[Method]> {
    if (this.#closed) throw new HistoryUnavailable("the cache is closed");
    this.#thread ??= this.#start();
    try {
      return await this.#thread.call(method, args, moved);
    } catch (error) {
      if (error instanceof InputError) throw error;
      // The new database needs the served table. A recording that finds the damage goes on by itself.
      if (isDamage(error) && method !== "catchUp") this.#record();
      throw new HistoryUnavailable(messageOf(error));
    }
  }

  #start(): Thread<Methods> {
    const thread = new Thread<Methods>(new URL("./thread.js", import.meta.url), {
      name: "the history's thread",
      workerData: this.#parts.settings,
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
      logger: this.#parts.logger,
    });
    void thread.ended.then(() => {
      this.#thread = undefined;
    });
    return thread;
  }
}
