import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import Sqlite from "better-sqlite3";
import { readStoredPayloads } from "#pathlet/cache/stored-table";
import { sidesOf } from "#pathlet/payloads/delta";
import {
  linesOf,
  mirrorCache,
  openCache,
  refreshed,
  rrdpWorld,
  tableOf,
} from "../support/cache.js";
import { pathlet, sourceFlags } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { slurmText } from "../support/slurm.js";
import { createWorld } from "../support/world.js";

const TABLE = ["AS1 10.1.0.0/16"];
const world = await createWorld();
await world.ta.roa("a.roa", 1, "10.1.0.0/16");

function withDatabase(dataDir, use) {
  const database = new Sqlite(join(dataDir, "pathlet.sqlite"));
  try {
    return use(database);
  } finally {
    database.close();
  }
}

async function filledDirectory(t) {
  const dataDir = scratch();
  const cache = await mirrorCache(t, world, { dataDir });
  await refreshed(cache);
  await cache.close();
  return { dataDir, file: join(dataDir, "pathlet.sqlite") };
}

for (const [whose, pragma, reason] of [
  ["a newer release's", "user_version = 999", /is from a newer release \(format 999/],
  ["another program's", "application_id = 7", /is not Pathlet's database/],
]) {
  test(`${whose} database is refused, untouched`, async (t) => {
    const { dataDir, file } = await filledDirectory(t);
    withDatabase(dataDir, (database) => database.pragma(pragma));
    const before = readFileSync(file);
    await assert.rejects(mirrorCache(t, world, { dataDir }), reason);
    assert.ok(readFileSync(file).equals(before));
  });
}

test("a second writer is told so, in this process or another, until the first has gone", async (t) => {
  const dataDir = scratch();
  const first = await mirrorCache(t, world, { dataDir });
  await assert.rejects(mirrorCache(t, world, { dataDir }), {
    code: "in-use",
    message: /is in use by another Pathlet/,
  });
  const args = ["validate", ...sourceFlags(await world.write()), "--data-dir", dataDir];
  const second = await pathlet(args);
  assert.equal(second.code, 2);
  assert.match(
    second.stderr,
    /^pathlet: the data directory .* is in use by another Pathlet; stop it, or/,
  );
  await first.close();
  assert.equal((await pathlet(args)).code, 0);
});

const overwrite =
  (change) =>
  ({ file }) =>
    writeFileSync(file, change(readFileSync(file)));
const alter =
  (sql) =>
  ({ dataDir }) =>
    withDatabase(dataDir, (database) => database.exec(sql));

/** The checksum is right, so only reading the part can show that it is wrong. */
const replacePart = (part, text) =>
  alter(
    `UPDATE served SET bytes = x'${Buffer.from(text).toString("hex")}', checksum = ${crc32(text)} WHERE part = '${part}'`,
  );

for (const [damage, cause] of Object.entries({
  "a ruined header": overwrite((bytes) => bytes.fill(0x55, 0, 100)),
  "ruined pages": overwrite((bytes) => bytes.fill(0x55, 16384)),
  "a lost tail": overwrite((bytes) => bytes.subarray(0, bytes.length / 2)),
  "an altered table": alter(
    "UPDATE served SET bytes = zeroblob(length(bytes)) WHERE part = 'validated'",
  ),
  "a table in no format that was ever written": replacePart("validated", "PLT\x00 and more bytes"),
  "a table with nothing in it": replacePart("validated", ""),
  "a state that is not JSON": replacePart("state", "{"),
  "a state that lacks its serial": replacePart("state", "{}"),
  "an altered summary of an object": alter(`
    UPDATE entries SET summary = replace(summary, '"asn":1', '"asn":9');
    DELETE FROM records`),
  "a lost entry": alter("DELETE FROM entries WHERE name = 'a.roa'"),
})) {
  test(`a database with ${damage} is set aside and rebuilt`, async (t) => {
    const directory = await filledDirectory(t);
    const { dataDir } = directory;
    cause(directory);
    const cache = await mirrorCache(t, world, { dataDir });
    assert.deepEqual(await refreshed(cache), TABLE);
    assert.equal(readdirSync(dataDir).filter((name) => /damaged-\d+$/.test(name)).length, 1);
    await cache.close();
    assert.deepEqual(tableOf(await mirrorCache(t, world, { dataDir })), TABLE);
  });
}

for (const [damage, sql] of Object.entries({
  "an altered record": "UPDATE records SET roas = zeroblob(length(roas))",
  "a lost record of a parent": "DELETE FROM records WHERE point = 1",
  "a lost record of a child": "DELETE FROM records WHERE point = 2",
})) {
  test(`${damage} costs only the work of making it again`, async (t) => {
    const { options } = await rrdpWorld(t);
    const first = await openCache(t, options);
    await refreshed(first);
    await first.close();
    alter(sql)(options);
    const second = await openCache(t, options);
    assert.deepEqual([await refreshed(second), second.table.serial], [TABLE, 1]);
    const count = (database) => database.prepare("SELECT count(*) FROM records").pluck().get();
    assert.equal(withDatabase(options.dataDir, count), 3);
  });
}

test("a stored record from an earlier manifest than the last good one is not used", async (t) => {
  const [changing, dataDir] = [await createWorld(), scratch()];
  async function validated() {
    const cache = await mirrorCache(t, changing, { dataDir });
    const table = await refreshed(cache);
    await cache.close();
    return table;
  }
  await changing.ta.roa("a.roa", 1, "10.1.0.0/16");
  await validated();
  alter("CREATE TABLE earlier AS SELECT * FROM records")({ dataDir });
  await changing.ta.roa("a.roa", 2, "10.2.0.0/16");
  await validated();
  alter("INSERT OR REPLACE INTO records SELECT * FROM earlier")({ dataDir });
  assert.deepEqual(await validated(), ["AS2 10.2.0.0/16"]);
});

test("the table is made again from its stored inputs, by commands and at a start with other exceptions", async (t) => {
  const dataDir = scratch();
  const lists = {
    prefixFilters: [{ asn: 1 }],
    prefixAssertions: [{ asn: 3, prefix: "10.3.0.0/16" }],
  };
  const cache = await mirrorCache(t, world, { dataDir, slurm: [fileWith(slurmText(lists))] });
  assert.deepEqual(await refreshed(cache), ["AS3 10.3.0.0/16"]);
  await cache.close();
  const { payloads, unfiltered } = readStoredPayloads(dataDir);
  assert.deepEqual([linesOf(payloads), linesOf(unfiltered)], [["AS3 10.3.0.0/16"], TABLE]);
  const { announced, withdrawn } = sidesOf(
    (await mirrorCache(t, world, { dataDir })).table.deltas[0],
  );
  assert.deepEqual([linesOf(announced), linesOf(withdrawn)], [TABLE, ["AS3 10.3.0.0/16"]]);
});

test("if the stored inputs give another table than routers got, they get new session IDs", async (t) => {
  const directory = await filledDirectory(t);
  const state = withDatabase(directory.dataDir, (database) =>
    JSON.parse(database.prepare("SELECT bytes FROM served WHERE part = 'state'").pluck().get()),
  );
  replacePart("state", JSON.stringify({ ...state, checksum: state.checksum ^ 1 }))(directory);
  const cache = await mirrorCache(t, world, { dataDir: directory.dataDir });
  assert.deepEqual(tableOf(cache), TABLE);
  assert.notDeepEqual(cache.table.sessionIds.slice(1), state.sessionIds.slice(1));
});

test("a table made under other trust anchors is not served", async (t) => {
  const { dataDir } = await filledDirectory(t);
  const cache = await mirrorCache(t, await createWorld(), { dataDir });
  assert.deepEqual([cache.table, await refreshed(cache)], [undefined, []]);
});

test("the database holds no more after churn than before it", async (t) => {
  const { world: churning, server, ca, options } = await rrdpWorld(t);
  const cache = await openCache(t, options);
  const tables = ["objects", "loose_objects", "files", "points", "entries", "records", "findings"];
  const rows = new Set();
  for (let round = 0; round < 8; round++) {
    const child = await ca.child(`child${round}`);
    child.revoke(await child.roa("revoked.roa", 2, "10.2.0.0/16"));
    await ca.roa("a.roa", round, "10.1.0.0/16");
    await churning.publish();
    if (round % 3 === 2) server.reset();
    assert.deepEqual(await refreshed(cache), [`AS${round} 10.1.0.0/16`]);
    const count = (database) =>
      tables.map((table) => database.prepare(`SELECT count(*) FROM ${table}`).pluck().get());
    rows.add(String(withDatabase(options.dataDir, count)));
    ca.remove(child);
    child.files.clear();
  }
  assert.deepEqual([...rows], ["10,0,10,3,10,4,1"]);
});
