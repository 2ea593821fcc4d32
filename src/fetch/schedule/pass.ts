/** One pass, as the fetches see it: which of them it starts, and how long it waits for each. */
import type { PassPlan } from "../fetcher.js";
import type { AttemptTimes, Pass } from "./job.js";

/** How long a pass that need not wait for fetches gives them, before it reads the stored files. */
const GRACE_MILLISECONDS = 1200;
/** Else a chain of CAs, each just inside its deadline, could put off a first table for hours. */
const LONGEST_WAIT_SECONDS = 1800;
/** So that a fetch which meets its deadline is seen to have failed, and rsync can stand in. */
const AFTER_TIMEOUT_MILLISECONDS = 1000;

export class FetchPass implements Pass {
  readonly fetch: PassPlan["fetch"];
  readonly refreshSeconds: number;
  readonly ended: Promise<void>;
  end = (): void => {};
  readonly #began = performance.now();
  readonly #timeout: number;
  #waits: boolean;

  constructor({ fetch, waitForFetches, refreshSeconds = 0 }: PassPlan, timeoutSeconds: number) {
    this.fetch = fetch;
    this.refreshSeconds = refreshSeconds;
    this.#waits = waitForFetches;
    this.#timeout = timeoutSeconds * 1000;
    this.ended = new Promise((resolve) => {
      this.end = resolve;
    });
  }

  get waitsForFetches(): boolean {
    return this.#waits;
  }

  waitForFetches(): void {
    this.#waits = true;
  }

  givesUpAt({ requestedAt, startedAt = Infinity }: AttemptTimes, essential: boolean): number {
    const grace = Math.min(requestedAt, this.#began) + GRACE_MILLISECONDS;
    const latestStart = this.#began + Math.max(LONGEST_WAIT_SECONDS * 1000, 3 * this.#timeout);
    if (!this.#waits || requestedAt > latestStart) return grace;
    if (!essential) return requestedAt + this.#timeout + AFTER_TIMEOUT_MILLISECONDS;
    return startedAt <= latestStart ? Infinity : latestStart;
  }
}
