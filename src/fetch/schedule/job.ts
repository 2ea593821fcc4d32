/**
 * The repeated fetching of one repository or trust anchor certificate, as a state machine:
 *
 *     untried ──▶ fetching ──▶ staged ──▶ fetched
 *                  ▲    │         │          │
 *                  │    └──▶ failed          │
 *                  └───────────┴─────────────┘  when a pass finds it due
 */

import { currentTime, LONGEST_TIMER_MILLISECONDS } from "../../base/time.js";
import { limits } from "../../limits.js";
import { type Need, usualNeed } from "../../store/fetched.js";
import type { PassPlan } from "../fetcher.js";

const MOST_REFRESHES_SKIPPED = 5;

/** By `performance.now()`. A fetch starts only when a budget has room for it. */
export interface AttemptTimes {
  requestedAt: number;
  startedAt?: number;
}

export interface Pass {
  readonly refreshSeconds: number;
  fetch: PassPlan["fetch"];
  /**
   * The `performance.now()` at which it stops waiting for a fetch.
   * `essential` if a trust anchor, or one of its direct children, names the repository.
   */
  givesUpAt(times: AttemptTimes, essential: boolean): number;
  /** Resolves when the pass is over. */
  ended: Promise<void>;
}

/** What a fetch has brought. With neither member, there is no change. */
export interface Fetched {
  takeEffect?(): void;
  /** The fetch failed, though what came before that may take effect. */
  error?: unknown;
}

export interface JobWork {
  fetch(onStart: () => void): Promise<Fetched>;
  /** `missed` if a pass went on without it, and `isNews` if it would now find something else. */
  finished(outcome: { missed: boolean; isNews: boolean }): void;
}

interface Attempt extends AttemptTimes {
  done: Promise<void>;
  /** What a pass waits on, with the time at which that gives up. */
  waiting?: { until: number; over: Promise<void> };
  /** Whether any pass has gone on without it. */
  missed: boolean;
  /** The pass that is reading the stored files in its place. */
  reader?: Pass;
  /** Tells a staged attempt that `reader` has changed. */
  wake?(): void;
}

export type JobState =
  | { name: "untried" }
  | { name: "fetching"; attempt: Attempt }
  /** It takes effect once no pass is reading the files that it replaces. */
  | { name: "staged"; attempt: Attempt }
  | { name: "fetched" }
  | { name: "failed"; refreshesToSkip: number };

export class Job {
  state: JobState = { name: "untried" };
  /** Whether a trust anchor, or one of its direct children, names it. */
  essential = false;
  /** False for a trust anchor's own, which is tried at every refresh however often it fails. */
  backsOff = true;
  /** These describe the attempts that have ended, whatever the state. */
  error: unknown;
  failures = 0;
  lastSuccess: number | null;
  seconds: number | null = null;
  /** When the latest attempt began. */
  lastAttempt: number | null = null;
  readonly #work: JobWork;
  #lastPass: Pass | undefined;
  /** The last pass that asked for it, and what all its CAs together need. */
  #asked: ({ pass: Pass } & Need) | undefined;

  /** The times are from before a restart. */
  constructor(work: JobWork, lastSuccess: number | null = null, lastAttempt: number | null = null) {
    this.#work = work;
    this.lastSuccess = lastSuccess;
    this.lastAttempt = lastAttempt;
  }

  /** Resolves when the attempt under way ends; undefined if there is none. */
  get running(): Promise<void> | undefined {
    return "attempt" in this.state ? this.state.attempt.done : undefined;
  }

  get isDormant(): boolean {
    return this.#asked?.dormant ?? false;
  }

