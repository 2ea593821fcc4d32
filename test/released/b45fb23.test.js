import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Sqlite from "better-sqlite3";
import { readStoredPayloads } from "#pathlet/cache/stored-table";
import { readHistory } from "#pathlet/history/reader";
import { sidesOf } from "#pathlet/payloads/delta";
import { deltaSince } from "#pathlet/payloads/served-table";
import { payloadsOf } from "#pathlet/payloads/snapshot";
import { findingsOf, linesOf, openCache, refreshed, tableOf } from "../support/cache.js";
import { eventLine, eventsOf } from "../support/history.js";
import { released, unpackReleased } from "../support/released.js";
import { HOUR, TIME } from "../support/world.js";

const RELEASE = "b45fb23";
const LASTING = [
  "AS1 10.1.0.0/16",
  "AS7 10.7.0.0/16",
  "aspa AS1 2,3",
  "fc AS3 0>1",
  "key AS1",
  "key AS2",
];
const tableWith = (...lines) => [...LASTING, ...lines].sort();
const TABLE = tableWith("AS6 10.6.0.0/16");
const EVENTS = [
  "announced AS6 10.6.0.0/16 published new.roa",
  "withdrawn AS4 10.4.0.0/16 revoked gone.roa",
];

/** Less the hundred VRPs that are there to make the table large enough for a patch. */
function brief(lines) {
  const others = lines.filter((line) => !line.startsWith("AS9 "));
  assert.equal(lines.length - others.length, 100);
  return others;
}

function dataDirectory() {
  const dataDir = unpackReleased("pathlet.sqlite", undefined, RELEASE);
  return unpackReleased("history.sqlite", dataDir, RELEASE);
}

/** Private hosts are not allowed, so every fetch fails without a connection being made. */
const open = (t, dataDir, options) =>
  openCache(t, {
    dataDir,
    tals: [released("ta.tal", RELEASE)],
    slurm: [released("local.slurm", RELEASE)],
    time: TIME + 1200,
    historyDays: 30,
    ...options,
  });

test("a data directory of b45fb23 gives its table, sessions, deltas and history, at this start and the next", async (t) => {
  const dataDir = dataDirectory();
  for (let start = 0; start < 2; start++) {
    const cache = await open(t, dataDir);
    assert.deepEqual(brief(tableOf(cache)), TABLE);
    const { announced, withdrawn } = sidesOf(deltaSince(cache.table, 1));
    assert.deepEqual([announced, withdrawn].map(linesOf), [
      ["AS6 10.6.0.0/16"],
      ["AS4 10.4.0.0/16"],
    ]);
    assert.deepEqual(brief(await refreshed(cache)), TABLE);
    assert.deepEqual(
      [cache.table.serial, ...cache.table.sessionIds.slice(1)],
      [2051290, 6808, 27586],
    );
    assert.deepEqual(await findingsOf(cache, { code: "cert.revoked" }), ["cert.revoked gone.roa"]);
    assert.deepEqual((await eventsOf(cache)).map(eventLine), EVENTS);
    for (const [seconds, table] of [
      [599, tableWith("AS4 10.4.0.0/16")],
      [600, tableWith()],
      [1200, TABLE],
    ])
      assert.deepEqual(
        brief(linesOf(payloadsOf(await cache.history.snapshotAt(TIME + seconds)))),
        table,
      );
    await cache.close();
  }
  assert.ok(!readdirSync(dataDir).some((name) => name.includes("damaged")));
});

for (const once of [false, true]) {
  test(`the first changes after the upgrade have their causes, ${once ? "in" : "before"} a refresh`, async (t) => {
    const cache = await open(t, dataDirectory(), { time: TIME + 3 * HOUR, slurm: [], once });
    if (once) await refreshed(cache);
    assert.deepEqual((await eventsOf(cache, { since: TIME + HOUR })).map(eventLine).sort(), [
      "announced AS5 10.5.0.0/16 slurm local.slurm",
      "withdrawn AS1 10.1.0.0/16 expired a.roa",
      "withdrawn AS7 10.7.0.0/16 slurm local.slurm",
      "withdrawn aspa AS1 expired a.asa",
      "withdrawn fc AS3 expired a.for",
      "withdrawn router_key AS1 expired r.cer",
      "withdrawn router_key AS2 expired r.cer",
    ]);
  });
}

test("commands read it before it is migrated", () => {
  const dataDir = dataDirectory();
  const { payloads, unfiltered } = readStoredPayloads(dataDir);
  assert.deepEqual(brief(linesOf(payloads)), TABLE);
  assert.ok(linesOf(unfiltered).includes("AS5 10.5.0.0/16"));
  const earlier = readHistory(dataDir, (reader) => reader.tableAt({ at: TIME + 600 }));
  assert.deepEqual(brief(linesOf(earlier.payloads)), tableWith());
});

test("its table is never served as it was before a patch that is lost", async (t) => {
  const dataDir = dataDirectory();
  const database = new Sqlite(join(dataDir, "pathlet.sqlite"));
  database.exec("DELETE FROM served WHERE part = 'table patch'");
  database.close();
  assert.throws(() => readStoredPayloads(dataDir), /"table patch" is missing/);
  assert.equal(tableOf(await open(t, dataDir)), undefined);
});
