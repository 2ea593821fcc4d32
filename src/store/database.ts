/** Opening the database: whose it is, which release wrote it, and whether it is sound. */
import {
  accessSync,
  constants,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  statfsSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { codeOf, DamageError, InputError, messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";

export type Database = Sqlite.Database;

/**
 * The most rows that one statement should change. SQLite keeps the pages that a statement changes
 * until it ends, and here it keeps them in memory.
 */
export const BATCH_ROWS = 500;

/** One of the databases in a data directory. */
export interface DatabaseKind {
  file: string;
  applicationId: number;
  /** Its folder in schemas/. */
  migrations: string;
  pageBytes: number;
}

const cacheDatabase: DatabaseKind = {
  file: "pathlet.sqlite",
  applicationId: 0x5054_4c54,
  migrations: "migrations",
  // Objects are about 2 kB: large pages waste less room on them, and need fewer writes.
  pageBytes: 16_384,
};

export const historyDatabase: DatabaseKind = {
  file: "history.sqlite",
  applicationId: 0x5054_4c48,
  migrations: "history-migrations",
  pageBytes: 4096,
};

export const incidentDatabase: DatabaseKind = {
  file: "incidents.sqlite",
  applicationId: 0x5054_4c49,
  migrations: "incident-migrations",
  pageBytes: 4096,
};

export const routeDatabase: DatabaseKind = {
  file: "routes.sqlite",
  applicationId: 0x5054_4c52,
  migrations: "route-migrations",
  pageBytes: 4096,
};

export function isDamage(error: unknown): boolean {
  return /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error) ?? "");
}

/** True of our own failures, such as a full disk, which no repository is to be blamed for. */
export function isStoreFailure(error: unknown): boolean {
  return codeOf(error)?.startsWith("SQLITE_") ?? false;
}

/** With less than this free, a disk counts as full: SQLite gives back what a failed write had taken. */
const FULL_DISK_BYTES = 1_000_000;

function isFull(dataDir: string): boolean {
  try {
    const { bavail, bsize, files, ffree } = statfsSync(dataDir);
    return bavail * bsize < FULL_DISK_BYTES || (files > 0 && ffree === 0);
  } catch {
    return false;
  }
}

/** The error's message, with the cause named if that is a full disk. SQLite often says only "disk I/O error". */
export function describeFailure(error: unknown, dataDir: string): string {
  const code = codeOf(error) ?? "";
  const isSure = ["SQLITE_FULL", "ENOSPC", "EDQUOT"].includes(code);
  if (isSure || (/^SQLITE_(IOERR|CANTOPEN)/.test(code) && isFull(dataDir)))
    return `the disk that holds ${dataDir} is full (${messageOf(error)})`;
  return messageOf(error);
}

/** Why a user may be unable to read a database, if it is for want of a permission. */
function missingPermission(path: string): string | undefined {
  const denied = (file: string, mode: number): boolean => {
    try {
      accessSync(file, mode);
      return false;
    } catch (error) {
      return ["EACCES", "EROFS"].includes(codeOf(error) ?? "");
    }
  };
  const files = [path, `${path}-wal`, `${path}-shm`];
  const unreadable = files.find((file) => denied(file, constants.R_OK));
  if (unreadable) return `you have no permission to read ${unreadable}`;
  if (files.every(existsSync) || !denied(dirname(path), constants.W_OK)) return undefined;
  return `SQLite needs ${basename(path)}-wal and -shm, and you have no permission to make them; the next run of the cache will`;
}

export function databasePath(dataDir: string, kind = cacheDatabase): string {
  return join(dataDir, kind.file);
}

function migrationFiles({ migrations }: DatabaseKind): URL[] {
  const folder = new URL(`../../schemas/${migrations}/`, import.meta.url);
  return readdirSync(folder)
    .sort()
    .map((file) => new URL(file, folder));
}

