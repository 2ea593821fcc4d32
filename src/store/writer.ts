import type { Database } from "./database.js";

const COMMIT_MILLISECONDS = 2000;
/** After a new table, so that routers have it before the disk is put to work. */
const CHECKPOINT_MILLISECONDS = 500;

/**
 * Gathers the writes of many interleaved tasks into one transaction. A commit falls only between
 * calls of `write`, so each call is all or nothing. After any failure nothing more is written:
 * what its callers hold in memory no longer matches the database.
 */
export class Writer {
  readonly #database: Database;
  #timer: NodeJS.Timeout | undefined;
  #checkpoint: NodeJS.Timeout | undefined;
  #failure: { error: unknown } | undefined;

  constructor(database: Database) {
    this.#database = database;
  }

  write<T>(change: () => T): T {
    return this.#guarded(() => {
      if (!this.#timer) {
        this.#database.exec("BEGIN IMMEDIATE");
        this.#timer = setTimeout(() => this.#quietly(() => this.commit()), COMMIT_MILLISECONDS);
      }
      return change();
    });
  }

  commit(): void {
    this.#guarded(() => {
      if (!this.#timer) return;
      clearTimeout(this.#timer);
      this.#timer = undefined;
      this.#database.exec("COMMIT");
    });
  }

  /** Returns once the change would survive a power cut. */
  writeDurably(change: () => void): void {
    this.commit();
    this.#database.pragma("synchronous = FULL");
    this.write(change);
    this.commit();
    this.#database.pragma("synchronous = NORMAL");
    this.#checkpoint ??= setTimeout(() => {
      this.#checkpoint = undefined;
      this.#quietly(() => this.#timer ?? this.#database.pragma("wal_checkpoint(PASSIVE)"));
    }, CHECKPOINT_MILLISECONDS);
  }

  close(): void {
    clearTimeout(this.#checkpoint);
    this.#quietly(() => this.commit());
    this.#database.close();
  }

  #quietly(action: () => unknown): void {
    try {
      this.#guarded(action);
    } catch {
      // It is remembered, and thrown at whoever writes next.
    }
  }

  #guarded<T>(action: () => T): T {
    if (this.#failure) throw this.#failure.error;
    try {
      return action();
    } catch (error) {
      this.#failure = { error };
      clearTimeout(this.#timer);
      if (this.#database.inTransaction) this.#database.exec("ROLLBACK");
      throw error;
    }
  }
}
