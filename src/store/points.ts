/** The last good state: trust anchor certificates, and each publication point with the summaries of its objects. */
import { crc32 } from "node:zlib";
import { DamageError } from "../base/errors.js";
import type { Database } from "./database.js";
import type { AnchorCertificate } from "./fetched.js";
import type { ObjectStore } from "./objects.js";
import type { Writer } from "./writer.js";

export interface Entry {
  name: string;
  hash: string;
  object: number | null;
  /** JSON. */
  summary: string;
  /** What it counts against the CA's budget. */
  cost: number;
}

export interface PointHead {
  /** See `basisOf`. */
  basis: string;
  directory: string;
  manifest: string;
}

export interface StoredPoint extends PointHead {
  /** By name, the manifest among them. */
  entries: Map<string, Entry>;
}

type PointRow = [
  id: number,
  parent: number,
  key: string,
  digest: string | null,
  generation: number | null,
];

export interface PointStore {
  anchor(key: string): AnchorCertificate | undefined;
  keepAnchor(key: string, certificate: AnchorCertificate): void;
  /** The point's id, made if need be. It then counts as reached. */
  reach(parent: number, key: string): number;
  load(id: number): StoredPoint | undefined;
  hashes(id: number): [name: string, hash: string][];
  /** Writes only the entries that are not in `before` already. */
  keep(id: number, point: StoredPoint, before: StoredPoint | undefined): void;
  /** With the digest of what the reading has stored, and the generation in which that holds. */
  noteReading(id: number, digest: string, generation: number | null): void;
  /** Parents first. */
  reached(): PointRow[];
  /** For a point that costs more than it earns. Nothing pays for it while it is not reached. */
  setCostly(id: number, costly: boolean): void;
  /** A costly point loses its last good state at once. */
  markUnreached(id: number, now: number): void;
  unreachedSince(time: number): number[];
  /** The points above each point that has this file and is not reached, nearest first. */
  aboveUnreached(directory: string, name: string): number[];
  /** Of the points whose last good state has a file of this name. */
  directoriesWith(name: string): string[];
  /** With all the points below it. */
  remove(id: number): void;
}

type EntryRow = [
  name: string,
  hash: string,
  object: number | null,
  summary: string,
  checksum: number,
  cost: number,
];

