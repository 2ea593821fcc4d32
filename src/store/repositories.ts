/**
 * What was fetched, kept per repository so that none can touch another's files. An update is staged
 * in a listing of its own while it streams in, and takes effect in one step or not at all.
 */
import { BATCH_ROWS, type Database } from "./database.js";
import type { Directory } from "./fetched.js";
import { type GenerationStore, generationStore } from "./generations.js";
import type { ObjectStore } from "./objects.js";
import type { Writer } from "./writer.js";

export interface RepositoryRow {
  uri: string;
  listing: number | null;
  /** JSON. Its member `excess`, if any, is what it holds beyond what its transfers have earned. */
  position: string | null;
  lastAttempt: number | null;
  lastSuccess: number | null;
}

export interface NewFile {
  hash: string;
  size: number;
  /** Absent if it is too large to keep, or is padding. */
  bytes?: Buffer;
}

export interface Staging {
  /** The file as it would be if the update took effect now. */
  held(directory: string, name: string): NewFile | undefined;
  /** False, and nothing done, if this update has already published the file. */
  add(directory: string, name: string, file: NewFile): boolean;
  /** Replaces the file, or withdraws it. */
  change(directory: string, name: string, file: NewFile | undefined): void;
  /** What was staged becomes the whole repository. */
  replace(position: string): void;
  /** The delta that was staged last is whole, and stays even if the next one breaks off. */
  completeDelta(): void;
  /** The complete deltas are laid over the repository. Gives the directories that this touches. */
  merge(position: string): string[];
  discard(): void;
}

export interface RepositoryStore {
  generations: GenerationStore;
  get(uri: string): RepositoryRow;
  noteAttempt(uri: string, at: number, lastSuccess: number | null): void;
  setPosition(uri: string, position: string): void;
  stage(uri: string): Staging;
  open(uri: string, directory: string): Directory;
  /** Those that were last tried before this time, and those that hold an excess. */
  removable(time: number): string[];
  remove(uri: string): void;
}

type FileRow = [hash: string | null, size: number, object: number | null];
type ListedRow = [directory: string, name: string, ...FileRow];

const key = "listing = ? AND directory = ? AND name = ?";

