/** The records behind the served table, a row for each publication point. incremental/ defines their content. */
import { crc32 } from "node:zlib";
import type { Database } from "./database.js";

export interface RecordRow {
  point: number;
  parent: number;
  head: string;
  roas: Buffer;
}

export interface RecordChange {
  /** Each row is made only as it is written, since a first table has one for every CA. */
  put: (() => RecordRow)[];
  drop: number[];
}

export interface RecordStore {
  /** Children first. Throws a RangeError at a row that is altered. */
  all(): Iterable<RecordRow>;
  /** The JSON of the settings that the table was made under. */
  settings(): string | undefined;
  /** These two are for within a write. */
  change(change: RecordChange): void;
  clear(): void;
}

/** The row that holds the settings. No publication point has this number. */
export const SETTINGS_ROW = 0;

type Row = [point: number, parent: number, head: string, roas: Buffer, checksum: number | null];

const checksumOf = (head: string, roas: Buffer): number =>
  roas.length === 0 ? crc32(head) : crc32(roas, crc32(head));

function checked([point, parent, head, roas, checksum]: Row): RecordRow {
  if (checksum === null || checksum === checksumOf(head, roas))
    return { point, parent, head, roas };
  throw new RangeError(`the record of publication point ${point} is altered`);
}

export function recordStore(database: Database): RecordStore {
  const sql = {
    all: database.prepare("SELECT * FROM records WHERE point > 0 ORDER BY point DESC").raw(),
    one: database.prepare("SELECT * FROM records WHERE point = ?").raw(),
    put: database.prepare("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)"),
    drop: database.prepare("DELETE FROM records WHERE point = ?"),
    clear: database.prepare("DELETE FROM records"),
  };
  return {
    *all() {
      for (const row of sql.all.iterate()) yield checked(row as Row);
    },
    settings() {
      const row = sql.one.get(SETTINGS_ROW) as Row | undefined;
      return row && checked(row).head;
    },
    change({ put, drop }) {
      for (const point of drop) sql.drop.run(point);
      for (const row of put) {
        const { point, parent, head, roas } = row();
        sql.put.run(point, parent, head, roas, checksumOf(head, roas));
      }
    },
    clear: () => void sql.clear.run(),
  };
}
