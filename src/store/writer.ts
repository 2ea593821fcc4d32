import { Checkpoints } from "./checkpoints.js";
import { closeDatabase, type Database } from "./database.js";

const COMMIT_MILLISECONDS = 2000;

/**
 * Gathers the writes of many interleaved tasks into one transaction. A commit falls only between
 * calls of `write`, so each call is all or nothing. After any failure nothing more is written:
 * what its callers hold in memory no longer matches the database.
 */
export class Writer {
  readonly #database: Database;
  readonly #checkpoints: Checkpoints;
  readonly #lastWrites: (() => void)[] = [];
  #timer: NodeJS.Timeout | undefined;
  #failure: { error: unknown } | undefined;

  constructor(database: Database) {
    this.#database = database;
    this.#checkpoints = new Checkpoints(database, () =>
      this.#commitAnd(() => database.exec("PRAGMA wal_checkpoint(PASSIVE)")),
    );
  }

  beforeEachCommit(write: () => void): void {
    this.#lastWrites.push(write);
  }

  write<T>(change: () => T): T {
    return this.#guarded(() => {
      if (!this.#timer) {
        this.#database.exec("BEGIN IMMEDIATE");
        this.#timer = setTimeout(
          () => this.#commitAnd(() => this.#checkpoints.whileWriting()),
          COMMIT_MILLISECONDS,
        );
      }
      return change();
    });
  }

  commit(): void {
    this.#guarded(() => {
      if (!this.#timer) return;
      clearTimeout(this.#timer);
      this.#timer = undefined;
      for (const write of this.#lastWrites) write();
      this.#database.exec("COMMIT");
    });
  }

  /** Returns once the change would survive a power cut. */
  writeDurably(change: () => void): void {
    this.commit();
    this.#database.exec("PRAGMA synchronous = FULL");
    this.write(change);
    this.commit();
    this.#database.exec("PRAGMA synchronous = NORMAL");
    this.#checkpoints.afterTable();
  }

  close(): void {
    this.#checkpoints.close();
    this.#quietly(() => this.commit());
    closeDatabase(this.#database);
  }

  #commitAnd(then: () => unknown): void {
    this.#quietly(() => {
      this.commit();
      then();
    });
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
