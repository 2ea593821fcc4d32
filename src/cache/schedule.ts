/** When passes run, one at a time, and when the clock is applied to the table, which waits for no pass. */

import { currentTime, LONGEST_TIMER_MILLISECONDS } from "../base/time.js";
import type { PassPlan } from "../fetch/fetcher.js";
import type { RefreshReport } from "./status.js";

export interface Tasks {
  /** Never rejects. */
  pass(fetch: PassPlan["fetch"]): Promise<RefreshReport>;
  /** The longest that failed fetches should wait for another try; undefined if the next refresh will do. */
  retryWithin(): number | undefined;
  applyClock(): Promise<void>;
}

/** Slow repositories that come in close together share one pass, and so one serial. */
const FOLLOW_UP_MILLISECONDS = 500;
const FIRST_RETRY_SECONDS = 5;
/** Timers do not count time spent suspended, nor a step of the clock, so the clock is read again. */
const LONGEST_SLEEP_MILLISECONDS = 5000;
/**
 * A CA can make something expire every second. So after expiry has rebuilt the table, it rests for
 * this many times as long as that took.
 */
const EXPIRY_REST = 20;

export class Schedule {
  /** 0 until it is started. */
  refreshSeconds = 0;
  /** Null while one is under way, and until it is started. */
  nextRefresh: number | null = null;
  readonly #tasks: Tasks;
  readonly #timers: Partial<
    Record<"refresh" | "followUp" | "retry" | "clock" | "second", NodeJS.Timeout>
  > = {};
  #turn: Promise<unknown> = Promise.resolve();
  #followUp: "new" | "failed" = "new";
  #retries = 0;
  #expires = Infinity;
  #restsUntil = 0;
  #stopped = false;

  constructor(tasks: Tasks) {
    this.#tasks = tasks;
  }

  once(): Promise<RefreshReport> {
    return this.#inTurn(() => this.#tasks.pass("all"));
  }

  start(refreshSeconds: number): void {
    if (this.refreshSeconds > 0) throw new Error("the cache has been started already");
    if (!(refreshSeconds > 0)) throw new RangeError("the refresh interval must be above 0 seconds");
    this.refreshSeconds = refreshSeconds;
    const refresh = async (): Promise<void> => {
      this.nextRefresh = null;
      await this.#inTurn(() => this.#tasks.pass("due"));
      if (this.#stopped) return;
      this.nextRefresh = currentTime() + Math.round(refreshSeconds);
      const delay = Math.min(refreshSeconds * 1000, LONGEST_TIMER_MILLISECONDS);
      this.#timers.refresh = setTimeout(refresh, delay);
    };
    void refresh();
  }

  /** Asks for a pass over what has been fetched since the last one, or also for failed fetches to be tried. */
  followUp(fetch: "new" | "failed" = "new"): void {
    if (this.refreshSeconds === 0 || this.#stopped) return;
    if (fetch === "failed") this.#followUp = fetch;
    const pass = (): Promise<RefreshReport> => {
      const asked = this.#followUp;
      this.#followUp = "new";
      this.#timers.followUp = undefined;
      return this.#tasks.pass(asked);
    };
    this.#timers.followUp ??= setTimeout(() => this.#inTurn(pass), FOLLOW_UP_MILLISECONDS);
  }

  /** Applies the clock every few seconds, and as soon as this second is over. */
  watchClock(expires: number): void {
    this.#expires = expires;
    clearTimeout(this.#timers.clock);
    if (this.#stopped) return;
    const untilDue = Math.max(
      (expires + 1) * 1000 - Date.now(),
      this.#restsUntil - performance.now(),
      0,
    );
    this.#timers.clock = setTimeout(
      () => this.#applyClock(),
      Math.min(untilDue, LONGEST_SLEEP_MILLISECONDS),
    ).unref();
  }

  everySecond(task: () => Promise<void>): void {
    this.#timers.second = setInterval(task, 1000).unref();
  }

  stop(): void {
    this.#stopped = true;
    for (const timer of Object.values(this.#timers)) clearTimeout(timer);
  }

  async #applyClock(): Promise<void> {
    const began = performance.now();
    await this.#tasks.applyClock();
    this.#restsUntil = performance.now() + (performance.now() - began) * EXPIRY_REST;
    this.watchClock(this.#expires);
    if (!this.#timers.retry) this.#planRetry();
  }

  #planRetry(): void {
    const longest = this.#tasks.retryWithin();
    if (longest === undefined) {
      clearTimeout(this.#timers.retry);
      this.#timers.retry = undefined;
      this.#retries = 0;
      return;
    }
    const seconds = Math.min(FIRST_RETRY_SECONDS * 2 ** this.#retries, longest);
    if (this.#timers.retry || this.#stopped || seconds >= this.refreshSeconds) return;
    const retry = (): Promise<RefreshReport> => {
      this.#retries++;
      return this.#tasks.pass("failed").finally(() => {
        this.#timers.retry = undefined;
      });
    };
    this.#timers.retry = setTimeout(() => this.#inTurn(retry), seconds * 1000);
  }

  #inTurn(pass: () => Promise<RefreshReport>): Promise<RefreshReport> {
    const done = this.#turn.then(pass).finally(() => this.#planRetry());
    this.#turn = done.catch(() => {});
    return done;
  }
}
