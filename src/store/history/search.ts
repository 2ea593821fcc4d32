/** Finding events. */
import { numberInCursor, readCursor, writeCursor } from "../../base/cursors.js";
import { type Prefix, parsePrefix, wordMask } from "../../resources/prefix.js";
import type { Database } from "../database.js";
import type {
  EventGroup,
  HistoryEvent,
  HistoryPage,
  HistoryQuery,
  HistorySummary,
} from "./query.js";

type Parameter = string | number | Buffer;
type Condition = [sql: string, ...parameters: Parameter[]];

/** Keys sort as the table's rows do, so the prefixes within one lie together. */
export function prefixKey({ family, words, length }: Prefix): Buffer {
  const key = Buffer.allocUnsafe(2 + 4 * words.length);
  key[0] = family;
  for (const [i, word] of words.entries()) key.writeUInt32BE(word >>> 0, 1 + 4 * i);
  key[key.length - 1] = length;
  return key;
}

export function prefixCondition(
  prefix: Prefix,
  match: HistoryQuery["match"] = "covering",
): Condition {
  const { family, words } = prefix;
  const lengths = Array.from({ length: prefix.length + 1 }, (_, length) => length);
  const above = (match === "exact" ? [prefix.length] : lengths).map((length) =>
    prefixKey({ family, length, words: words.map((word, i) => word & wordMask(length, i)) }),
  );
  const lastAddress = words.map((word, i) => word | ~wordMask(prefix.length, i));
  const range = [prefixKey(prefix), prefixKey({ family, words: lastAddress, length: 255 })];
  const [isAbove, isWithin] = [`prefix IN (${above.map(() => "?")})`, "prefix BETWEEN ? AND ?"];
  if (match === "within") return [isWithin, ...range];
  if (match === "overlapping") return [`(${isAbove} OR ${isWithin})`, ...above, ...range];
  return [isAbove, ...above];
}

function uriCondition(start: string): Condition {
  const range = [start, `${start}\u{10ffff}`];
  const ofReason = "reason IN (SELECT id FROM reasons WHERE uri >= ? AND uri < ?)";
  return [`(${ofReason} OR (object >= ? AND object < ?))`, ...range, ...range];
}

function fileCondition(name: string): Condition {
  const end = [-name.length - 1, `/${name}`];
  const ofReason = "reason IN (SELECT id FROM reasons WHERE substr(uri, ?) = ?)";
  return [`(${ofReason} OR substr(object, ?) = ?)`, ...end, ...end];
}

function whereOf(query: HistoryQuery): { where: string; parameters: Parameter[] } {
  const { since, until, asn, prefix, uri, file } = query;
  const conditions: Condition[] = [["1"]];
  // A leading + keeps SQLite from an index. That of the prefix is the narrowest, and that of the time the widest.
  if (prefix !== undefined) conditions.push(prefixCondition(parsePrefix(prefix), query.match));
  if (asn !== undefined) conditions.push([prefix === undefined ? "asn = ?" : "+asn = ?", asn]);
  if (uri !== undefined) conditions.push(uriCondition(uri));
  if (file !== undefined) conditions.push(fileCondition(file));
  const time = conditions.length > 1 ? "+time" : "time";
  if (since !== undefined) conditions.push([`${time} >= ?`, since]);
  if (until !== undefined) conditions.push([`${time} <= ?`, until]);
  for (const column of ["serial", "type", "change", "cause", "ta"] as const) {
    const value = query[column];
    if (value !== undefined) conditions.push([`${column} = ?`, value]);
  }
  return {
    where: conditions.map(([sql]) => sql).join(" AND "),
    parameters: conditions.flatMap(([, ...parameters]) => parameters),
  };
}

interface EventRow extends Omit<HistoryEvent, "payload" | "before"> {
  id: number;
  payload: string;
  before: string | null;
}

function eventOf({
  time,
  serial,
  type,
  change,
  payload,
  before,
  cause,
  uri,
  detail,
}: EventRow): HistoryEvent {
  const records = { payload: JSON.parse(payload), ...(before && { before: JSON.parse(before) }) };
  return { time, serial, type, change, ...records, cause, uri, detail };
}

/** A page ends early once it is this large, since one AS's intents can take megabytes. */
const PAGE_CHARACTERS = 8_000_000;

export function countEvents(database: Database, query: HistoryQuery): number {
  const { where, parameters } = whereOf(query);
  return database
    .prepare(`SELECT count(*) FROM events WHERE ${where}`)
    .pluck()
    .get(parameters) as number;
}

export function searchEvents(
  database: Database,
  query: HistoryQuery,
): Pick<HistoryPage, "events" | "nextCursor"> {
  const { where, parameters } = whereOf(query);
  const below = readCursor(query.cursor, numberInCursor) ?? Number.MAX_SAFE_INTEGER;
  // With no filter, the row IDs are the best index. With one, they must not be taken for it.
  const id = parameters.length === 0 ? "id" : "+id";
  const ids = database
    .prepare(`SELECT id FROM events WHERE ${where} AND ${id} < ? ORDER BY ${id} DESC LIMIT ?`)
    .pluck()
    .all(parameters, below, query.limit + 1) as number[];
  if (ids.length === 0) return { events: [], nextCursor: null };
  const read = database.prepare(
    "SELECT events.*, uri, detail FROM events JOIN reasons ON reasons.id = reason WHERE events.id = ?",
  );
  const events: HistoryEvent[] = [];
  let characters = 0;
  for (const next of ids) {
    if (events.length === query.limit || characters > PAGE_CHARACTERS)
      return { events, nextCursor: writeCursor(next + 1) };
    const row = read.get(next) as EventRow;
    characters += row.payload.length + (row.before?.length ?? 0);
    events.push(eventOf(row));
  }
  return { events, nextCursor: null };
}

export function summariseEvents(
  database: Database,
  query: HistoryQuery,
): Pick<HistorySummary, "groups" | "total" | "nextCursor"> {
  const { where, parameters } = whereOf(query);
  const newest = database.prepare("SELECT ifnull(max(id), 0) FROM events").pluck().get() as number;
  // Later pages leave out newer events, which would move every group down.
  const [last = newest, offset = 0] =
    readCursor(query.cursor, (id, groups) => [id, groups].map(numberInCursor)) ?? [];
  const rows = database
    .prepare(`
      SELECT found.time, serial, type, change, cause, uri, min(detail) AS detail, sum(count) AS count,
        count(*) OVER () AS groups, max(max(newest)) OVER (PARTITION BY found.time, serial) AS place
      FROM (
        SELECT time, serial, type, change, cause, reason, count(*) AS count, max(id) AS newest
        FROM events WHERE ${where} AND +id <= ? GROUP BY +reason, type, change
      ) AS found JOIN reasons ON reasons.id = reason
      GROUP BY found.time, serial, type, change, cause, uri
      ORDER BY place DESC, count DESC, uri, type, change, cause LIMIT ? OFFSET ?`)
    .all(parameters, last, query.limit, offset) as (EventGroup & {
    groups: number;
    place: number;
  })[];
  const total = rows[0]?.groups ?? 0;
  const next = offset + rows.length;
  return {
    groups: rows.map(({ groups: _groups, place: _place, ...group }) => group),
    total,
    nextCursor: next < total ? writeCursor(last, next) : null,
  };
}
