/** What routers were last given, as named parts that change together. The cache defines the parts. */
import { crc32 } from "node:zlib";
import { DamageError } from "../base/errors.js";
import type { Database } from "./database.js";
import { joinPieces, piecesOf } from "./pieces.js";

export interface ServedChange {
  put: Map<string, Uint8Array>;
  /** Every part that is in neither is dropped. */
  keep: string[];
}

type PartRow = [part: string, checksum: number, size: number];

/** This also reads an earlier release's database, as a command may before it is migrated. */
export function readServed(database: Database, only: string | null = null): Map<string, Buffer> {
  const list = database
    .prepare(
      "SELECT part, checksum, sum(length(bytes)) FROM served WHERE part = ifnull(?, part) GROUP BY part",
    )
    .raw();
  const pieces = database.prepare("SELECT bytes FROM served WHERE part = ? ORDER BY rowid").pluck();
  const read = ([part, checksum, size]: PartRow): [string, Buffer] => {
    const bytes = joinPieces(pieces.iterate(part) as Iterable<Buffer>, size);
    if (crc32(bytes) !== checksum) throw new DamageError(`the stored table's "${part}" is altered`);
    return [part, bytes];
  };
  // One transaction, so that the parts belong together even while a cache is writing.
  return database.transaction(() => new Map((list.all(only) as PartRow[]).map(read)))();
}

export function writeServed(database: Database, { put, keep }: ServedChange): void {
  database
    .prepare("DELETE FROM served WHERE part NOT IN (SELECT value FROM json_each(?))")
    .run(JSON.stringify(keep));
  const insert = database.prepare("INSERT INTO served VALUES (NULL, ?, ?, ?)");
  for (const [part, bytes] of put) {
    const checksum = crc32(bytes);
    for (const piece of piecesOf(bytes)) insert.run(part, checksum, piece);
  }
}
