/** Copies a database's log into it, and ends. The writer goes on meanwhile. */
import { workerData } from "node:worker_threads";
import Sqlite from "better-sqlite3";

const database = new Sqlite(workerData as string, { fileMustExist: true });
try {
  database.pragma("synchronous = NORMAL");
  database.pragma("wal_checkpoint(PASSIVE)");
} finally {
  database.close();
}