  /** Starts a fetch if this pass calls for one. Only its first call in a pass counts. */
  startIfDue(pass: Pass): void {
    if (this.#lastPass === pass) return;
    this.#lastPass = pass;
    if (this.#isDue(pass)) this.#start();
  }

  /** For when the cause of its failure may be gone. */
  retryIfFailed(): void {
    if (this.state.name === "failed") this.#start();
  }

  /** What the pass must wait for before it asks again; undefined if it may read the files now. */
  mustWait(pass: Pass, { dormant, expires }: Need = usualNeed): Promise<void> | undefined {
    if (this.#asked?.pass !== pass) this.#asked = { pass, dormant, expires };
    this.#asked.dormant &&= dormant;
    this.#asked.expires = Math.min(this.#asked.expires, expires);
    if (!dormant || pass.fetch === "failed" || !this.#wasTriedLately()) this.startIfDue(pass);
    else if (this.state.name === "untried") this.#recallFailure();
    if (!("attempt" in this.state)) return undefined;
    const { attempt } = this.state;
    const until = pass.givesUpAt(attempt, this.essential);
    if (performance.now() >= until) {
      attempt.missed = true;
      attempt.reader = pass;
      return undefined;
    }
    // A pass can come to wait for a fetch that it had gone on without. It must not block that fetch.
    attempt.reader = undefined;
    attempt.wake?.();
    if (attempt.waiting?.until !== until)
      attempt.waiting = { until, over: doneOrTime(attempt, until) };
    return attempt.waiting.over;
  }

  #wasTriedLately(): boolean {
    const age = currentTime() - (this.lastAttempt ?? -Infinity);
    return age >= 0 && age < limits.dormantFetchSeconds;
  }

  /** It is not tried now, so its report must tell of the last try before the restart. */
  #recallFailure(): void {
    if ((this.lastSuccess ?? -Infinity) >= (this.lastAttempt ?? Infinity)) return;
    this.failures = 1;
    this.error = new Error(
      "its last fetch failed, and it is seldom tried, as its CAs have long given nothing",
    );
  }

  #isDue({ fetch, refreshSeconds }: Pass): boolean {
    const { state } = this;
    switch (state.name) {
      case "untried":
        return true;
      case "fetching":
      case "staged":
        return false;
      case "fetched":
        return fetch === "all" || fetch === "due";
      case "failed":
        if (fetch !== "due") return fetch !== "new";
        return (
          !this.backsOff ||
          this.isDormant ||
          this.#runsOutSoon(refreshSeconds) ||
          state.refreshesToSkip-- <= 0
        );
    }
  }

  #runsOutSoon(refreshSeconds: number): boolean {
    const left = (this.#asked?.expires ?? Infinity) - currentTime();
    return left >= 0 && left <= (MOST_REFRESHES_SKIPPED + 1) * refreshSeconds;
  }

  #start(): void {
    const attempt: Attempt = {
      requestedAt: performance.now(),
      missed: false,
      done: Promise.resolve().then(() => this.#run(attempt)),
    };
    this.lastAttempt = currentTime();
    this.state = { name: "fetching", attempt };
  }

  async #run(attempt: Attempt): Promise<void> {
    const failedBefore = this.failures > 0;
    let changed = false;
    try {
      const fetched = await this.#work.fetch(() => {
        attempt.startedAt = performance.now();
      });
      if (fetched.takeEffect) {
        this.state = { name: "staged", attempt };
        await untilUnread(attempt);
        fetched.takeEffect();
        changed = true;
      }
      if ("error" in fetched) throw fetched.error;
      this.error = undefined;
      this.failures = 0;
      this.lastSuccess = currentTime();
      this.state = { name: "fetched" };
    } catch (error) {
      // A fetch that makes headway is tried again at the next refresh.
      const refreshesToSkip = changed
        ? 0
        : Math.min(2 ** this.failures - 1, MOST_REFRESHES_SKIPPED);
      this.error = error;
      this.failures++;
      this.state = { name: "failed", refreshesToSkip };
    }
    this.seconds = (performance.now() - (attempt.startedAt ?? attempt.requestedAt)) / 1000;
    const failsNow = this.failures > 0;
    this.#work.finished({ missed: attempt.missed, isNews: changed || failedBefore !== failsNow });
  }
}

/** A pass must see one state of a repository from start to end. */
async function untilUnread(attempt: Attempt): Promise<void> {
  for (let reader = attempt.reader; reader; reader = attempt.reader) {
    const { ended } = reader;
    await new Promise<void>((resolve) => {
      attempt.wake = resolve;
      void ended.then(resolve);
    });
    if (attempt.reader === reader) return;
  }
}

function doneOrTime(attempt: Attempt, until: number): Promise<void> {
  if (until === Infinity) return attempt.done;
  return new Promise((resolve) => {
    const timeUp = (): void => {
      // A timer can fire a moment early, and whoever asks again then needs a new one.
      if (attempt.waiting?.until === until) attempt.waiting = undefined;
      resolve();
    };
    const delay = Math.min(until - performance.now() + 1, LONGEST_TIMER_MILLISECONDS);
    const timer = setTimeout(timeUp, delay);
    void attempt.done.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
