/** When passes run, one at a time, and when expiry is applied, which waits for no pass. */
import type { PassPlan } from "../fetch/fetcher.js";
import type { RefreshReport } from "./reports.js";

export interface Tasks {
  /** Never rejects. */
  pass(fetch: PassPlan["fetch"]): Promise<RefreshReport>;
  expire(): Promise<void>;
}

/** Slow repositories that come in close together share one pass, and so one serial. */
const FOLLOW_UP_MILLISECONDS = 500;
/** Timers do not count time spent suspended, nor a step of the clock, so the clock is read again. */
const LONGEST_SLEEP_MILLISECONDS = 10_000;

export class Schedule {
  readonly #tasks: Tasks;
  readonly #timers: Partial<Record<"refresh" | "followUp" | "expiry", NodeJS.Timeout>> = {};
  #turn: Promise<unknown> = Promise.resolve();
  #started = false;
  #stopped = false;

  constructor(tasks: Tasks) {
    this.#tasks = tasks;
  }

  once(): Promise<RefreshReport> {
    return this.#inTurn(() => this.#tasks.pass("all"));
  }

  start(refreshSeconds: number): void {
    if (this.#started) throw new Error("the cache has been started already");
    this.#started = true;
    const refresh = async (): Promise<void> => {
      await this.#inTurn(() => this.#tasks.pass("due"));
      if (!this.#stopped)
        this.#timers.refresh = setTimeout(refresh, Math.min(refreshSeconds * 1000, 2 ** 31 - 1));
    };
    void refresh();
  }

  /** Asks for a pass over what has been fetched since the last one. */
  followUp(): void {
    if (!this.#started || this.#stopped) return;
    const pass = (): Promise<RefreshReport> => {
      this.#timers.followUp = undefined;
      return this.#tasks.pass("new");
    };
    this.#timers.followUp ??= setTimeout(() => this.#inTurn(pass), FOLLOW_UP_MILLISECONDS);
  }

  expireAfter(lastSecond: number): void {
    clearTimeout(this.#timers.expiry);
    if (this.#stopped || lastSecond === Infinity) return;
    const wait = (lastSecond + 1) * 1000 - Date.now();
    const wake = wait > 0 ? (): void => this.expireAfter(lastSecond) : this.#tasks.expire;
    this.#timers.expiry = setTimeout(
      wake,
      Math.max(0, Math.min(wait, LONGEST_SLEEP_MILLISECONDS)),
    ).unref();
  }

  stop(): void {
    this.#stopped = true;
    for (const timer of Object.values(this.#timers)) clearTimeout(timer);
  }

  #inTurn(pass: () => Promise<RefreshReport>): Promise<RefreshReport> {
    const done = this.#turn.then(pass);
    this.#turn = done.catch(() => {});
    return done;
  }
}