export function repositoryStore(
  database: Database,
  writer: Writer,
  objects: ObjectStore,
): RepositoryStore {
  const sql = {
    get: database.prepare(`
      SELECT uri, listing, position, last_attempt AS lastAttempt, last_success AS lastSuccess
      FROM repositories WHERE uri = ?`),
    listing: database.prepare("SELECT listing FROM repositories WHERE uri = ?").pluck(),
    attempt: database.prepare(`
      INSERT INTO repositories (uri, last_attempt, last_success) VALUES (?, ?, ?) ON CONFLICT
      DO UPDATE SET last_attempt = excluded.last_attempt, last_success = excluded.last_success`),
    point: database.prepare(`
      INSERT INTO repositories (uri, listing, position) VALUES (?, ?, ?) ON CONFLICT
      DO UPDATE SET listing = excluded.listing, position = excluded.position`),
    removable: database
      .prepare(
        "SELECT uri FROM repositories WHERE ifnull(last_attempt, 0) < ? OR position ->> 'excess' > 0",
      )
      .pluck(),
    remove: database.prepare("DELETE FROM repositories WHERE uri = ?"),
    file: database.prepare(`SELECT hash, size, object FROM files WHERE ${key}`).raw(),
    addFile: database.prepare("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?)"),
    dropFile: database.prepare(`DELETE FROM files WHERE ${key}`),
    someFiles: database
      .prepare(
        `SELECT directory, name, hash, size, object FROM files WHERE listing = ? LIMIT ${BATCH_ROWS}`,
      )
      .raw(),
    dropSomeFiles: database.prepare(`
      DELETE FROM files WHERE listing = @listing AND (directory, name) IN
        (SELECT directory, name FROM files WHERE listing = @listing LIMIT ${BATCH_ROWS})`),
    nextListing: database.prepare("SELECT min(listing) FROM files WHERE listing > ?").pluck(),
    listings: database
      .prepare("SELECT listing FROM repositories WHERE listing IS NOT NULL")
      .pluck(),
  };

  const generations = generationStore(database, writer);

  function dropListing(listing: number | null): void {
    let dropped = BATCH_ROWS;
    while (dropped === BATCH_ROWS) dropped = sql.dropSomeFiles.run({ listing }).changes;
  }

  // What an interrupted update staged is dropped here.
  const live = new Set(sql.listings.all() as number[]);
  for (let at = sql.nextListing.get(0); at !== null; at = sql.nextListing.get(at)) {
    if (!live.has(at as number)) writer.write(() => dropListing(at as number));
  }
  let lastListing = [...live].reduce((last, listing) => Math.max(last, listing), 0);

  function get(uri: string): RepositoryRow {
    const row = sql.get.get(uri) as RepositoryRow | undefined;
    return row ?? { uri, listing: null, position: null, lastAttempt: null, lastSuccess: null };
  }

  function find(listing: number | null, directory: string, name: string): FileRow | undefined {
    return listing === null
      ? undefined
      : (sql.file.get(listing, directory, name) as FileRow | undefined);
  }

  /** Lays one listing over another, and empties the first. Gives the directories that it had. */
  function moveFiles(from: number, to: number | null, keepWithdrawals: boolean): string[] {
    const directories = new Set<string>();
    for (;;) {
      const rows = sql.someFiles.all(from) as ListedRow[];
      if (rows.length === 0) return [...directories];
      for (const [directory, name, hash, size, object] of rows) {
        directories.add(directory);
        sql.dropFile.run(from, directory, name);
        sql.dropFile.run(to, directory, name);
        if (hash !== null || keepWithdrawals)
          sql.addFile.run(to, directory, name, hash, size, object);
      }
    }
  }

  function stage(uri: string): Staging {
    const current = get(uri).listing;
    const [complete, staged] = [++lastListing, ++lastListing];
    const put = (directory: string, name: string, file: NewFile | undefined): void => {
      const [heldHash, , heldObject] = (file && find(current, directory, name)) ?? [];
      const object =
        (heldHash === file?.hash ? heldObject : null) ??
        (file?.bytes && objects.insert(file.bytes, file.hash));
      sql.addFile.run(staged, directory, name, file?.hash ?? null, file?.size ?? 0, object ?? null);
    };
    return {
      held(directory, name) {
        const [hash, size = 0] =
          find(staged, directory, name) ??
          find(complete, directory, name) ??
          find(current, directory, name) ??
          [];
        return hash ? { hash, size } : undefined;
      },
      add(directory, name, file) {
        if (find(staged, directory, name)) return false;
        writer.write(() => put(directory, name, file));
        return true;
      },
      change: (directory, name, file) =>
        writer.write(() => {
          sql.dropFile.run(staged, directory, name);
          put(directory, name, file);
        }),
      replace: (position) =>
        writer.write(() => {
          dropListing(current);
          sql.point.run(uri, staged, position);
        }),
      completeDelta: () => void writer.write(() => moveFiles(staged, complete, true)),
      merge: (position) =>
        writer.write(() => {
          dropListing(staged);
          sql.point.run(uri, current, position);
          return moveFiles(complete, current, false);
        }),
      discard: () =>
        writer.write(() => {
          dropListing(staged);
          dropListing(complete);
        }),
    };
  }

  return {
    generations,
    get,
    stage,
    noteAttempt: (uri, at, lastSuccess) =>
      void writer.write(() => sql.attempt.run(uri, at, lastSuccess)),
    setPosition: (uri, position) =>
      void writer.write(() => sql.point.run(uri, get(uri).listing, position)),
    // Each file is looked up alone. Any CA can name another's large directory, so reading the whole
    // of it would let that CA multiply our work.
    open(uri, directory) {
      const listing = (sql.listing.get(uri) ?? null) as number | null;
      return (name) => {
        const [hash, size = 0, object = null] = find(listing, directory, name) ?? [];
        return hash
          ? {
              hash,
              size,
              object,
              isPadding: object === null,
              read: () => objects.read(object, hash),
            }
          : undefined;
      };
    },
    removable: (time) => sql.removable.all(time) as string[],
    remove: (uri) =>
      writer.write(() => {
        dropListing(get(uri).listing);
        generations.clear(uri);
        sql.remove.run(uri);
      }),
  };
}
