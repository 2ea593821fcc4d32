// What a start takes from the run before it, and what it must work out again.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import Sqlite from "better-sqlite3";
import { findingsOf, mirrorCache, openCache, refreshed, rrdpWorld } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { HOUR } from "../support/world.js";

const [A, B] = ["AS1 10.1.0.0/16", "AS2 10.2.0.0/16"];

/** One run, as from cron: its table and its findings. */
async function run(t, options) {
  const cache = await openCache(t, options);
  const outcome = [await refreshed(cache), await findingsOf(cache)];
  await cache.close();
  return outcome;
}

function inDatabase({ dataDir }, sql) {
  const database = new Sqlite(join(dataDir, "pathlet.sqlite"));
  const { changes } = database.prepare(sql).run();
  database.close();
  return changes;
}

test("an unchanged publication point is not read again, after a delta or a new session", async (t) => {
  const { world, server, options } = await rrdpWorld(t);
  await run(t, options);
  // A reading would find this, and set the database aside.
  const spoil = "UPDATE entries SET checksum = 0 WHERE name = 'a.roa'";
  assert.equal(inDatabase(options, spoil), 1);
  await world.ta.roa("b.roa", 2, "10.2.0.0/16");
  await world.publish();
  assert.deepEqual(await run(t, options), [[A, B], []]);
  server.reset();
  assert.deepEqual(await run(t, options), [[A, B], []]);
  assert.equal(inDatabase(options, `${spoil} AND checksum = 0`), 1);
});

test("a file that goes missing under an unchanged manifest is noticed", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  await run(t, options);
  ca.files.delete("a.roa");
  await world.publish();
  const [table, findings] = await run(t, options);
  assert.deepEqual(table, [A]);
  assert.ok(findings.includes("manifest.file-missing a.roa"), String(findings));
});

test("a certificate that has lost resources costs its unchanged ROA its VRP", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  await run(t, options);
  await ca.reissue({ resources: ["10.2.0.0/16"] });
  await world.ta.roa("b.roa", 2, "10.2.0.0/16");
  await world.publish();
  assert.deepEqual(await run(t, options), [[B], ["resources.not-held a.roa"]]);
});

test("new constraints apply to an unchanged ROA", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  await ca.roa("b.roa", 2, "10.2.0.0/16");
  await world.publish();
  assert.deepEqual(await run(t, options), [[A, B], []]);
  const constraints = dirname(fileWith("deny 10.1.0.0/16\nallow 10.0.0.0/8\n", "ta.constraints"));
  const [table, [finding]] = await run(t, { ...options, constraints });
  assert.deepEqual(table, [B]);
  assert.match(finding, /^constraints.denied a.roa$/);
});

test("an unchanged ROA comes into force with the clock, and leaves if that is put back", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  await ca.roa("b.roa", 2, "10.2.0.0/16", { notBefore: world.time + HOUR });
  await world.publish();
  const tables = [];
  for (const hours of [0, 2, 0])
    tables.push((await run(t, { ...options, time: world.time + hours * HOUR }))[0]);
  assert.deepEqual(tables, [[A], [A, B], [A]]);
});

test("a mirror's file that changes under an unchanged manifest is noticed", async (t) => {
  const { world, ca } = await rrdpWorld(t);
  const dataDir = scratch();
  const first = await mirrorCache(t, world, { dataDir });
  await refreshed(first);
  await first.close();
  ca.files.set("a.roa", Buffer.from("broken"));
  const second = await mirrorCache(t, world, { dataDir });
  assert.deepEqual(await refreshed(second), [A]);
  assert.ok((await findingsOf(second)).includes("manifest.hash-mismatch a.roa"));
});
