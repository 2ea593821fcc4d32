/** Questions to a history database. They only read, so they also work beside a running cache. */
import { isDeepStrictEqual } from "node:util";
import { DamageError, InputError } from "../base/errors.js";
import { currentTime, formatTime } from "../base/time.js";
import { applyDelta } from "../payloads/changes.js";
import { decodeDelta, decodePayloads } from "../payloads/codec.js";
import { joinDeltas } from "../payloads/delta.js";
import type { Payloads } from "../payloads/payloads.js";
import { buildSnapshot, type MergedPayloads, payloadsOf } from "../payloads/snapshot.js";
import { type Database, historyDatabase, readDatabase } from "../store/database.js";
import { readClock } from "../store/history/clock.js";
import { countsSince } from "../store/history/counts.js";
import type {
  CountSeries,
  HistoryEvent,
  HistoryPage,
  HistoryQuery,
  HistorySummary,
} from "../store/history/query.js";
import { countEvents, searchEvents, summariseEvents } from "../store/history/search.js";
import { type SerialStore, type StoredSerial, serialStore } from "../store/history/serials.js";

/** The table as it was served from `time` on. */
export interface EarlierTable extends StoredSerial {
  /** Undefined if the asker holds this table already. */
  payloads: Payloads | undefined;
  /** Whether the time lies after the last recording, so that the cache may have gone on without it. */
  isAfterLastRecording: boolean;
}

export function notInHistory(at: number, why: string): InputError {
  return new InputError(`the table of ${formatTime(at)} is not known: ${why}`);
}

export function rebuildTable(serials: SerialStore, id: number): MergedPayloads {
  const { payloads, deltas } = serials.partsOf(id);
  if (!payloads) throw new DamageError("a whole table is missing from the history");
  // As at time 0, so that nothing expires: the deltas already withdraw what had expired.
  return applyDelta(
    buildSnapshot(decodePayloads(payloads), 0),
    joinDeltas(deltas.map(decodeDelta)),
  );
}

export class HistoryReader {
  readonly #database: Database;
  /** Reads in one transaction, since another process may be writing. */
  readonly #atOnce: <T>(read: () => T) => T;
  readonly #serials: SerialStore;

  constructor(database: Database) {
    this.#database = database;
    const transaction = database.transaction((read: () => unknown) => read());
    this.#atOnce = transaction as <T>(read: () => T) => T;
    this.#serials = serialStore(database);
  }

  search(query: HistoryQuery): HistoryPage {
    return this.#atOnce(() => ({
      ...searchEvents(this.#database, query),
      total: countEvents(this.#database, query),
      ...this.#serials.extent(),
    }));
  }

  summarise(query: HistoryQuery): HistorySummary {
    return this.#atOnce(() => ({
      ...summariseEvents(this.#database, query),
      ...this.#serials.extent(),
    }));
  }

  counts(since: number): CountSeries[] {
    return countsSince(this.#database, since);
  }

  /** The events of several searches. */
  gather(queries: readonly HistoryQuery[]): HistoryEvent[] {
    return this.#atOnce(() =>
      queries.flatMap((query) => searchEvents(this.#database, query).events),
    );
  }

  /** Throws an InputError for a time before the history, before a dropped event, in a gap, or still to come. */
  tableAt({ at, held }: { at: number; held?: StoredSerial | undefined }): EarlierTable {
    return this.#atOnce(() => {
      const recordedUntil = readClock(this.#database).time ?? 0;
      if (at > Math.max(recordedUntil, currentTime()))
        throw notInHistory(at, "that time is still to come");
      const { completeSince, gaps } = this.#serials.extent();
      const gap = gaps.find(({ since, until }) => (since ?? -Infinity) <= at && at < until);
      if (gap)
        throw notInHistory(
          at,
          `the history has a gap until ${formatTime(gap.until)}, since ${gap.reason}`,
        );
      if (completeSince === null) throw notInHistory(at, "the history is empty");
      const row = at < completeSince ? undefined : this.#serials.at(at);
      if (!row)
        throw notInHistory(at, `the history is whole only from ${formatTime(completeSince)}`);
      // Only a clock that is behind dates a table after the last recording.
      if (row.time > recordedUntil) throw notInHistory(at, "the clock was wrong");
      const payloads = isDeepStrictEqual(row, held)
        ? undefined
        : payloadsOf(rebuildTable(this.#serials, row.id));
      return { ...row, payloads, isAfterLastRecording: at > recordedUntil };
    });
  }
}

/** For a command that reads the history in a data directory. Undefined if there is none. */
export function readHistory<T>(dataDir: string, read: (reader: HistoryReader) => T): T | undefined {
  return readDatabase(
    dataDir,
    "the history",
    (database) => database && read(new HistoryReader(database)),
    historyDatabase,
  );
}

export function noHistory(dataDir: string): InputError {
  const advice =
    'run "pathlet serve" or "pathlet validate" first, with --history-days above 0, or ask a running cache with --cache';
  return new InputError(`there is no history in ${dataDir}; ${advice}`, { code: "no-table" });
}
