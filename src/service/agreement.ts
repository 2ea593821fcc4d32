/** Compares the table with other caches' after each refresh, and tells of the differences that last. */
import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { Thread } from "../base/threads.js";
import { currentTime } from "../base/time.js";
import type { Comparer } from "../compare/thread.js";
import type { FetchSettings } from "../engine/upstream.js";
import type { Condition } from "../incidents/incident.js";
import {
  type ComparisonStatus,
  cachesDiffer,
  REFRESHES,
} from "../incidents/rules/caches-differ.js";
import { upstreamName } from "../resources/uri.js";

interface Other {
  place: string;
  status: ComparisonStatus;
  /** The differences of the last few comparisons, the oldest first. */
  earlier: string[];
  /** Undefined until it is known whether a difference lasts. */
  conditions: Condition[] | undefined;
  thread: Thread<Comparer> | undefined;
}

/** `isWhole` says that a condition which is missing does not hold. */
type Report = (conditions: Condition[], isWhole: boolean) => void;

export class Agreement {
  /** Resolves once the comparisons that were started last have ended. */
  latest: Promise<unknown> = Promise.resolve();
  readonly #others: Other[];
  readonly #settings: FetchSettings;
  readonly #logger: Logger;
  readonly #report: Report;
  #closed = false;

  constructor(places: readonly string[], settings: FetchSettings, logger: Logger, report: Report) {
    const { dataDir, httpsCa, fetchTimeout, fetchMinRate } = settings;
    this.#settings = { dataDir, httpsCa, fetchTimeout, fetchMinRate };
    [this.#logger, this.#report] = [logger, report];
    this.#others = [...new Set(places)].map((place) => ({
      place,
      status: { other: upstreamName(place), comparedAt: null, differences: null, error: null },
      earlier: [],
      conditions: undefined,
      thread: undefined,
    }));
  }

  get status(): ComparisonStatus[] {
    return this.#others.map(({ status }) => status);
  }

  /** A cache that has yet to answer the last one is left out. */
  compare(): void {
    // A refresh that is cut short ends after the close.
    if (this.#closed) return;
    if (this.#others.length === 0) this.#report([], true);
    const free = this.#others.filter(({ thread }) => !thread);
    this.latest = Promise.all(free.map((it) => this.#compareWith(it)));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#others.map(({ thread }) => thread?.terminate()));
  }

  /** A comparison that fails says nothing either way, so all stays as it was. */
  async #compareWith(other: Other): Promise<void> {
    const thread = new Thread<Comparer>(new URL("../compare/thread.js", import.meta.url), {
      name: "the comparison",
      workerData: undefined,
      resourceLimits: {},
      logger: this.#logger,
    });
    other.thread = thread;
    const { place, earlier, status } = other;
    try {
      const { keys, differences, lasting } = await thread.call("compare", [
        place,
        this.#settings,
        earlier,
      ]);
      if (lasting.length === 0 || earlier.length === REFRESHES - 1)
        other.conditions = cachesDiffer(status.other, lasting);
      other.earlier = [...earlier, keys].slice(1 - REFRESHES);
      other.status = { ...status, comparedAt: currentTime(), differences, error: null };
    } catch (error) {
      if (this.#closed) return;
      other.status = { ...status, differences: null, error: messageOf(error) };
      this.#logger.warn(
        { other: status.other, error: messageOf(error) },
        "the tables could not be compared",
      );
    }
    other.thread = undefined;
    void thread.terminate();
    const all = this.#others.map(({ conditions }) => conditions);
    this.#report(
      all.flatMap((it) => it ?? []),
      !all.includes(undefined),
    );
  }
}
