// What a running cache lets go of, and how it writes much at once.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { statSync } from "node:fs";
import { test } from "node:test";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { Pool } from "#pathlet/checking/pool";
import { freeEarlierTables, garbageCollector } from "#pathlet/cli/v8-flags";
import { databasePath, readDatabase } from "#pathlet/store/database";
import { readServed } from "#pathlet/store/served";
import { openStore } from "#pathlet/store/store";
import { mirrorCache, refreshed } from "../support/cache.js";
import { scratch } from "../support/scratch.js";
import { createWorld } from "../support/world.js";

const pluck = (dataDir, sql) => readDatabase(dataDir, "it", (it) => it.prepare(sql).pluck().get());
const anyHash = () => randomBytes(32).toString("hex");

test("the table from before a restart is freed once another is served", async (t) => {
  const [world, dataDir] = [await createWorld(), scratch()];
  await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  const first = await mirrorCache(t, world, { dataDir, historyDays: 1 });
  await refreshed(first);
  await first.close();
  await world.ta.roa("b.roa", 2, "10.2.0.0/16");
  const cache = await mirrorCache(t, world, { dataDir, historyDays: 1 });
  const stored = new WeakRef(cache.table.snapshot);
  await refreshed(cache);
  await cache.history.search({ limit: 1 });
  garbageCollector()();
  assert.equal(stored.deref(), undefined);
});

test("serve frees each earlier table a second after the next", async (t) => {
  const world = await createWorld();
  const cache = await mirrorCache(t, world);
  freeEarlierTables(cache);
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const tables = [];
  for (const asn of [1, 2, 3]) {
    await world.ta.roa("a.roa", asn, "10.1.0.0/16");
    await world.write();
    await refreshed(cache);
    tables.push(new WeakRef(cache.table.snapshot));
    await nextTurn();
    t.mock.timers.tick(1000);
    assert.equal(tables.filter((it) => it.deref()).length, 1);
  }
});

/** A pool that has checked one object of this size, and its thread. */
async function usedPool(t, size) {
  const pool = new Pool(1, [], 256);
  t.after(() => pool.close());
  const job = { type: "roa", uri: "", size, read: () => Buffer.alloc(size), done() {} };
  const check = () => pool.check({ key: "" }, [job], { subtree: {}, spend: () => true });
  const [[thread]] = await Promise.all([once(process, "worker"), check()]);
  t.mock.timers.enable({ apis: ["setTimeout"] });
  return { pool, thread, check, terminate: t.mock.method(thread, "terminate").mock };
}

test("an idle validation thread ends after a while, and another starts for the next work", async (t) => {
  const { pool, thread, check, terminate } = await usedPool(t, 9);
  pool.shrink();
  assert.equal(terminate.callCount(), 0);
  t.mock.timers.tick(5000);
  await once(thread, "exit");
  assert.equal(await check(), true);
  assert.equal(pool.objectsChecked, 2);
});

test("after much work, it ends at once", async (t) => {
  const { pool, terminate } = await usedPool(t, 5_000_000);
  pool.shrink();
  assert.equal(terminate.callCount(), 1);
});

test("an object that was held, and never referred to, is collected even after a restart", () => {
  const dataDir = scratch();
  const interrupted = openStore(dataDir);
  interrupted.objects.hold(Buffer.from("bytes"), anyHash());
  interrupted.close();
  assert.equal(pluck(dataDir, "SELECT count(*) FROM objects"), 1);
  const store = openStore(dataDir);
  store.objects.hold(Buffer.from("more bytes"), anyHash());
  store.objects.collect();
  store.close();
  assert.equal(pluck(dataDir, "SELECT count(*) FROM objects"), 0);
});

test("a large part of the served table is stored in pieces, and none may be lost", () => {
  const [dataDir, bytes] = [scratch(), randomBytes(1_000_000)];
  const store = openStore(dataDir);
  store.serve(
    {
      put: new Map([
        ["large", bytes],
        ["empty", Buffer.alloc(0)],
      ]),
      keep: [],
    },
    { put: [], drop: [] },
  );
  store.serve(
    { put: new Map([["small", Buffer.of(1)]]), keep: ["large", "empty"] },
    { put: [], drop: [] },
  );
  store.close();
  assert.equal(pluck(dataDir, "SELECT count(*) FROM served WHERE part = 'large'"), 4);
  const parts = readDatabase(dataDir, "it", readServed);
  assert.ok(parts.get("large").equals(bytes));
  assert.deepEqual([parts.get("empty"), parts.get("small")], [Buffer.alloc(0), Buffer.of(1)]);

  const database = new Sqlite(databasePath(dataDir));
  database.exec("DELETE FROM served WHERE id = 2");
  assert.throws(() => readServed(database), /the stored table's "large" is altered/);
  database.close();
});

test("another thread copies a long log into the database, and the log then starts afresh", async (t) => {
  const dataDir = scratch();
  const store = openStore(dataDir);
  t.after(() => store.close());
  const sizeOf = (suffix) => statSync(databasePath(dataDir) + suffix).size;
  const holdMegabytes = (count) => {
    for (let i = 0; i < count; i++) store.objects.hold(Buffer.alloc(1e6, i), anyHash());
  };
  holdMegabytes(110);
  const [thread] = await once(process, "worker");
  holdMegabytes(1);
  await once(thread, "exit");
  await sleep(0);
  assert.ok(sizeOf("") > 111e6);
  const logSize = sizeOf("-wal");
  holdMegabytes(20);
  store.commit();
  assert.equal(sizeOf("-wal"), logSize);
  assert.equal(pluck(dataDir, "SELECT count(*) FROM objects"), 131);
});
