import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { Pool } from "#pathlet/checking/pool";
import {
  mirrorCache,
  openCache,
  refreshed,
  rrdpServer,
  rrdpWorld,
  tableOf,
} from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";
import { createWorld, DAY } from "../support/world.js";

const [A, B] = ["AS1 10.1.0.0/16", "AS2 10.2.0.0/16"];

test("a dead engine fails that refresh and leaves the table alone, and the next refresh succeeds", async (t) => {
  const { server, world, ca, options } = await rrdpWorld(t);
  const started = once(process, "worker");
  const cache = await openCache(t, options);
  await refreshed(cache);
  const [{ table }, [engine]] = [cache, await started];
  await ca.roa("b.roa", 2, "10.2.0.0/16");
  await world.publish();
  server.intercept = (_request, _response, path) =>
    path.endsWith("delta.xml") && engine.terminate();
  assert.match((await cache.refresh()).error, /the engine thread ended/);
  assert.equal(cache.table, table);
  server.intercept = undefined;
  assert.deepEqual(await refreshed(cache), [A, B]);
});

test("a dead validation thread fails the work in hand, and all that follows", async (t) => {
  const started = once(process, "worker");
  const pool = new Pool(1, [], 256);
  t.after(() => pool.close());
  const check = () =>
    pool.check({ key: "" }, [{ type: "roa", uri: "", size: 9, read: () => Buffer.alloc(9) }], {
      subtree: {},
      spend: () => true,
    });
  const inHand = check();
  const [thread] = await started;
  thread.terminate();
  await assert.rejects(inHand, /a validation thread ended/);
  await assert.rejects(check(), /a validation thread ended/);
});

test("a payload leaves the table when it expires, though every refresh fails", async (t) => {
  const world = await createWorld({ time: currentTime() });
  await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  const cache = await mirrorCache(t, world, { time: undefined });
  await refreshed(cache);
  const notAfter = currentTime() + 5;
  await world.ta.roa("b.roa", 2, "10.2.0.0/16", { notAfter });
  const { mirror } = await world.write();
  assert.deepEqual(await refreshed(cache), [A, B]);
  const { serial, sessionIds } = cache.table;
  rmSync(mirror, { recursive: true });
  assert.match((await cache.refresh()).error, /ENOENT/);
  await until("the expiry", () => tableOf(cache).length === 1);
  assert.ok(currentTime() > notAfter);
  assert.deepEqual(
    [tableOf(cache), cache.table.serial, cache.table.sessionIds],
    [[A], serial + 1, sessionIds],
  );
});

test("a restart serves the stored table at once, less what has expired, unless it is over a day old", async (t) => {
  const world = await createWorld();
  // Enough that the one which expires is under 5% of the table.
  const lasting = Array.from({ length: 30 }, (_, i) => `10.1.${i}.0/24`);
  await world.ta.roa("a.roa", 1, lasting);
  await world.ta.roa("b.roa", 2, "10.2.0.0/16", { notAfter: world.time + 9 });
  const dataDir = scratch();
  const first = await mirrorCache(t, world, { dataDir });
  await refreshed(first);
  await first.close();
  const second = await mirrorCache(t, world, { dataDir, time: world.time + 10 });
  assert.deepEqual(tableOf(second).sort(), lasting.map((it) => `AS1 ${it}`).sort());
  assert.deepEqual(second.table.earlierSerials, [first.table.serial]);
  await second.close();
  const dayLater = await mirrorCache(t, world, { dataDir, time: world.time + DAY + 1 });
  assert.equal(dayLater.table, undefined);
});

test("a reload takes new TALs, and keeps the old ones if a new one is bad", async (t) => {
  const [one, other] = [await createWorld(), await createWorld({ name: "other" })];
  await one.ta.roa("a.roa", 1, "10.1.0.0/16");
  await other.ta.roa("b.roa", 2, "10.2.0.0/16");
  const cache = await mirrorCache(t, one);
  await refreshed(cache);
  await assert.rejects(cache.reload({ tals: ["no-such.tal"] }), /no such file/);
  assert.deepEqual(await refreshed(cache), [A]);
  await cache.reload({ tals: [(await other.write((await one.write()).dir)).tal] });
  assert.deepEqual(await refreshed(cache), [B]);
});

test("a running cache that reloads a TAL with a new key at the same place fetches the new certificate", async (t) => {
  const { server, options } = await rrdpWorld(t);
  const cache = await openCache(t, options);
  cache.start(3600);
  await once(cache, "table");
  const next = await createWorld({
    server,
    base: "rsync://127.0.0.1:1/repo/",
    notify: (await rrdpServer(t)).notify,
  });
  await next.publish();
  await cache.reload({ tals: [fileWith(next.tal, "ta.tal")] });
  await once(cache, "table");
  assert.equal((await cache.object(`${server.url}ta.cer`)).sha256, hash("sha256", next.ta.bytes));
});

test("after a restart, an AS with two objects loses only the one that has expired", async (t) => {
  const [world, dataDir] = [await createWorld(), scratch()];
  await world.ta.roa(
    "a.roa",
    1,
    Array.from({ length: 40 }, (_, i) => `10.${2 * i}.0.0/16`),
  );
  await world.ta.aspa("brief.asa", 1, [100], { notAfter: world.time + 60 });
  await world.ta.aspa("lasting.asa", 1, [200]);
  const first = await mirrorCache(t, world, { dataDir });
  assert.equal((await refreshed(first)).at(-1), "aspa AS1 100,200");
  await first.close();
  const later = await mirrorCache(t, world, { dataDir, time: world.time + 61 });
  assert.equal(tableOf(later).at(-1), "aspa AS1 200");
});

test("without reuse, every refresh checks every object again", async (t) => {
  const world = await createWorld();
  await (await world.ta.child("ca")).roa("a.roa", 1, "10.1.0.0/16");
  const cache = await mirrorCache(t, world, { reuse: false });
  const [first, second] = [await cache.refresh(), await cache.refresh()];
  assert.deepEqual([first.objectsChecked, second.objectsChecked, cache.table.serial], [7, 7, 1]);
});
