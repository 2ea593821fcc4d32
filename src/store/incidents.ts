/** The incidents' database. Changes gather in memory, and wait there while it cannot be written. */
import { numberInCursor, readCursor, writeCursor } from "../base/cursors.js";
import type { Logger } from "../base/log.js";
import type { IncidentPage, IncidentQuery, Notice } from "../incidents/incident.js";
import type { Entry } from "../incidents/ledger.js";
import {
  closeDatabase,
  type Database,
  describeFailure,
  incidentDatabase,
  isStoreFailure,
  openSoundDatabase,
} from "./database.js";

export interface Waiting {
  readonly number: number;
  readonly channel: string;
  readonly time: number;
  readonly notice: Notice;
}

const RESOLVED_KEPT = 10_000;

export class IncidentStore {
  /** Why the last write failed. */
  error: string | null = null;
  readonly #dataDir: string;
  readonly #logger: Logger;
  readonly #database: Database;
  readonly #memories: Map<string, string>;
  /** By row: the statement that brings it up to date. */
  readonly #unwritten = new Map<string, [sql: string, ...parameters: unknown[]]>();
  #lastNotice: number;

  constructor(dataDir: string, logger: Logger) {
    [this.#dataDir, this.#logger] = [dataDir, logger];
    try {
      this.#database = openSoundDatabase(dataDir, incidentDatabase, logger);
    } catch (error) {
      if (!isStoreFailure(error)) throw error;
      throw new Error(describeFailure(error, dataDir));
    }
    this.#database.pragma("synchronous = FULL");
    const memories = this.#database.prepare<[], [string, string]>(
      "SELECT name, value FROM memories",
    );
    this.#memories = new Map(memories.raw().all());
    this.#lastNotice = this.#column<number | null>("SELECT max(number) FROM outbox")[0] ?? 0;
  }

  openEntries(): Entry[] {
    const sql = "SELECT entry FROM incidents WHERE resolved IS NULL ORDER BY number";
    return this.#column<string>(sql).map((text) => JSON.parse(text));
  }

  save({ key, incident, witnesses, channels }: Entry): void {
    const { id, kind, network, resolved } = incident;
    this.#unwritten.set(`incident ${id}`, [
      `INSERT INTO incidents (id, kind, network, resolved, entry) VALUES (?, ?, ?, ?, ?)
       ON CONFLICT (id) DO UPDATE SET resolved = excluded.resolved, entry = excluded.entry`,
      ...[id, kind, network, resolved, JSON.stringify({ key, incident, witnesses, channels })],
    ]);
    if (resolved === null) return;
    this.#unwritten.set("oldest incidents", [
      `DELETE FROM incidents WHERE number IN
       (SELECT number FROM incidents WHERE resolved IS NOT NULL ORDER BY resolved DESC LIMIT -1 OFFSET ?)`,
      RESOLVED_KEPT,
    ]);
  }

  /** The newest first. */
  search({ id, state, kind, network, since, cursor, limit }: IncidentQuery): IncidentPage {
    const where = `(@id IS NULL OR id = @id) AND (@kind IS NULL OR kind = @kind)
      AND (@network IS NULL OR network = @network) AND (@since IS NULL OR coalesce(resolved >= @since, 1))
      AND (@state IS NULL OR (resolved IS NULL) = (@state = 'open'))`;
    const given = { id, state, kind, network, since, before: readCursor(cursor, numberInCursor) };
    const filter = Object.fromEntries(
      Object.entries(given).map(([name, it]) => [name, it ?? null]),
    );
    const rows = this.#database
      .prepare<[object], { number: number; entry: string }>(
        `SELECT number, entry FROM incidents WHERE ${where} AND (@before IS NULL OR number < @before)
         ORDER BY number DESC LIMIT @limit`,
      )
      .all({ ...filter, limit: limit + 1 });
    return {
      incidents: rows.slice(0, limit).map(({ entry }) => JSON.parse(entry).incident),
      total: this.#column<number>(`SELECT count(*) FROM incidents WHERE ${where}`, filter)[0]!,
      nextCursor: rows.length > limit ? writeCursor(rows[limit - 1]!.number) : null,
    };
  }

  waiting(): Waiting[] {
    return this.#database
      .prepare<[], Omit<Waiting, "notice"> & { notice: string }>(
        "SELECT * FROM outbox ORDER BY number",
      )
      .all()
      .map((row) => ({ ...row, notice: JSON.parse(row.notice) }));
  }

  enqueue(channel: string, notice: Notice, time: number): Waiting {
    const number = ++this.#lastNotice;
    const row = [number, channel, time, JSON.stringify(notice)];
    this.#unwritten.set(`notice ${number}`, ["INSERT INTO outbox VALUES (?, ?, ?, ?)", ...row]);
    return { number, channel, time, notice };
  }

  dequeue({ number }: Waiting): void {
    this.#unwritten.set(`notice ${number}`, ["DELETE FROM outbox WHERE number = ?", number]);
  }

  recall<Value>(name: string): Value | undefined {
    const text = this.#memories.get(name);
    return text === undefined ? undefined : JSON.parse(text);
  }

  memorise(name: string, value: unknown): void {
    const text = JSON.stringify(value);
    if (text === this.#memories.get(name)) return;
    this.#memories.set(name, text);
    this.#unwritten.set(`memory ${name}`, ["REPLACE INTO memories VALUES (?, ?)", name, text]);
  }

  keepMemories(names: readonly string[]): void {
    const kept = new Set(names);
    for (const name of this.#memories.keys()) {
      if (kept.has(name)) continue;
      this.#memories.delete(name);
      this.#unwritten.set(`memory ${name}`, ["DELETE FROM memories WHERE name = ?", name]);
    }
  }

  /** Writes all changes, or none. */
  flush(): void {
    if (this.#unwritten.size === 0 || !this.#database.open) return;
    try {
      this.#database.transaction(() => {
        for (const [sql, ...parameters] of this.#unwritten.values())
          this.#database.prepare(sql).run(parameters);
      })();
      this.#unwritten.clear();
      this.error = null;
    } catch (failure) {
      const error = describeFailure(failure, this.#dataDir);
      if (error !== this.error) this.#logger.error({ error }, "incidents cannot be stored");
      this.error = error;
    }
  }

  close(): void {
    this.flush();
    closeDatabase(this.#database);
  }

  #column<Value>(sql: string, ...parameters: unknown[]): Value[] {
    return this.#database
      .prepare(sql)
      .pluck()
      .all(...parameters) as Value[];
  }
}
