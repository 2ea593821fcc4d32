import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { readStoredPayloads } from "#pathlet/cache/stored-table";
import { sidesOf } from "#pathlet/payloads/delta";
import { deltaSince } from "#pathlet/payloads/served-table";
import { findingsOf, linesOf, openCache, refreshed, tableOf } from "../support/cache.js";
import { createLab } from "../support/lab.js";
import { released, unpackReleased } from "../support/released.js";
import { HOUR, TIME } from "../support/world.js";

const TABLE = [
  "AS1 10.1.0.0/16-24",
  "AS1 2001:db8::/32",
  "AS2 10.2.0.0/16",
  "AS7 10.7.0.0/16",
  "aspa AS1 2,3",
  "fc AS3 0>1",
  "key AS1",
];

/** Private hosts are not allowed, so every fetch fails without a connection being made. */
const open = (t, dataDir, options) =>
  openCache(t, {
    dataDir,
    tals: [released("ta.tal")],
    slurm: [released("local.slurm")],
    time: TIME,
    ...options,
  });

function changesSince(cache, serial) {
  const { announced, withdrawn } = sidesOf(deltaSince(cache.table, serial));
  return [linesOf(announced), linesOf(withdrawn)];
}

test("a database of 47fd953 serves its table, sessions and deltas, at this start and the next", async (t) => {
  const dataDir = unpackReleased("pathlet.sqlite");
  for (let start = 0; start < 2; start++) {
    const cache = await open(t, dataDir);
    assert.deepEqual(tableOf(cache), TABLE);
    assert.deepEqual([cache.table.serial, ...cache.table.sessionIds.slice(1)], [3, 59930, 50973]);
    assert.deepEqual(changesSince(cache, 2), [["AS2 10.2.0.0/16"], []]);
    assert.deepEqual(changesSince(cache, 1), [
      ["AS2 10.2.0.0/16", "aspa AS1 2,3", "key AS1"],
      ["AS9 10.9.0.0/16"],
    ]);
    await refreshed(cache);
    await cache.close();
  }
  assert.deepEqual(
    readdirSync(dataDir).filter((name) => name.includes("damaged")),
    [],
  );
});

test("its fetched files and last good states give the same table with no network", async (t) => {
  const cache = await open(t, unpackReleased("pathlet.sqlite"));
  assert.deepEqual([await refreshed(cache), cache.table.serial], [TABLE, 3]);
  const { trustAnchors, repositories } = cache.status();
  assert.deepEqual(trustAnchors[0].points, { current: 2, lastGood: 1, failed: 0 });
  assert.equal(repositories[0].serial, "4");
  assert.deepEqual(await findingsOf(cache, { severity: "error" }), [
    "cert.revoked gone.roa",
    "manifest.file-missing b.for",
  ]);
});

test("its table from before the local exceptions is there too", async (t) => {
  const cache = await open(t, unpackReleased("pathlet.sqlite"), { slurm: [] });
  assert.deepEqual(changesSince(cache, 3), [[], ["AS7 10.7.0.0/16"]]);
});

test("its table can be read without opening a cache, as `verify` does", () => {
  assert.deepEqual(linesOf(readStoredPayloads(unpackReleased("pathlet.sqlite")).payloads), TABLE);
});

for (const release of ["47fd953", "b45fb23"]) {
  test(`an issuer's state of ${release} keeps its keys, objects and RRDP serial`, async (t) => {
    const lab = createLab(readFileSync(released("lab.toml"), "utf8"), TIME + 2 * HOUR);
    mkdirSync(lab.private, { recursive: true });
    unpackReleased("state.json", lab.private, release);
    const { changes, serial } = await lab.publish();
    assert.deepEqual([changes, serial], [[], 2]);
    assert.equal(readFileSync(lab.tal, "utf8"), readFileSync(released("lab.tal", release), "utf8"));

    lab.edit("198.51.100.0/25", "198.51.100.0/26");
    assert.equal((await lab.publish()).serial, 3);
    const cache = await openCache(t, {
      tals: [released("lab.tal", release)],
      mirror: lab.mirror,
      time: lab.time,
    });
    const vrpsAndKeys = (await refreshed(cache)).filter((line) => /^(AS|key)/.test(line));
    assert.deepEqual(vrpsAndKeys, [
      "AS64496 192.0.2.0/24",
      "AS64500 198.51.100.0/26",
      "key AS64496",
    ]);
  });
}
