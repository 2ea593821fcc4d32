/** Copies serials from the cache into the history database, each once. */
import { applyDelta, eachChange, invertDelta } from "../payloads/changes.js";
import { decodeDelta, decodePayloads, encodeDelta, encodePayloads } from "../payloads/codec.js";
import { type Delta, deltaBetween, joinDeltas } from "../payloads/delta.js";
import { buildSnapshot, type MergedPayloads, payloadsOf } from "../payloads/snapshot.js";
import type { Database } from "../store/database.js";
import { addCounts, type Counts, dropCountsBefore } from "../store/history/counts.js";
import {
  type EventStore,
  eventStore,
  type NewEvent,
  SERIAL_BYTES,
} from "../store/history/events.js";
import { type SerialRow, type SerialStore, serialStore } from "../store/history/serials.js";
import { decodeCauses, unknownCause } from "./causes.js";
import { advanceClock, type ClockReading, type Dating } from "./dating.js";
import { rebuildTable } from "./reader.js";

export interface HistoryLimits {
  days: number;
  bytes: number;
}

/** A serial that the cache has stored, and that may not be in the history yet. */
export interface PendingSerial {
  serial: number;
  /** Undefined for the first table of a database. */
  from?: { serial: number; delta: Uint8Array };
  causes: Uint8Array;
}

export interface CatchUp {
  /** Of the table that is served. */
  served: Omit<SerialRow, "time">;
  clock: ClockReading;
  /** Consecutive, and the last of them is the served one. */
  pending: PendingSerial[];
  counts?: Counts;
  /** The served table, which is sent only once it has been asked for. */
  payloads?: Uint8Array;
}

/** Below this, replaying deltas is quick however small the table is. */
const LEAST_REPLAY_BYTES = 500_000;

function* unexplained(delta: Delta): Generator<NewEvent> {
  const attribution = unknownCause("the cache's database was made anew, or restored");
  for (const { type, change, payload, before } of eachChange(delta))
    yield { type, change, payload, before, ...attribution };
}

export class Recorder {
  readonly #database: Database;
  readonly #limits: HistoryLimits;
  readonly #inTransaction: <T>(change: () => T) => T;
  readonly #serials: SerialStore;
  readonly #events: EventStore;

  constructor(database: Database, limits: HistoryLimits) {
    this.#database = database;
    this.#limits = limits;
    this.#inTransaction = database.transaction((change: () => unknown) => change()).immediate as <
      T,
    >(
      change: () => T,
    ) => T;
    this.#serials = serialStore(database);
    this.#events = eventStore(database);
  }

  /**
   * Gives false if it needs `payloads`: the history does not lead to these serials, or a whole table is due.
   * `lostBecause` says why an earlier history is gone.
   */
  catchUp(request: CatchUp, lostBecause?: string): boolean {
    const { served, pending: all, clock, counts, payloads } = request;
    const { session } = served;
    const recorded = all.findLastIndex(({ serial }) => this.#serials.has(session, serial));
    const pending = all.slice(recorded + 1);
    const [first] = pending;
    const newest = this.#serials.newest();
    const needed = first ? first.from?.serial : served.serial;
    const leadsThere = newest?.session === session && newest.serial === needed;
    if (!leadsThere && !payloads) return false;

    const { now, trustedNow } = this.#inTransaction(() => {
      const dating = advanceClock(this.#database, this.#serials, clock);
      if (!leadsThere) this.#startAgain({ ...request, pending }, payloads!, dating, lostBecause);
      for (const { serial, from, causes } of pending) {
        if (!from) continue;
        const { eventsOf, ...made } = decodeCauses(causes);
        const row = { time: dating.dateOf(made), session, serial };
        this.#add(row, from.delta, eventsOf(decodeDelta(from.delta)));
      }
      return dating;
    });
    const due = this.#serialDueAWholeTable();
    if (due !== undefined && !payloads) return false;
    this.#inTransaction(() => {
      if (due !== undefined) this.#serials.addWholeTable(due, payloads!);
      if (counts && now !== undefined) addCounts(this.#database, now, counts);
      const oldest = trustedNow - this.#limits.days * 86_400;
      dropCountsBefore(this.#database, oldest);
      this.#events.dropBefore(oldest);
      this.#events.shrinkTo(this.#limits.bytes);
    });
    return true;
  }

  /** Records the table that the pending deltas start from. */
  #startAgain(
    { served: { session, serial }, pending, clock }: CatchUp,
    payloads: Uint8Array,
    { dateOf, wholeUntil }: Dating,
    lostBecause: string | undefined,
  ): void {
    const deltas = pending.flatMap(({ from }) => (from ? decodeDelta(from.delta) : []));
    const table = (): MergedPayloads =>
      applyDelta(buildSnapshot(decodePayloads(payloads), 0), invertDelta(joinDeltas(deltas)));
    const [first] = pending;
    const present = { time: clock.frozenAt ?? clock.time, realTime: clock.time };
    const time = dateOf(first ? decodeCauses(first.causes) : present);
    const row = { time, session, serial: first?.from?.serial ?? first?.serial ?? serial };
    const newest = this.#serials.newest();
    const isNewDatabase = first !== undefined && !first.from;
    if (newest && (isNewDatabase || this.#serials.has(session, row.serial))) {
      // The cache's database is new or an older copy, so routers went straight from our newest table to this one.
      const delta = deltaBetween(rebuildTable(this.#serials, newest.id), table());
      this.#add(row, encodeDelta(delta), unexplained(delta));
      return;
    }
    if (newest) {
      const reason = "tables were served while it was off, or could not be written";
      const since = Math.min((wholeUntil ?? newest.time) + 1, time);
      this.#serials.addGap({ since, until: time, reason });
    } else if (lostBecause) this.#serials.addGap({ since: null, until: time, reason: lostBecause });
    const id = this.#serials.add(row, null);
    const whole = deltas.length === 0 ? payloads : encodePayloads(payloadsOf(table()));
    this.#serials.addWholeTable(id, whole);
  }

  #add(row: SerialRow, delta: Uint8Array, events: Iterable<NewEvent>): void {
    this.#serials.add(row, delta);
    this.#events.add(row.time, row.serial, events);
  }

  /** The ID of the newest serial, once the deltas since the last whole table take more room than that table. */
  #serialDueAWholeTable(): number | undefined {
    const id = this.#serials.newest()?.id;
    if (id === undefined) return undefined;
    const { tableBytes, deltaBytes, deltas } = this.#serials.sinceWholeTable(id);
    const isDue = deltaBytes + SERIAL_BYTES * deltas > Math.max(tableBytes, LEAST_REPLAY_BYTES);
    return isDue ? id : undefined;
  }
}
