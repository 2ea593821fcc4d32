/**
 * The one file lock. Node has none of its own. SQLite's are the kernel's, so a lock goes when its
 * process does, and is never left stale.
 */
import { accessSync, constants, mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { codeOf, InputError } from "../base/errors.js";
import { describeFailure } from "./database.js";

type Unlock = () => void;

const WAIT_SECONDS = 60;

/** The garbage collector closes a connection that nothing refers to, which would end its lock. */
const held = new Set<Sqlite.Database>();

/** Undefined if another holds the lock. */
function tryLock(path: string): Unlock | undefined {
  const connection = new Sqlite(path, { timeout: 0 });
  try {
    connection.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
  } catch (error) {
    connection.close();
    if (codeOf(error) === "SQLITE_BUSY") return undefined;
    throw error;
  }
  held.add(connection);
  return () => {
    held.delete(connection);
    connection.close();
  };
}

/** Makes us the directory's one writer, and gives the function that ends that. */
export function lockDirectory(dataDir: string): Unlock {
  let unlock: Unlock | undefined;
  try {
    mkdirSync(dataDir, { recursive: true });
    accessSync(dataDir, constants.W_OK);
    unlock = tryLock(join(dataDir, "lock"));
  } catch (error) {
    throw new InputError(
      `cannot write to the data directory ${dataDir}: ${describeFailure(error, dataDir)}`,
      {
        code: "unwritable",
      },
    );
  }
  if (unlock) return unlock;
  throw new InputError(
    `the data directory ${dataDir} is in use by another Pathlet; stop it, or choose another --data-dir`,
    { code: "in-use" },
  );
}

/** Runs `work` while no other process does, waiting up to a minute for its turn. */
export async function withLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + WAIT_SECONDS * 1000;
  let unlock = tryLock(path);
  while (!unlock) {
    if (performance.now() > deadline) {
      throw new InputError(`another run holds ${path}; try again once it has ended`, {
        code: "in-use",
      });
    }
    await sleep(100);
    unlock = tryLock(path);
  }
  try {
    return await work();
  } finally {
    unlock();
  }
}
