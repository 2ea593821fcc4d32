/**
 * Decides when SQLite's log is copied into the database. That waits for the disk twice, and the
 * validation threads run out of work while the engine waits.
 */
import { Worker } from "node:worker_threads";
import type { Database } from "./database.js";

/** After a new table, so that routers have it before the disk is put to work. */
const AFTER_TABLE_MILLISECONDS = 500;
/** In pages. A refresh's changes stay below this; a first fetch passes it again and again. */
const LONG_LOG = 6144;

export class Checkpoints {
  readonly #database: Database;
  readonly #checkpoint: () => void;
  #timer: NodeJS.Timeout | undefined;
  #thread: Worker | undefined;

  /** `checkpoint` commits, and then copies what is left of the log, so that the log starts afresh. */
  constructor(database: Database, checkpoint: () => void) {
    this.#database = database;
    this.#checkpoint = checkpoint;
  }

  afterTable(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#checkpoint();
    }, AFTER_TABLE_MILLISECONDS);
  }

  /** After a commit in the middle of some work. Another thread copies a long log, as far as it goes now. */
  whileWriting(): void {
    const [{ log }] = this.#database.pragma("wal_checkpoint(NOOP)") as [{ log: number }];
    if (this.#thread || log < LONG_LOG) return;
    this.#thread = new Worker(new URL("./checkpoint-thread.js", import.meta.url), {
      workerData: this.#database.name,
      execArgv: [],
    });
    // Whatever fails there fails again in the writer's own checkpoint, which reports it.
    this.#thread.on("error", () => {});
    this.#thread.on("exit", () => {
      this.#thread = undefined;
      if (this.#database.open) this.#checkpoint();
    });
  }

  close(): void {
    clearTimeout(this.#timer);
  }
}
