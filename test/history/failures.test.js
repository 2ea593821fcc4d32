// Serving goes on whatever happens to the history, and what is lost shows as a gap.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, renameSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Sqlite from "better-sqlite3";
import { currentTime } from "#pathlet/base/time";
import { Cache } from "#pathlet/cache/cache";
import { payloadsOf } from "#pathlet/payloads/snapshot";
import { linesOf, refreshed } from "../support/cache.js";
import { eventsOf } from "../support/history.js";
import { scratch } from "../support/scratch.js";
import { writeUpstream } from "../support/service.js";

const START = currentTime();

/** A replica whose table is one VRP. `run(n, options)` opens it n seconds on, and has it serve AS n. */
function replica(t) {
  const [dataDir, upstream] = [scratch(), join(scratch(), "rpki.json")];
  let cache;
  async function run(n, options) {
    await cache?.close();
    writeUpstream({ roas: [{ asn: n, prefix: "10.0.0.0/8", maxLength: 8 }] }, upstream);
    cache = await Cache.open({ dataDir, upstream, time: START + n, ...options });
    assert.deepEqual(await refreshed(cache), [`AS${n} 10.0.0.0/8`]);
    return cache;
  }
  t.after(() => cache.close());
  return { dataDir, file: join(dataDir, "history.sqlite"), run };
}

const announced = async (cache) =>
  (await eventsOf(cache, { change: "announced" })).map((it) => it.payload.asn);
const tableAt = async (cache, n) => linesOf(payloadsOf(await cache.history.snapshotAt(START + n)));

test("while the history cannot be opened, serials wait beside the table, and none is lost", async (t) => {
  const { file, run } = replica(t);
  await (await run(10)).close();
  renameSync(file, `${file}.away`);
  mkdirSync(file);
  await run(20);
  const blind = await run(30);
  await assert.rejects(eventsOf(blind), { name: "HistoryUnavailable" });
  assert.match(blind.status().history.error, /unable to open|I\/O error/);
  await blind.close();
  rmdirSync(file);
  renameSync(`${file}.away`, file);
  const cache = await run(40);
  assert.deepEqual(await announced(cache), [40, 30, 20]);
  assert.deepEqual(
    [await tableAt(cache, 25), cache.status().history.error],
    [["AS20 10.0.0.0/8"], null],
  );
});

test("serials that were served while the history was off are a gap, in which no table is known", async (t) => {
  const { run } = replica(t);
  await run(10);
  await assert.rejects(eventsOf(await run(20, { historyDays: 0 })), /the history is off/);
  await run(30);
  const cache = await run(40);
  const { gaps } = await cache.history.search({ limit: 1 });
  assert.deepEqual(
    gaps.map(({ since, until }) => [since - START, until - START]),
    [[11, 30]],
  );
  assert.deepEqual(await announced(cache), [40, 30]);
  await assert.rejects(
    tableAt(cache, 25),
    /not known: the history has a gap until .*while it was off/,
  );
  assert.deepEqual(
    [await tableAt(cache, 10), await tableAt(cache, 35)],
    [["AS10 10.0.0.0/8"], ["AS30 10.0.0.0/8"]],
  );
});

test("a damaged history is set aside, and the new one starts with a gap", async (t) => {
  const { dataDir, file, run } = replica(t);
  // The second refresh drops the first serial's causes from the cache's own database.
  const first = await run(10);
  await eventsOf(first);
  await refreshed(first);
  await first.close();
  writeFileSync(file, "not a database, but long enough to be read as one".repeat(200));
  const cache = await run(20);
  const { gaps } = await cache.history.search({ limit: 1 });
  assert.deepEqual(gaps, [{ since: null, until: START + 20, reason: "its database was damaged" }]);
  assert.deepEqual(await announced(cache), [20]);
  assert.ok(readdirSync(dataDir).some((name) => name.startsWith("history.sqlite.damaged-")));
});

test("a newer release's history is left as it is", async (t) => {
  const { file, run } = replica(t);
  await (await run(10)).close();
  const database = new Sqlite(file);
  t.after(() => database.close());
  database.pragma("user_version = 99");
  await assert.rejects(eventsOf(await run(20)), /history.sqlite is from a newer release/);
  assert.equal(database.prepare("SELECT count(*) FROM serials").pluck().get(), 1);
});

test("damage that a search finds is dealt with in the same way", async (t) => {
  const { file, run } = replica(t);
  const cache = await run(10);
  await eventsOf(cache);
  const database = new Sqlite(file);
  database.exec("UPDATE whole_tables SET payloads = zeroblob(50)");
  database.close();
  await assert.rejects(tableAt(cache, 10), { name: "HistoryUnavailable", message: /is damaged/ });
  assert.deepEqual(await tableAt(cache, 10), ["AS10 10.0.0.0/8"]);
  assert.equal((await cache.history.search({ limit: 1 })).gaps.length, 1);
});
