/** Reading the route history. A route is the JSON that was stored for it. */
import { numberInCursor, readCursor, writeCursor } from "../../base/cursors.js";
import type { RouteGap, RouteHistoryQuery } from "../../monitor/reports.js";
import type { Prefix, PrefixMatch } from "../../resources/prefix.js";
import type { Database } from "../database.js";
import { prefixCondition } from "../history/search.js";

type Condition = [sql: string, ...parameters: unknown[]];

function within(prefix: Prefix | undefined, match: PrefixMatch): Condition {
  return prefix ? prefixCondition(prefix, match) : ["1"];
}

export function completeSince(database: Database): number {
  return database.prepare("SELECT complete_since FROM extent").pluck().get() as number;
}

/** The latest hundred that reach into this time. */
export function gapsBetween(database: Database, since: number, until: number): RouteGap[] {
  return database
    .prepare<[number, number], RouteGap>(
      `SELECT since, until, router, reason FROM gaps
       WHERE coalesce(until > max(?, since), 1) AND since <= ? ORDER BY since DESC LIMIT 100`,
    )
    .all(since, until);
}

/** In order of prefix. */
export function routesAt(
  database: Database,
  at: number,
  { prefix, match }: { prefix?: Prefix | undefined; match: PrefixMatch },
): IterableIterator<string> {
  const [sql, ...parameters] = within(prefix, match);
  return database
    .prepare<unknown[], string>(
      `SELECT route FROM routes WHERE ${sql} AND since <= ? AND coalesce(until > ?, 1) ORDER BY prefix, number`,
    )
    .pluck()
    .iterate(...parameters, at, at);
}

interface EventRow {
  number: number;
  time: number;
  change: "announced" | "changed" | "withdrawn";
  reason: string | null;
  route: string;
}

/** The newest first. */
export function searchRouteEvents(
  database: Database,
  { prefix, match, since = 0, until = Number.MAX_SAFE_INTEGER, cursor, limit }: RouteHistoryQuery,
): { rows: EventRow[]; nextCursor: string | null } {
  const [sql, ...parameters] = within(prefix, match);
  const bounds = [
    ...parameters,
    readCursor(cursor, numberInCursor) ?? Number.MAX_SAFE_INTEGER,
    since,
    until,
  ];
  // A leading + keeps SQLite from the wider index.
  const wide = prefix ? "+" : "";
  const rows = database
    .prepare<unknown[], EventRow>(
      `SELECT number, since AS time, iif(replaces, 'changed', 'announced') AS change, NULL AS reason, route
       FROM routes WHERE ${sql} AND ${wide}number < ? AND since BETWEEN ? AND ?
       UNION ALL
       SELECT end_number, until, 'withdrawn', end_reason, route
       FROM routes WHERE ${sql} AND ${wide}end_number < ? AND until BETWEEN ? AND ? AND end_reason IS NOT NULL
       ORDER BY 1 DESC LIMIT ?`,
    )
    .all(...bounds, ...bounds, limit + 1);
  const nextCursor = rows.length > limit ? writeCursor(rows[limit - 1]!.number) : null;
  return { rows: rows.slice(0, limit), nextCursor };
}

/** The latest routes that have gone and whose path may have this AS, one for each prefix and path. */
export function pastRoutesWith(database: Database, asn: number): string[] {
  return database
    .prepare<[string], string>(
      `SELECT route FROM
       (SELECT prefix, route FROM routes WHERE end_number IS NOT NULL AND instr(route, ?) ORDER BY end_number DESC LIMIT 100000)
       GROUP BY prefix, route ->> 'asPath', route ->> 'accepted', route ->> 'failures'`,
    )
    .pluck()
    .all(String(asn));
}
