// The history's database: searches, earlier tables, and its bounds.
import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import { Cache } from "#pathlet/cache/cache";
import { HistoryReader } from "#pathlet/history/reader";
import { databasePath, historyDatabase } from "#pathlet/store/database";
import { refreshed } from "../support/cache.js";
import { eventLine } from "../support/history.js";
import { recorderIn } from "../support/recorder.js";
import { scratch } from "../support/scratch.js";
import { writeUpstream } from "../support/service.js";
import { anyTable, linesOf, manyVrps, snapshotFrom } from "../support/tables.js";

const DAY = 86_400;

function open(t, limits, dataDir = scratch()) {
  const { database, record } = recorderIn(dataDir, limits);
  t.after(() => database.close());
  const reader = new HistoryReader(database);
  const lines = (query) => reader.search({ limit: 1000, ...query }).events.map(eventLine);
  const tableAt = (time) => linesOf(reader.tableAt({ at: time }).payloads);
  return {
    dataDir,
    database,
    reader,
    lines,
    tableAt,
    record: (time, table, why) => record(time, snapshotFrom(table), why),
  };
}

test("a table that is stored in several pieces comes back whole", (t) => {
  const { database, record, tableAt } = open(t);
  const tables = [manyVrps(20_000), manyVrps(20_001)];
  for (const [i, table] of tables.entries()) record(1000 + i, table);
  assert.equal(database.prepare("SELECT count(*) FROM whole_tables").pluck().get(), 2);
  assert.deepEqual(tableAt(1001), tables[1].sort());
});

test("the tables of a history from before tables had pieces are kept", (t) => {
  const before = open(t);
  const tables = [manyVrps(10), manyVrps(11)];
  for (const [i, table] of tables.entries()) before.record(1000 + i, table);
  before.database.exec(`
    CREATE TABLE whole (serial_id INTEGER PRIMARY KEY, payloads BLOB NOT NULL) STRICT;
    INSERT INTO whole SELECT serial_id, payloads FROM whole_tables;
    DROP TABLE whole_tables;
    ALTER TABLE whole RENAME TO whole_tables;
    DROP TABLE clock;
    DROP TABLE clock_steps;
    PRAGMA user_version = 2`);
  before.database.close();
  const { tableAt } = open(t, {}, before.dataDir);
  for (const [i, table] of tables.entries()) assert.deepEqual(tableAt(1000 + i), table.sort());
});

test("every earlier table comes back as it was, across the whole tables in between", (t) => {
  const { database, record, tableAt } = open(t);
  const tables = fc.sample(anyTable, { seed: 3, numRuns: 300 });
  for (const [i, table] of tables.entries()) record(1000 + 10 * i, table);
  assert.ok(database.prepare("SELECT count(*) FROM whole_tables").pluck().get() > 1);
  for (let i = 0; i < tables.length; i += 7)
    assert.deepEqual(tableAt(1009 + 10 * i), linesOf(snapshotFrom(tables[i])));
  assert.throws(
    () => tableAt(999),
    /not known: the history is whole only from 1970-01-01T00:16:40Z/,
  );
});

test("a running cache gives the history a whole table once the deltas have grown as large", async (t) => {
  const [dataDir, upstream] = [scratch(), writeUpstream({ roas: [] })];
  const cache = await Cache.open({ dataDir, upstream });
  t.after(() => cache.close());
  for (const count of [1, 2, 20_000]) {
    const roa = (_, i) => ({ asn: i + 1, prefix: "2001:db8::/32", maxLength: 32 });
    writeUpstream({ roas: Array.from({ length: count }, roa) }, upstream);
    await refreshed(cache);
    await cache.history.search({ limit: 1 });
  }
  const { database, tableAt } = open(t, {}, dataDir);
  const withTables =
    "SELECT DISTINCT serial FROM whole_tables JOIN serials ON serials.id = serial_id";
  assert.deepEqual(database.prepare(withTables).pluck().all(), [1, 3]);
  assert.deepEqual(tableAt(cache.now()), linesOf(cache.table.snapshot));
});

