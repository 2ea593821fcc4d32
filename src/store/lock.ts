import { accessSync, constants, mkdirSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { codeOf, InputError, messageOf } from "../errors.js";

/**
 * Makes us the directory's one writer, and gives the function that ends that. The lock is the
 * kernel's, taken through SQLite, so it goes when the process does and is never left stale.
 */
export function lockDirectory(dataDir: string): () => void {
  let lock: Sqlite.Database | undefined;
  try {
    mkdirSync(dataDir, { recursive: true });
    accessSync(dataDir, constants.W_OK);
    const held = new Sqlite(join(dataDir, "lock"), { timeout: 0 });
    lock = held;
    held.pragma("journal_mode = MEMORY");
    held.exec("BEGIN EXCLUSIVE");
    return () => void held.close();
  } catch (error) {
    lock?.close();
    if (codeOf(error) === "SQLITE_BUSY") {
      throw new InputError(
        `the data directory ${dataDir} is in use by another Pathlet; stop it, or choose another --data-dir`,
      );
    }
    throw new InputError(`cannot write to the data directory ${dataDir}: ${messageOf(error)}`);
  }
}
