import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import Sqlite from "better-sqlite3";
import { readStoredPayloads } from "#pathlet/cache/stored-table";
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
    "UPDATE served SET bytes = zeroblob(length(bytes)) WHERE part = 'table'",
  ),
  "a table in no format that was ever written": replacePart("table", "PLT\x00 and more bytes"),
  "a table with nothing in it": replacePart("table", ""),
  "a state that is not JSON": replacePart("state", "{"),
  "a state that lacks its serial": replacePart("state", "{}"),
  "an altered result for an object": alter(`
    UPDATE entries SET result = replace(result, '"asn":1', '"asn":9');
    DELETE FROM point_results`),
  "an altered result for a publication point": alter(
    "UPDATE point_results SET roas = zeroblob(length(roas))",
  ),
  "a lost result": alter("DELETE FROM entries WHERE name = 'a.roa'"),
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

test("a lost result for a CA certificate shows as damage when its key is needed", async (t) => {
  const { world, ca, options } = await rrdpWorld(t);
  const first = await openCache(t, options);
  await refreshed(first);
  await first.close();
  alter("DELETE FROM entries WHERE name = 'ca.cer'")(options);
  await ca.roa("b.roa", 2, "10.2.0.0/16");
  await world.publish();
  assert.deepEqual(await refreshed(await openCache(t, options)), [...TABLE, "AS2 10.2.0.0/16"]);
  assert.equal(readdirSync(options.dataDir).filter((name) => /damaged-\d+$/.test(name)).length, 1);
});

test("a stored result from an earlier manifest than the last good one is not used", async (t) => {
  const [changing, dataDir] = [await createWorld(), scratch()];
  async function validated() {
    const cache = await mirrorCache(t, changing, { dataDir });
    const table = await refreshed(cache);
    await cache.close();
    return table;
  }
  await changing.ta.roa("a.roa", 1, "10.1.0.0/16");
  await validated();
  alter("CREATE TABLE earlier AS SELECT * FROM point_results")({ dataDir });
  await changing.ta.roa("a.roa", 2, "10.2.0.0/16");
  await validated();
  alter("INSERT OR REPLACE INTO point_results SELECT * FROM earlier")({ dataDir });
  assert.deepEqual(await validated(), ["AS2 10.2.0.0/16"]);
});

/** A cache whose second table is stored as a patch to its first. */
async function patchedDirectory(t, options) {
  const [large, dataDir] = [await createWorld(), scratch()];
  const prefixes = Array.from({ length: 100 }, (_, i) => `10.0.${2 * i}.0/24`);
  await large.ta.roa("many.roa", 1, prefixes);
  const cas = [];
  for (const name of ["a", "b", "c"]) cas.push(await large.ta.child(name));
  await cas[0].roa("old.roa", 2, "10.2.0.0/16");
  const cache = await mirrorCache(t, large, { dataDir, ...options });
  await refreshed(cache);
  cas[0].remove("old.roa");
  await cas[0].roa("new.roa", 3, "10.3.0.0/16");
  await large.write();
  const table = await refreshed(cache);
  await cache.close();
  return { dataDir, table, reopen: () => mirrorCache(t, large, { dataDir }) };
}

test("a table that was stored as a patch is served whole after a restart, and read by commands", async (t) => {
  const { dataDir, table, reopen } = await patchedDirectory(t);
  const parts = withDatabase(dataDir, (it) => it.prepare("SELECT part FROM served").pluck().all());
  assert.ok(parts.includes("table patch"));
  assert.deepEqual(table.slice(100), ["AS3 10.3.0.0/16"]);
  assert.deepEqual(linesOf(readStoredPayloads(dataDir).payloads), table);
  assert.deepEqual(tableOf(await reopen()), table);
});

test("the payloads from before local exceptions are patched too, and served once those are gone", async (t) => {
  const exceptions = {
    slurmVersion: 1,
    validationOutputFilters: { prefixFilters: [{ asn: 3 }], bgpsecFilters: [] },
    locallyAddedAssertions: { prefixAssertions: [], bgpsecAssertions: [] },
  };
  const slurm = [fileWith(JSON.stringify(exceptions), "local.slurm")];
  const { dataDir, table, reopen } = await patchedDirectory(t, { slurm });
  const parts = withDatabase(dataDir, (it) => it.prepare("SELECT part FROM served").pluck().all());
  assert.ok(parts.includes("validated patch"));
  assert.equal(table.length, 100);
  const unfiltered = [...table, "AS3 10.3.0.0/16"];
  assert.deepEqual(linesOf(readStoredPayloads(dataDir).unfiltered()), unfiltered);
  assert.deepEqual(tableOf(await reopen()), unfiltered);
});

for (const [damage, cause] of Object.entries({
  "its patch lost": alter("DELETE FROM served WHERE part LIKE 'table patch%'"),
  "no list of patched ASes": replacePart("table patched ASes", "{}"),
})) {
  test(`a table with ${damage} is never served as it was before the patch`, async (t) => {
    const directory = await patchedDirectory(t);
    assert.deepEqual(directory.table.slice(100), ["AS3 10.3.0.0/16"]);
    cause(directory);
    assert.throws(
      () => readStoredPayloads(directory.dataDir),
      /patched ASes.* is (missing|unreadable)/,
    );
    const cache = await directory.reopen();
    assert.equal(tableOf(cache), undefined);
    assert.deepEqual(await refreshed(cache), directory.table);
  });
}

test("a table made under other trust anchors is not served", async (t) => {
  const { dataDir } = await filledDirectory(t);
  const cache = await mirrorCache(t, await createWorld(), { dataDir });
  assert.deepEqual([cache.table, await refreshed(cache)], [undefined, []]);
});

test("the database holds no more after churn than before it", async (t) => {
  const { world: churning, server, ca, options } = await rrdpWorld(t);
  const cache = await openCache(t, options);
  const tables = [
    "objects",
    "loose_objects",
    "files",
    "points",
    "entries",
    "point_results",
    "findings",
  ];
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
  assert.deepEqual([...rows], ["10,0,10,3,10,1,1"]);
});
