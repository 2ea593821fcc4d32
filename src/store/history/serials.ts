/** The tables that were served, as whole tables and deltas, and the times for which they are known. */
import type { Database } from "../database.js";
import { joinPieces, piecesOf } from "../pieces.js";
import type { HistoryExtent, HistoryGap } from "./query.js";

export interface SerialRow {
  time: number;
  session: number;
  serial: number;
}

export interface StoredSerial extends SerialRow {
  id: number;
}

/** The session IDs of RTR versions 1 and 2, as one number. */
export function sessionNumber([, v1, v2]: readonly [number, number, number]): number {
  return v1 * 0x1_0000 + v2;
}

export interface SerialStore {
  newest(): StoredSerial | undefined;
  /** The one that was being served at this time. */
  at(time: number): StoredSerial | undefined;
  has(session: number, serial: number): boolean;
  /** Gives its ID. */
  add(row: SerialRow, delta: Uint8Array | null): number;
  addWholeTable(id: number, payloads: Uint8Array): void;
  /** The last whole table up to a serial, and the deltas from there to that serial. */
  partsOf(id: number): { payloads: Buffer | undefined; deltas: Buffer[] };
  /** The sizes of the last whole table up to a serial and of the deltas after it, and the number of those. */
  sinceWholeTable(id: number): { tableBytes: number; deltaBytes: number; deltas: number };
  addGap(gap: HistoryGap): void;
  extent(): HistoryExtent;
}

export function serialStore(database: Database): SerialStore {
  const columns = "id, time, session, serial";
  const lastWholeTable = `
    SELECT serial_id, sum(length(payloads)) AS tableBytes FROM whole_tables WHERE serial_id <= ?
    GROUP BY 1 ORDER BY 1 DESC LIMIT 1`;
  const sql = {
    newest: database.prepare(`SELECT ${columns} FROM serials ORDER BY id DESC LIMIT 1`),
    at: database.prepare(
      `SELECT ${columns} FROM serials WHERE +time <= ? ORDER BY id DESC LIMIT 1`,
    ),
    has: database.prepare("SELECT 1 FROM serials WHERE session = ? AND serial = ?"),
    add: database.prepare("INSERT INTO serials (time, session, serial, delta) VALUES (?, ?, ?, ?)"),
    addWhole: database.prepare("INSERT INTO whole_tables (serial_id, payloads) VALUES (?, ?)"),
    lastWhole: database.prepare(lastWholeTable).raw(),
    pieces: database
      .prepare("SELECT payloads FROM whole_tables WHERE serial_id = ? ORDER BY rowid")
      .pluck(),
    deltas: database
      .prepare("SELECT delta FROM serials WHERE id > ? AND id <= ? ORDER BY id")
      .pluck(),
    since: database.prepare(`
      SELECT tableBytes, total(length(delta)) AS deltaBytes, count(id) AS deltas
      FROM (${lastWholeTable}) LEFT JOIN serials ON id > serial_id`),
    addGap: database.prepare("INSERT INTO gaps VALUES (@since, @until, @reason)"),
    gaps: database.prepare("SELECT since, until, reason FROM gaps ORDER BY rowid DESC LIMIT 100"),
    start: database
      .prepare("SELECT max(ifnull((SELECT time FROM horizon), 0), (SELECT min(time) FROM serials))")
      .pluck(),
  };
  return {
    newest: () => sql.newest.get() as StoredSerial | undefined,
    at: (time) => sql.at.get(time) as StoredSerial | undefined,
    has: (session, serial) => sql.has.get(session, serial) !== undefined,
    add: ({ time, session, serial }, delta) =>
      Number(sql.add.run(time, session, serial, delta).lastInsertRowid),
    addWholeTable(id, payloads) {
      for (const piece of piecesOf(payloads)) sql.addWhole.run(id, piece);
    },
    partsOf(id) {
      const [wholeId = id, size] = (sql.lastWhole.get(id) ?? []) as [number?, number?];
      const payloads =
        size === undefined
          ? undefined
          : joinPieces(sql.pieces.iterate(wholeId) as Iterable<Buffer>, size);
      return { payloads, deltas: sql.deltas.all(wholeId, id) as Buffer[] };
    },
    sinceWholeTable: (id) => sql.since.get(id) as ReturnType<SerialStore["sinceWholeTable"]>,
    addGap: (gap) => void sql.addGap.run(gap),
    extent: () => ({
      completeSince: sql.start.get() as number | null,
      gaps: sql.gaps.all() as HistoryGap[],
    }),
  };
}
