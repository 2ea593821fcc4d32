/** Writes each version of a picked route to the route history. No failure here reaches the live routes. */
import { InputError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import { currentTime } from "../../base/time.js";
import { HistoryUnavailable } from "../../history/history.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { describeFailure, isDamage, routeDatabase, setAside } from "../../store/database.js";
import { type RouteHistoryLimits, RouteHistoryWriter } from "../../store/route-history/writer.js";
import type { Failure } from "../../verify/verdicts.js";
import type { FeedReport } from "../reports.js";
import type { Ribs } from "../rib/ribs.js";
import type { RouteEnd } from "../rib/route-ends.js";
import { isPending } from "../rib/states.js";

interface Version {
  readonly row: number;
  readonly since: number;
  readonly path: number;
  states: number;
  accepted: boolean | null;
}

export interface RecorderSettings extends RouteHistoryLimits {
  readonly dataDir: string;
}

/** So long after a route has come, its signatures and its acceptance only complete what is known of it. */
const SETTLE_SECONDS = 2;
const RETRY_MILLISECONDS = 30_000;

export class RouteRecorder {
  /** Why nothing is being recorded. */
  error: string | null = null;
  readonly #settings: RecorderSettings;
  readonly #ribs: Ribs;
  readonly #snapshot: () => Snapshot;
  readonly #logger: Logger;
  readonly #versions = new Map<number, Version>();
  readonly #unsure = new Set<number>();
  #writer: RouteHistoryWriter | undefined;
  #retryAt = 0;

  constructor(settings: RecorderSettings, ribs: Ribs, snapshot: () => Snapshot, logger: Logger) {
    [this.#settings, this.#ribs, this.#snapshot, this.#logger] = [settings, ribs, snapshot, logger];
    this.resume();
  }

  /** Opens the database, if it is closed. Gives true if the picked routes must then be noted anew. */
  resume(): boolean {
    if (this.#writer || performance.now() < this.#retryAt) return false;
    try {
      this.#writer = new RouteHistoryWriter(this.#settings, currentTime());
      this.error = null;
    } catch (error) {
      this.#fail(error);
    }
    return this.#writer !== undefined;
  }

  /** `failures` may be given if they are at hand. */
  note(route: number, states: number, failures?: readonly Failure[]): void {
    if (!this.#writer) return;
    const ribs = this.#ribs;
    const [path, accepted, now] = [ribs.store.pathOf(route), ribs.accepted(route), currentTime()];
    const last = this.#versions.get(route);
    const samePath = last?.path === path;
    if (samePath && last.states === states && last.accepted === accepted) return;
    const text = JSON.stringify(ribs.describe(route, states, this.#snapshot(), { failures }));
    if (samePath && completes(last, states, now)) {
      Object.assign(last, { states, accepted });
      this.#writer.amend(last.row, text);
    } else {
      const row = this.#writer.begin(ribs.store.prefixOf(route), text, now, last?.row);
      this.#versions.set(route, { row, since: now, path, states, accepted });
    }
    if (this.#writer.isFull) this.#flush();
  }

  end(route: number, end: RouteEnd): void {
    const last = this.#versions.get(route);
    if (!last) return;
    this.#versions.delete(route);
    this.#writer?.end(last.row, end, currentTime());
    if (this.#writer?.isFull) this.#flush();
  }

  /** A rejection is noted later, since the route is often withdrawn before policy a moment after. */
  acceptanceMayChange(route: number): void {
    const last = this.#versions.get(route);
    if (last?.accepted) this.#unsure.add(route);
    else if (last) this.note(route, last.states);
  }

  noteRejections(): void {
    for (const [route, { accepted }] of this.#versions)
      if (accepted === null) this.#unsure.add(route);
  }

  /** Writes what has gathered. */
  write(feeds: readonly FeedReport[]): void {
    for (const route of this.#unsure) {
      const last = this.#versions.get(route);
      if (last) this.note(route, last.states);
    }
    this.#unsure.clear();
    this.#writer?.noteFeeds(feeds, currentTime());
    this.#flush();
  }

  read<T>(question: (writer: RouteHistoryWriter) => T): T {
    this.#flush();
    try {
      if (this.#writer) return question(this.#writer);
    } catch (error) {
      if (error instanceof InputError) throw error;
      this.#fail(error);
    }
    throw new HistoryUnavailable(`the route history cannot be used: ${this.error}`);
  }

  close(): void {
    this.#flush(true);
    this.#writer?.close();
  }

  #flush(isLast = false): void {
    try {
      this.#writer?.flush(currentTime(), isLast);
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(failure: unknown): void {
    const { dataDir } = this.#settings;
    this.#writer?.close();
    this.#writer = undefined;
    this.#versions.clear();
    this.#retryAt = performance.now() + RETRY_MILLISECONDS;
    const error = describeFailure(failure, dataDir);
    const movedTo = isDamage(failure) ? setAside(dataDir, routeDatabase) : undefined;
    if (movedTo) this.#retryAt = 0;
    if (error !== this.error) this.#logger.error({ error, movedTo }, "routes cannot be recorded");
    this.error = error;
  }
}

/** Whether only more has become known of the same version. */
function completes(last: Version, states: number, now: number): boolean {
  const isNew = now - last.since <= SETTLE_SECONDS;
  if (last.states !== states) return isNew && isPending(last.states);
  return last.accepted === null || (isNew && !last.accepted);
}
