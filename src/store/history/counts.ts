/** How many payloads each trust anchor gave over time. */
import { appendTo } from "../../base/collections.js";
import type { Database } from "../database.js";
import type { CountSeries } from "./query.js";

/** By trust anchor, and by kind. */
export type Counts = ReadonlyMap<string, Record<string, number>>;
type Count = CountSeries["counts"][number];

/** An upstream cache can name any number. The largest are kept. */
const TRUST_ANCHORS = 32;
/** An answer has at most two counts for each of this many spans of time. */
const SPANS = 400;

const total = (payloads: Record<string, number>): number =>
  Object.values(payloads).reduce((sum, count) => sum + count, 0);

/** Of one minute, only the first counts stay, each trust anchor's lowest, and the `next`. */
function thinMinute(database: Database, minute: number, next: Counts): void {
  const rows = database
    .prepare("SELECT time, ta, payloads FROM counts WHERE time >= ? ORDER BY time")
    .raw()
    .all(minute) as [number, string, string][];
  const lowest = new Map<string, { time: number; count: number }>();
  for (const [time, name, payloads] of rows) {
    const count = total(JSON.parse(payloads));
    if (count < (lowest.get(name)?.count ?? total(next.get(name) ?? {})))
      lowest.set(name, { time, count });
  }
  const kept = [rows[0]?.[0] ?? minute, ...Array.from(lowest.values(), ({ time }) => time)];
  database
    .prepare("DELETE FROM counts WHERE time >= ? AND time NOT IN (SELECT value FROM json_each(?))")
    .run(minute, JSON.stringify(kept));
}

export function addCounts(database: Database, time: number, counts: Counts): void {
  database.prepare("DELETE FROM counts WHERE time >= ?").run(time);
  thinMinute(database, time - (time % 60), counts);
  const insert = database.prepare("INSERT INTO counts VALUES (?, ?, ?)");
  const largest = [...counts].sort(([, a], [, b]) => total(b) - total(a)).slice(0, TRUST_ANCHORS);
  for (const [name, payloads] of largest) insert.run(time, name, JSON.stringify(payloads));
}

export function dropCountsBefore(database: Database, time: number): void {
  database.prepare("DELETE FROM counts WHERE time < ?").run(time);
}

/** The lowest and the last of each span, so that no loss is hidden. */
function thinned(counts: readonly Count[]): Count[] {
  if (counts.length <= 2 * SPANS) return [...counts];
  const first = counts[0]!.time;
  const seconds = (counts.at(-1)!.time - first + 1) / SPANS;
  const spans = new Map<number, Count[]>();
  for (const count of counts) appendTo(spans, Math.floor((count.time - first) / seconds), count);
  return [...spans.values()].flatMap((span) => {
    const lowest = span.reduce((a, b) => (total(b.payloads) <= total(a.payloads) ? b : a));
    return [...new Set([lowest, span.at(-1)!])];
  });
}

/** Each series starts with the count that held at `since`, if that is known. */
export function countsSince(database: Database, since: number): CountSeries[] {
  const rows = database
    .prepare(`
      SELECT time, ta, payloads FROM counts
      WHERE time >= ifnull((SELECT max(time) FROM counts WHERE time <= ?), 0) ORDER BY time`)
    .raw()
    .iterate(since) as Iterable<[number, string, string]>;
  const byName = new Map<string, Count[]>();
  for (const [time, name, payloads] of rows)
    appendTo(byName, name, { time: Math.max(time, since), payloads: JSON.parse(payloads) });
  return [...byName.keys()].sort().map((name) => ({ name, counts: thinned(byName.get(name)!) }));
}