/** Undefined if there is no database yet. One that is not ours, or is from a newer release, is refused. */
function openReadOnly(dataDir: string, kind = cacheDatabase): Database | undefined {
  const path = databasePath(dataDir, kind);
  if (!existsSync(path)) return undefined;
  const database = new Sqlite(path, { readonly: true });
  try {
    const version = database.pragma("user_version", { simple: true }) as number;
    const known = migrationFiles(kind).length;
    const empty = database.prepare("SELECT count(*) FROM sqlite_schema").pluck().get() === 0;
    if (!empty && database.pragma("application_id", { simple: true }) !== kind.applicationId) {
      throw new InputError(`${path} is not Pathlet's database; choose another --data-dir`);
    }
    if (version > known) {
      throw new InputError(
        `${path} is from a newer release (format ${version}; this release knows up to ${known}); ` +
          "upgrade Pathlet, or choose another --data-dir",
        { code: "newer-format" },
      );
    }
    if (version > 0) return database;
    database.close();
    return undefined;
  } catch (error) {
    database.close();
    throw error;
  }
}

/**
 * For a command that only reads, perhaps beside a running cache. `read` gets undefined if there is no
 * database yet. `what` is for the message if SQLite fails, such as "the history".
 */
export function readDatabase<T>(
  dataDir: string,
  what: string,
  read: (database: Database | undefined) => T,
  kind = cacheDatabase,
): T {
  let database: Database | undefined;
  const unreadable = (why: string): InputError =>
    new InputError(`cannot read ${what} in ${dataDir}: ${why}`, { code: "unreadable" });
  const refusal = missingPermission(databasePath(dataDir, kind));
  try {
    database = openReadOnly(dataDir, kind);
    // A file in a directory that may not be searched seems not to exist.
    if (!database && refusal?.startsWith("you")) throw unreadable(refusal);
    return read(database);
  } catch (error) {
    if (!isStoreFailure(error)) throw error;
    throw unreadable(refusal ?? describeFailure(error, dataDir));
  } finally {
    database?.close();
  }
}

/** False if it still needs a migration. */
export function isCurrent(database: Database): boolean {
  return database.pragma("user_version", { simple: true }) === migrationFiles(cacheDatabase).length;
}

/** For the holder of the directory's lock. Makes or migrates the database as needed. */
export function openDatabase(dataDir: string, kind = cacheDatabase): Database {
  openReadOnly(dataDir, kind)?.close();
  const database = new Sqlite(databasePath(dataDir, kind));
  try {
    database.pragma(`page_size = ${kind.pageBytes}`);
    database.pragma("journal_mode = WAL");
    // In a container, the data directory may be the only place that can be written.
    database.pragma("temp_store = MEMORY");
    database.pragma("synchronous = NORMAL");
    // Only as a last resort: checkpoints.ts chooses better moments.
    database.pragma("wal_autocheckpoint = 16384");
    database.pragma("journal_size_limit = 200000000");
    const version = database.pragma("user_version", { simple: true }) as number;
    for (const [index, file] of migrationFiles(kind).entries()) {
      if (index < version) continue;
      database.transaction(() => {
        database.exec(readFileSync(file, "utf8"));
        database.pragma(`application_id = ${kind.applicationId}`);
        database.pragma(`user_version = ${index + 1}`);
      })();
    }
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

/** For a database that is small enough to be checked whole. One that is damaged is set aside. */
export function openSoundDatabase(dataDir: string, kind: DatabaseKind, logger: Logger): Database {
  let database: Database | undefined;
  try {
    database = openDatabase(dataDir, kind);
    const verdict = database.pragma("quick_check(1)", { simple: true });
    if (verdict === "ok") return database;
    throw new DamageError(String(verdict));
  } catch (error) {
    database?.close();
    if (!isDamage(error)) throw error;
    const fields = { error: messageOf(error), movedTo: setAside(dataDir, kind) };
    logger.error(fields, `${kind.file} is damaged; it is set aside, and starts again`);
    return openDatabase(dataDir, kind);
  }
}

/**
 * SQLite's last writer removes the log and its index, without which a user who may not write cannot
 * read. A reader makes them again, empty, and leaves them.
 */
export function closeDatabase(database: Database): void {
  database.close();
  let reader: Database | undefined;
  try {
    reader = new Sqlite(database.name, { readonly: true });
    reader.pragma("user_version");
  } catch {
    // Whoever opens it next meets the same fault, and reports it.
  } finally {
    reader?.close();
  }
}

/** Moves a database out of the way, and says where to. */
export function setAside(dataDir: string, kind = cacheDatabase, why = "damaged"): string {
  const path = databasePath(dataDir, kind);
  const aside = `${path}.${why}-${new Date().toISOString().replace(/\D/g, "")}`;
  // The log goes first: a new database must never meet the old one's.
  for (const suffix of ["-wal", "-shm", ""]) {
    if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  }
  return aside;
}
