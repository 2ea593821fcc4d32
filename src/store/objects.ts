/** The bytes of objects, each stored once, and shared between repositories and last good states. */
import { hash } from "node:crypto";
import { DamageError } from "../base/errors.js";
import { BATCH_ROWS, type Database } from "./database.js";
import type { Writer } from "./writer.js";

export interface ObjectStore {
  /** For use inside a write that also stores a reference to it. */
  insert(bytes: Buffer, sha256: string): number;
  /** Keeps it until the next collection, and after that if something refers to it by then. */
  hold(bytes: Buffer, sha256: string): number;
  /** For use inside the write that stores a reference to an object that was held. */
  noteReference(id: number | null): void;
  read(id: number | null, sha256: string): Buffer;
  /** Only while no publication point is being read: a reading holds ids that it has not stored yet. */
  collect(): void;
}

const prefixOf = (sha256: string): string => sha256.slice(0, 16);

export function objectStore(database: Database, writer: Writer): ObjectStore {
  const sql = {
    insert: database.prepare("INSERT INTO objects VALUES (?, ?)"),
    lastId: database.prepare("SELECT ifnull(max(id), 0) FROM objects").pluck(),
    select: database.prepare("SELECT bytes FROM objects WHERE id = ?").pluck(),
    find: database.prepare("SELECT object FROM object_hashes WHERE prefix = unhex(?)").pluck(),
    index: database.prepare("INSERT OR IGNORE INTO object_hashes VALUES (unhex(?), ?)"),
    reindex: database.prepare("UPDATE object_hashes SET object = ? WHERE prefix = unhex(?)"),
    loosen: database.prepare("INSERT OR IGNORE INTO loose_objects VALUES (?)"),
    lastOfBatch: database
      .prepare(`SELECT max(id) FROM (SELECT id FROM loose_objects ORDER BY id LIMIT ${BATCH_ROWS})`)
      .pluck(),
    unused: database
      .prepare(`
        SELECT id FROM loose_objects AS loose WHERE id <= ?
        AND NOT EXISTS (SELECT 1 FROM entries WHERE object = loose.id)
        AND NOT EXISTS (SELECT 1 FROM files WHERE object = loose.id)`)
      .pluck(),
    remove: database.prepare("DELETE FROM objects WHERE id = ?"),
    unindex: database.prepare("DELETE FROM object_hashes WHERE prefix = unhex(?) AND object = ?"),
    dropBatch: database.prepare("DELETE FROM loose_objects WHERE id <= ?"),
  };
  const bytesOf = (id: number | null): Buffer | undefined =>
    sql.select.get(id) as Buffer | undefined;

  let lastId = sql.lastId.get() as number;
  /** Nearly all get their reference before the commit, and so never need a row in loose_objects. */
  const held = new Set<number>();

  function loosenHeld(): void {
    for (const id of held) sql.loosen.run(id);
    held.clear();
  }
  writer.beforeEachCommit(loosenHeld);

  function insert(bytes: Buffer, sha256: string): number {
    const prefix = prefixOf(sha256);
    const id = lastId + 1;
    if (sql.index.run(prefix, id).changes === 0) {
      const known = sql.find.get(prefix) as number;
      // The index has only a part of the hash, so the bytes decide.
      if (bytesOf(known)?.equals(bytes)) return known;
      sql.reindex.run(id, prefix);
    }
    sql.insert.run(id, bytes);
    lastId = id;
    return id;
  }

  function remove(id: number): void {
    const bytes = bytesOf(id);
    if (bytes) sql.unindex.run(prefixOf(hash("sha256", bytes, "hex")), id);
    sql.remove.run(id);
  }

  return {
    insert,
    hold: (bytes, sha256) =>
      writer.write(() => {
        const id = insert(bytes, sha256);
        held.add(id);
        return id;
      }),
    noteReference(id) {
      if (id !== null) held.delete(id);
    },
    read(id, sha256) {
      const bytes = bytesOf(id);
      if (bytes && hash("sha256", bytes, "hex") === sha256) return bytes;
      throw new DamageError(`the stored object ${sha256} is missing or altered`);
    },
    collect() {
      if (held.size > 0) writer.write(loosenHeld);
      for (let last = sql.lastOfBatch.get(); last !== null; last = sql.lastOfBatch.get()) {
        writer.write(() => {
          for (const id of sql.unused.all(last) as number[]) remove(id);
          sql.dropBatch.run(last);
        });
      }
    },
  };
}
