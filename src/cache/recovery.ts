/** Finding the database at start-up, and getting a damaged one out of the way. */
import { InputError, messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import {
  closeDatabase,
  databasePath,
  describeFailure,
  isDamage,
  isStoreFailure,
  openDatabase,
  setAside,
} from "../store/database.js";
import { readStoredTable, type StoredTable } from "./stored-table.js";

export function setDamagedAside(dataDir: string, cause: unknown, logger: Logger): void {
  const movedTo = setAside(dataDir);
  logger.error(
    { error: messageOf(cause), movedTo },
    "the database is damaged; it is set aside and will be rebuilt",
  );
}

/** For the holder of the directory's lock. */
export function recoverTable(dataDir: string, logger: Logger): StoredTable | undefined {
  try {
    const database = openDatabase(dataDir);
    try {
      return readStoredTable(database);
    } finally {
      closeDatabase(database);
    }
  } catch (error) {
    if (!isStoreFailure(error)) throw error;
    if (!isDamage(error))
      throw new InputError(
        `cannot open ${databasePath(dataDir)}: ${describeFailure(error, dataDir)}`,
        {
          code: "unreadable",
        },
      );
    setDamagedAside(dataDir, error, logger);
    return undefined;
  }
}