test("a search by prefix matches as the listing of VRPs does", (t) => {
  const { record, reader } = open(t);
  const prefixes = [
    "0.0.0.0/0",
    "10.0.0.0/8",
    "10.0.0.0/16",
    "10.0.0.0/24",
    "10.0.255.0/24",
    "10.1.0.0/16",
    "::/0",
    "a00::/16",
  ];
  record(1, []);
  record(
    2,
    prefixes.map((prefix) => `${prefix}-${prefix.split("/")[1]} AS1`),
  );
  const found = (prefix, match) =>
    reader
      .search({ prefix, match, limit: 99 })
      .events.map((it) => it.payload.prefix)
      .reverse();
  assert.deepEqual(found("10.0.0.0/16"), prefixes.slice(0, 3));
  assert.deepEqual(found("10.0.0.0/16", "exact"), [prefixes[2]]);
  assert.deepEqual(found("10.0.0.0/16", "within"), prefixes.slice(2, 5));
  assert.deepEqual(found("10.0.0.0/16", "overlapping"), prefixes.slice(0, 5));
  assert.deepEqual(found("a00::/32"), prefixes.slice(6));
});

test("filters combine, pages neither skip nor repeat, and a summary counts by cause", (t) => {
  const { record, reader, lines } = open(t);
  const vrps = Array.from({ length: 7 }, (_, i) => `10.${i}.0.0/16-16 AS${i % 2}`);
  const stale = ({ payload }) => ({
    cause: "ca-failed",
    uri: `rsync://h/${payload.asn}/a.mft`,
    object: `rsync://h/roas/${payload.prefix}.roa`,
  });
  record(10, [...vrps, "aspa AS1 2"]);
  record(20, ["aspa AS1 2"], stale);
  record(30, ["aspa AS1 3"]);
  const count = (query) => reader.search({ limit: 1, ...query }).total;
  assert.deepEqual(
    [
      {},
      { since: 30 },
      { until: 20 },
      { asn: 1 },
      { asn: 1, type: "vrp" },
      { change: "changed" },
      { cause: "ca-failed" },
      { ta: "test" },
      { ta: "x" },
      { serial: 3 },
      { uri: "rsync://h/0/" },
      { uri: "rsync://h/roas/10.3." },
    ].map(count),
    [8, 1, 7, 4, 3, 1, 7, 7, 0, 1, 4, 1],
  );
  const [all, paged] = [lines({}), []];
  for (let cursor; cursor !== null; ) {
    const page = reader.search({ limit: 3, cursor });
    paged.push(...page.events.map(eventLine));
    cursor = page.nextCursor;
    record(40, [`aspa AS1 ${paged.length + 10}`]);
  }
  assert.deepEqual(paged, all);
  assert.throws(() => reader.search({ limit: 1, cursor: "x" }), /not a nextCursor/);

  const first = reader.summarise({ until: 30, limit: 2 });
  const rest = reader.summarise({ until: 30, limit: 2, cursor: first.nextCursor });
  assert.deepEqual(
    [...first.groups, ...rest.groups].map(({ serial, count, cause, uri }) => [
      serial,
      count,
      cause,
      uri,
    ]),
    [
      [3, 1, "published", null],
      [2, 4, "ca-failed", "rsync://h/0/a.mft"],
      [2, 3, "ca-failed", "rsync://h/1/a.mft"],
    ],
  );
  assert.deepEqual([first.total, rest.nextCursor], [3, null]);
});

test("old events go, and the table is known from then on", (t) => {
  const { record, lines, tableAt } = open(t, { days: 2 });
  for (let day = 0; day <= 5; day++) record(day * DAY + 5, [`aspa AS1 ${day + 10}`]);
  assert.equal(lines({}).length, 3);
  assert.deepEqual(tableAt(3 * DAY + 5), ["aspa AS1 13"]);
  assert.throws(() => tableAt(3 * DAY), /whole only from 1970-01-04T00:00:05Z/);
});

test("a flapping CA loses its own oldest events, and neither others' nor the disk", (t) => {
  const bytes = 2_000_000;
  const { dataDir, database, record, lines, tableAt } = open(t, { bytes });
  const flapping = Array.from({ length: 200 }, (_, i) => `10.0.${i}.0/24-24 AS666`);
  const byAs = ({ payload }) => ({ owner: `AS${payload.asn}` });
  record(1, ["192.0.2.0/24-24 AS1"]);
  record(2, [], byAs);
  for (let time = 3; time < 300; time++) record(time, time % 2 ? flapping : [], byAs);
  assert.deepEqual(lines({ asn: 1 }), ["withdrawn AS1 192.0.2.0/24 published -"]);
  assert.equal(lines({ asn: 666, since: 299 }).length, 200);
  assert.deepEqual(lines({ asn: 666, until: 200 }), []);
  assert.throws(() => tableAt(100), /whole only from/);
  assert.deepEqual([tableAt(298), tableAt(299).length], [[], 200]);
  database.pragma("wal_checkpoint(TRUNCATE)");
  assert.ok(statSync(databasePath(dataDir, historyDatabase)).size < bytes);
});
