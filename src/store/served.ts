/** What routers were last given, as named parts that change together. The cache defines the parts. */
import { crc32 } from "node:zlib";
import { appendTo } from "../collections.js";
import { DamageError } from "../errors.js";
import type { Database } from "./database.js";
import { joinPieces, piecesOf } from "./pieces.js";

export interface ServedChange {
  put: Map<string, Uint8Array>;
  /** Every part that is in neither is dropped. */
  keep: string[];
}

/** One statement, so the parts belong together even while a cache is writing. */
export function readServed(database: Database): Map<string, Buffer> {
  // This also reads an earlier release's database, as a command may before it is migrated.
  const rows = database
    .prepare("SELECT part, checksum, bytes FROM served ORDER BY rowid")
    .raw()
    .all();
  const pieces = new Map<string, Buffer[]>();
  const checksums = new Map<string, number>();
  for (const [part, checksum, bytes] of rows as [string, number, Buffer][]) {
    appendTo(pieces, part, bytes);
    checksums.set(part, checksum);
  }
  const parts = new Map<string, Buffer>();
  for (const [part, list] of pieces) {
    const bytes = joinPieces(list);
    if (!bytes || crc32(bytes) !== checksums.get(part))
      throw new DamageError(`the stored table's "${part}" is altered`);
    parts.set(part, bytes);
  }
  return parts;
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