export function pointStore(database: Database, writer: Writer, objects: ObjectStore): PointStore {
  const sql = {
    anchor: database.prepare("SELECT uri, certificate AS bytes FROM trust_anchors WHERE key = ?"),
    keepAnchor: database.prepare("INSERT OR REPLACE INTO trust_anchors VALUES (?, ?, ?)"),
    find: database
      .prepare("SELECT id, unreached_since FROM points WHERE parent = ? AND key = ?")
      .raw(),
    add: database.prepare("INSERT INTO points (parent, key) VALUES (?, ?)"),
    mark: database.prepare("UPDATE points SET unreached_since = ?, digest = NULL WHERE id = ?"),
    noteReading: database.prepare("UPDATE points SET digest = ?, generation = ? WHERE id = ?"),
    head: database
      .prepare(
        "SELECT basis, directory, manifest, entries FROM points WHERE id = ? AND basis NOT NULL",
      )
      .raw(),
    setHead: database.prepare(
      "UPDATE points SET basis = ?, directory = ?, manifest = ?, entries = ? WHERE id = ?",
    ),
    entries: database
      .prepare("SELECT name, hash, object, summary, checksum, cost FROM entries WHERE point = ?")
      .raw(),
    hashes: database.prepare("SELECT name, hash FROM entries WHERE point = ?").raw(),
    count: database.prepare("SELECT entries FROM points WHERE id = ? AND basis NOT NULL").pluck(),
    addEntry: database.prepare("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)"),
    dropEntry: database.prepare("DELETE FROM entries WHERE point = ? AND name = ?"),
    setCostly: database.prepare("UPDATE points SET costly = ? WHERE id = ?"),
    forgetCostly: database.prepare(
      "UPDATE points SET basis = NULL, costly = 0 WHERE id = ? AND costly",
    ),
    reached: database
      .prepare(
        "SELECT id, parent, key, digest, generation FROM points WHERE unreached_since IS NULL ORDER BY id",
      )
      .raw(),
    unreached: database.prepare("SELECT id FROM points WHERE unreached_since < ?").pluck(),
    above: database
      .prepare(`
        WITH RECURSIVE above (id) AS (
          SELECT parent FROM points INDEXED BY unreached_points CROSS JOIN entries ON point = points.id
          WHERE unreached_since IS NOT NULL AND directory = ? AND name = ?
          UNION SELECT parent FROM points JOIN above USING (id)
        ) SELECT id FROM above`)
      .pluck(),
    directoriesWith: database
      .prepare(
        "SELECT directory FROM points CROSS JOIN entries ON point = points.id WHERE name = ?",
      )
      .pluck(),
    children: database.prepare("SELECT id FROM points WHERE parent = ?").pluck(),
    dropEntries: database.prepare("DELETE FROM entries WHERE point = ?"),
    dropFindings: database.prepare("DELETE FROM findings WHERE owner = ?"),
    dropPoint: database.prepare("DELETE FROM points WHERE id = ?"),
  };

  /** Throws if the point has lost a row. */
  function checkedHashes(id: number): [name: string, hash: string][] {
    const hashes = sql.hashes.all(id) as [string, string][];
    if (hashes.length === (sql.count.get(id) ?? 0)) return hashes;
    throw new DamageError(`some entries of publication point ${id} are missing`);
  }

  function remove(id: number): void {
    for (const child of sql.children.all(id) as number[]) remove(child);
    for (const statement of [sql.dropEntries, sql.dropFindings, sql.dropPoint]) statement.run(id);
  }

  return {
    anchor: (key) => sql.anchor.get(key) as AnchorCertificate | undefined,
    keepAnchor: (key, { uri, bytes }) =>
      void writer.write(() => sql.keepAnchor.run(key, uri, bytes)),
    reach(parent, key) {
      const row = sql.find.get(parent, key) as [number, number | null] | undefined;
      if (!row) return Number(writer.write(() => sql.add.run(parent, key)).lastInsertRowid);
      if (row[1] !== null) writer.write(() => sql.mark.run(null, row[0]));
      return row[0];
    },
    load(id) {
      const head = sql.head.get(id) as [string, string, string, number] | undefined;
      if (!head) return undefined;
      const [basis, directory, manifest, count] = head;
      const entries = new Map<string, Entry>();
      for (const [name, hash, object, summary, checksum, cost] of sql.entries.all(
        id,
      ) as EntryRow[]) {
        if (crc32(summary) !== checksum)
          throw new DamageError(`the summary of ${directory}${name} is altered`);
        entries.set(name, { name, hash, object, summary, cost });
      }
      if (entries.size !== count) throw new DamageError(`some entries of ${directory} are missing`);
      return { basis, directory, manifest, entries };
    },
    hashes: checkedHashes,
    keep: (id, { basis, directory, manifest, entries }, before) =>
      writer.write(() => {
        sql.setHead.run(basis, directory, manifest, entries.size, id);
        for (const [name, entry] of before?.entries ?? []) {
          if (entries.get(name) !== entry) sql.dropEntry.run(id, name);
        }
        for (const [name, entry] of entries) {
          if (before?.entries.get(name) === entry) continue;
          objects.noteReference(entry.object);
          sql.addEntry.run(
            id,
            name,
            entry.hash,
            entry.object,
            entry.summary,
            crc32(entry.summary),
            entry.cost,
          );
        }
      }),
    noteReading: (id, digest, generation) =>
      void writer.write(() => sql.noteReading.run(digest, generation, id)),
    reached: () => sql.reached.all() as PointRow[],
    setCostly: (id, costly) => void writer.write(() => sql.setCostly.run(Number(costly), id)),
    markUnreached: (id, now) =>
      writer.write(() => {
        sql.mark.run(now, id);
        if (sql.forgetCostly.run(id).changes > 0) sql.dropEntries.run(id);
        sql.dropFindings.run(id);
      }),
    unreachedSince: (time) => sql.unreached.all(time) as number[],
    aboveUnreached: (directory, name) => sql.above.all(directory, name) as number[],
    directoriesWith: (name) => sql.directoriesWith.all(name) as string[],
    remove: (id) => writer.write(() => remove(id)),
  };
}
