/** What publication points last gave. Validation defines the content, and when it may be used again. */
import { crc32 } from "node:zlib";
import { DamageError } from "../base/errors.js";
import type { Database } from "./database.js";
import type { Writer } from "./writer.js";

export interface PointResultRow {
  generation: number;
  head: string;
  roas: Buffer;
}

export interface PointResultStore {
  get(point: number): PointResultRow | undefined;
  put(point: number, row: PointResultRow): void;
  setGeneration(point: number, generation: number): void;
  drop(point: number): void;
}

/** zlib starts afresh if it is given an empty buffer, so the text goes last. */
const checksumOf = ({ head, roas }: PointResultRow): number => crc32(head, crc32(roas));

export function pointResultStore(database: Database, writer: Writer): PointResultStore {
  const sql = {
    get: database
      .prepare("SELECT generation, head, roas, checksum FROM point_results WHERE point = ?")
      .raw(),
    put: database.prepare("INSERT OR REPLACE INTO point_results VALUES (?, ?, ?, ?, ?)"),
    setGeneration: database.prepare("UPDATE point_results SET generation = ? WHERE point = ?"),
    drop: database.prepare("DELETE FROM point_results WHERE point = ?"),
  };
  return {
    get(point) {
      const found = sql.get.get(point) as [number, string, Buffer, number] | undefined;
      if (!found) return undefined;
      const [generation, head, roas, checksum] = found;
      const row = { generation, head, roas };
      if (checksumOf(row) === checksum) return row;
      throw new DamageError(`the result of publication point ${point} is altered`);
    },
    put: (point, row) =>
      void writer.write(() =>
        sql.put.run(point, row.generation, row.head, row.roas, checksumOf(row)),
      ),
    setGeneration: (point, generation) =>
      void writer.write(() => sql.setGeneration.run(generation, point)),
    drop: (point) => void writer.write(() => sql.drop.run(point)),
  };
}
