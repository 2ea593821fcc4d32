/** Adding events, and dropping them by age and by size. */
import { parsePrefix } from "../../resources/prefix.js";
import type { Database } from "../database.js";
import type { Cause, HistoryEvent } from "./query.js";
import { prefixKey } from "./search.js";

export interface Reason {
  cause: Cause;
  uri: string | null;
  detail: string;
  /** Whose share of the history the event counts against: one CA, or one party's whole subtree. */
  owner: string;
}

export interface NewEvent extends Pick<HistoryEvent, "type" | "change" | "payload" | "before"> {
  /** Events that have one reason have the same object here. */
  reason: Reason;
  /** The object that gave the payload. */
  object: string | null;
}

export interface EventStore {
  add(time: number, serial: number, events: Iterable<NewEvent>): void;
  dropBefore(time: number): void;
  /** The owners that take the most room lose their oldest events, until all fit. */
  shrinkTo(bytes: number): void;
}

/** What a serial takes besides its delta. The same again stands for its share of a whole table. */
export const SERIAL_BYTES = 2000;
/** A row with its indexes. */
const ROW_BYTES = 150;
/** A payload is in its event, in its serial's delta, and at most once more in a whole table. */
const COPIES = 3;
/** Gaps each start with a whole table, which no owner pays for. */
const GAPS_KEPT = 20;

/** The most that any owner may keep, if all together may keep `bytes`. */
function fairShare(sizes: readonly number[], bytes: number): number {
  let left = bytes;
  for (const [i, size] of sizes.toSorted((a, b) => a - b).entries()) {
    const share = left / (sizes.length - i);
    if (size > share) return share;
    left -= size;
  }
  return Infinity;
}

export function eventStore(database: Database): EventStore {
  const sql = {
    addReason: database.prepare("INSERT INTO reasons VALUES (NULL, ?, ?, ?, ?, 0)"),
    setBytes: database.prepare("UPDATE reasons SET bytes = ? WHERE id = ?"),
    addEvent: database.prepare(
      "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    ),
    total: database.prepare("SELECT total(bytes) FROM reasons").pluck(),
    owners: database.prepare("SELECT owner, total(bytes) FROM reasons GROUP BY owner").raw(),
    ofOwner: database
      .prepare("SELECT id, time, bytes FROM reasons WHERE owner = ? ORDER BY id")
      .raw(),
    older: database.prepare("SELECT id, time, bytes FROM reasons WHERE time < ?").raw(),
    dropEvents: database.prepare("DELETE FROM events WHERE reason = ?"),
    dropReason: database.prepare("DELETE FROM reasons WHERE id = ?"),
    moveHorizon: database.prepare("UPDATE horizon SET time = max(ifnull(time, 0), ?)"),
    oldestGapKept: database
      .prepare("SELECT until FROM gaps ORDER BY rowid DESC LIMIT 1 OFFSET ?")
      .pluck(),
    dropGaps: database.prepare("DELETE FROM gaps WHERE until < (SELECT time FROM horizon)"),
    firstNeeded: database
      .prepare(`
        SELECT ifnull(max(serial_id), 0) FROM whole_tables JOIN serials ON serials.id = serial_id
        WHERE time <= (SELECT time FROM horizon)`)
      .pluck(),
    dropSerials: database.prepare("DELETE FROM serials WHERE id < ?"),
    dropTables: database.prepare("DELETE FROM whole_tables WHERE serial_id < ?"),
  };
  type ReasonRow = [id: number, time: number, bytes: number];
  /** Counted once, and then kept up. A store is not used again after a transaction has failed. */
  let total: number | undefined;

  function drop([id, , bytes]: ReasonRow): void {
    sql.dropEvents.run(id);
    sql.dropReason.run(id);
    if (total !== undefined) total -= bytes;
  }

  /** No table before this time will be asked for again. */
  function moveHorizon(time: number): void {
    sql.moveHorizon.run(time);
    sql.dropGaps.run();
    const first = sql.firstNeeded.get();
    sql.dropSerials.run(first);
    sql.dropTables.run(first);
  }

  return {
    add(time, serial, events) {
      const rows = new Map<Reason, { id: number | bigint; bytes: number }>();
      for (const { type, change, payload, before, reason, object } of events) {
        const { cause, uri, detail, owner } = reason;
        let row = rows.get(reason);
        if (!row) {
          const id = sql.addReason.run(time, uri, detail, owner).lastInsertRowid;
          const texts = 2 * (uri?.length ?? 0) + detail.length + 2 * owner.length;
          row = { id, bytes: ROW_BYTES + texts + (rows.size === 0 ? 2 * SERIAL_BYTES : 0) };
          rows.set(reason, row);
        }
        const text = JSON.stringify(payload);
        const beforeText = before ? JSON.stringify(before) : null;
        const prefix = payload.prefix === undefined ? null : prefixKey(parsePrefix(payload.prefix));
        const own = object === uri ? null : object;
        const found = [payload.asn, prefix, payload.ta ?? null, own];
        sql.addEvent.run(time, serial, type, change, cause, row.id, ...found, text, beforeText);
        row.bytes +=
          ROW_BYTES + COPIES * (text.length + (beforeText?.length ?? 0)) + 2 * (own?.length ?? 0);
      }
      for (const { id, bytes } of rows.values()) {
        sql.setBytes.run(bytes, id);
        if (total !== undefined) total += bytes;
      }
    },
    dropBefore(time) {
      for (const row of sql.older.all(time) as ReasonRow[]) drop(row);
      moveHorizon(Math.max(time, (sql.oldestGapKept.get(GAPS_KEPT) as number | undefined) ?? 0));
    },
    shrinkTo(bytes) {
      total ??= sql.total.get() as number;
      if (total <= bytes) return;
      const owners = sql.owners.all() as [string, number][];
      // A tenth to spare, so that this is not done again for every serial.
      const share = fairShare(
        owners.map(([, size]) => size),
        0.9 * bytes,
      );
      let newestDropped = 0;
      for (const [owner, size] of owners.filter(([, size]) => size > share)) {
        let left = size;
        for (const row of sql.ofOwner.all(owner) as ReasonRow[]) {
          if (left <= share) break;
          drop(row);
          const [, time, rowBytes] = row;
          left -= rowBytes;
          newestDropped = Math.max(newestDropped, time);
        }
      }
      moveHorizon(newestDropped);
    },
  };
}
