/** Writing the route history, and keeping it within its days and its size. */
import type { Prefix } from "../../resources/prefix.js";
import {
  BATCH_ROWS,
  closeDatabase,
  type Database,
  openDatabase,
  routeDatabase,
} from "../database.js";
import { prefixKey } from "../history/search.js";

export interface RouteHistoryLimits {
  readonly days: number;
  readonly bytes: number;
}

const statements = {
  begin: "INSERT INTO routes (number, prefix, since, replaces, route) VALUES (?, ?, ?, ?, ?)",
  amend: "UPDATE routes SET route = ? WHERE number = ?",
  end: "UPDATE routes SET until = ?, end_number = ?, end_reason = ? WHERE number = ?",
  beginGap: "INSERT INTO gaps (since, router, reason) VALUES (?, ?, ?)",
  endGap: "UPDATE gaps SET until = ? WHERE until IS NULL AND router IS ?",
};

const ROWS_A_WRITE = 5000;
const ALIVE_SECONDS = 10;
const PRUNE_MILLISECONDS = 3_600_000;
/** The most that one pruning by age drops, so that a clock which is far ahead for a while costs little. */
const PRUNE_SECONDS = 7200;

export class RouteHistoryWriter {
  readonly database: Database;
  readonly #limits: RouteHistoryLimits;
  #unwritten: [keyof typeof statements, ...parameters: unknown[]][] = [];
  /** The routers that have an open gap; null for the gap before the first feed of this run. */
  readonly #gaps = new Set<string | null>([null]);
  #last = 0;
  #recordedUntil = 0;
  #prunedAt = -Infinity;

  constructor({ dataDir, ...limits }: RouteHistoryLimits & { dataDir: string }, now: number) {
    this.#limits = limits;
    this.database = openDatabase(dataDir, routeDatabase);
    try {
      this.database.pragma("cache_size = -4000");
      this.database.pragma("wal_autocheckpoint = 2000");
      this.database.pragma("journal_size_limit = 32000000");
      this.#takeOver(now);
    } catch (error) {
      this.database.close();
      throw error;
    }
  }

  /** Whether so much has gathered that it should be written now. */
  get isFull(): boolean {
    return this.#unwritten.length >= ROWS_A_WRITE;
  }

  /** Gives the new version's row. */
  begin(prefix: Prefix, route: string, now: number, replaced: number | undefined): number {
    const row = ++this.#last;
    this.#endFirstGap(now);
    if (replaced) this.#unwritten.push(["end", now, row, null, replaced]);
    this.#unwritten.push(["begin", row, prefixKey(prefix), now, replaced ? 1 : 0, route]);
    return row;
  }

  amend(row: number, route: string): void {
    this.#unwritten.push(["amend", route, row]);
  }

  end(row: number, reason: string, now: number): void {
    this.#unwritten.push(["end", now, ++this.#last, reason, row]);
  }

  /** Opens a gap for each feed that is gone, and closes those of the others. */
  noteFeeds(
    feeds: readonly { router: string; up: boolean; error: string | null }[],
    now: number,
  ): void {
    const down = feeds.filter(({ up }) => !up);
    if (down.length < feeds.length) this.#endFirstGap(now);
    for (const router of this.#gaps) {
      if (router === null || down.some((it) => it.router === router)) continue;
      this.#gaps.delete(router);
      this.#unwritten.push(["endGap", now, router]);
    }
    for (const { router, error } of down) {
      if (!this.#gaps.has(router))
        this.#unwritten.push(["beginGap", now, router, error ?? "it is not yet loaded"]);
      this.#gaps.add(router);
    }
  }

  /** Throws if the routes that stand would pass the size by themselves. */
  flush(now: number, isLast = false): void {
    const unwritten = this.#unwritten;
    if (!isLast && unwritten.length === 0 && Math.abs(now - this.#recordedUntil) < ALIVE_SECONDS)
      return;
    this.#unwritten = [];
    const { database } = this;
    const prepared = new Map(
      Object.entries(statements).map(([name, sql]) => [name, database.prepare(sql)]),
    );
    database.transaction(() => {
      for (const [name, ...parameters] of unwritten) prepared.get(name)!.run(parameters);
      database.prepare("UPDATE extent SET recorded_until = ?").run(now);
    })();
    this.#recordedUntil = now;
    this.#pruneByAge(now);
    while (this.#bytes() > this.#limits.bytes) {
      if (this.#dropOldest(Infinity) === 0)
        throw new Error(`the routes that stand pass its limit of ${this.#limits.bytes} bytes`);
    }
  }

  close(): void {
    closeDatabase(this.database);
  }

  #endFirstGap(now: number): void {
    if (this.#gaps.delete(null)) this.#unwritten.push(["endGap", now, null]);
  }

  #value<Value>(sql: string, ...parameters: unknown[]): Value {
    return this.database.prepare(sql).pluck().get(parameters) as Value;
  }

  /** What stood when the last run ended is not known to have stood any longer. */
  #takeOver(now: number): void {
    const { database } = this;
    const ended = this.#value<number | undefined>("SELECT recorded_until FROM extent");
    if (ended === undefined) database.prepare("INSERT INTO extent VALUES (?, ?)").run(now, now);
    const until = ended ?? now;
    database.prepare("UPDATE gaps SET until = ? WHERE until IS NULL").run(until);
    database.prepare(statements.beginGap).run(until, null, "no routes were being recorded");
    const highest = (column: string): number =>
      this.#value<number | null>(`SELECT max(${column}) FROM routes`) ?? 0;
    this.#last = Math.max(highest("number"), highest("end_number"));
    const standing = database
      .prepare<[number], number>("SELECT number FROM routes WHERE end_number IS NULL LIMIT ?")
      .pluck();
    const end = database.prepare(statements.end);
    const endSome = database.transaction(() => {
      const rows = standing.all(ROWS_A_WRITE);
      for (const row of rows) end.run(until, ++this.#last, "stopped", row);
      return rows.length;
    });
    while (endSome() > 0);
  }

  #bytes(): number {
    return this.#value<number>(
      "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
    );
  }

  #pruneByAge(now: number): void {
    if (performance.now() - this.#prunedAt < PRUNE_MILLISECONDS) return;
    this.#prunedAt = performance.now();
    const oldest = this.#value<number | undefined>(
      "SELECT until FROM routes WHERE end_number IS NOT NULL ORDER BY end_number LIMIT 1",
    );
    const before = Math.min(now - this.#limits.days * 86_400, (oldest ?? 0) + PRUNE_SECONDS);
    while (this.#dropOldest(before) > 0);
  }

  /** Drops some of the versions that ended first, if they did so before this time. Gives how many. */
  #dropOldest(before: number): number {
    const { database } = this;
    return database.transaction(() => {
      const ends = database
        .prepare<[number, number], number>(
          `DELETE FROM routes WHERE until < ? AND number IN
           (SELECT number FROM routes WHERE end_number IS NOT NULL ORDER BY end_number LIMIT ?) RETURNING until`,
        )
        .pluck()
        .all(before, BATCH_ROWS);
      if (ends.length === 0) return 0;
      const since = Math.max(...ends) + 1;
      database.prepare("UPDATE extent SET complete_since = max(complete_since, ?)").run(since);
      database.prepare("DELETE FROM gaps WHERE until < ?").run(since);
      return ends.length;
    })();
  }
}
