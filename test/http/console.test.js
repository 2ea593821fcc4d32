// The answers that the page's lists, chart and search are made from.
import assert from "node:assert/strict";
import { test } from "node:test";
import { historyDatabase, openDatabase } from "#pathlet/store/database";
import { addCounts, countsSince } from "#pathlet/store/history/counts";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { createWorld, HOUR } from "../support/world.js";

test("lists give their totals, objects are located, and an expiry names what sets it", async (t) => {
  const world = await createWorld();
  const ca = await world.ta.child("ca");
  const own = await ca.roa("a.roa", 1, ["10.1.0.0/16", "10.2.0.0/16"], {
    notAfter: world.time + HOUR,
  });
  const other = await ca.roa("b.roa", 2, "10.3.0.0/16");
  const namesake = await world.ta.roa("a.roa", 3, "11.0.0.0/8");
  await ca.publish({ crl: { nextUpdate: world.time + 2 * HOUR } });
  const { tal, mirror, time } = await world.write();
  const { json } = await runService(t, { tal: [tal], mirror, time, watch: ["AS1"] });
  const api = (path, status) => json(`/api/v1/${path}`, status);
  const { trustAnchors, watch, timeFrozen, upstream } = await api("status");
  assert.deepEqual([watch, timeFrozen, upstream], [["AS1"], true, null]);
  assert.deepEqual((await api("watch")).resources, [
    { resource: "AS1", payloads: 2, lost: 0, expires: time + HOUR },
  ]);

  const totals = [];
  for (const query of [
    "limit=1",
    "asn=1",
    "prefix=10.0.0.0/8&match=within",
    `ta=${trustAnchors[0].name}`,
    "ta=x",
  ])
    totals.push((await api(`vrps?${query}`)).total);
  assert.deepEqual(totals, [4, 2, 3, 4, 0]);

  const located = async (query) => (await api(`locate?${query}`)).uris.sort();
  const { ski } = (await api(`objects?uri=${ca.uri}`)).fields;
  assert.deepEqual(await located("file=a.roa"), [own.uri, namesake.uri].sort());
  assert.deepEqual(await located(`ski=${ski}`), [ca.uri]);
  assert.deepEqual(
    [(await located("host=RPKI.test")).length, await located("host=rpki.tes")],
    [2, []],
  );
  assert.match((await api("locate", 400)).error.message, /give one of file, ski and host/);

  const [first] = (await api("expiring")).points;
  assert.match(first.uri, /\/ca\/.*\.crl$/);
  assert.deepEqual(
    [first.payloads, first.asCount, first.asns, first.prefixes.length],
    [3, 2, [1, 2], 3],
  );
  const setBy = async ({ uri }) => (await api(`objects?uri=${uri}`)).expiresWith;
  assert.deepEqual([await setBy(own), await setBy(other)], [own.uri, first.uri]);
  assert.equal((await api("history/counts")).trustAnchors[0].counts[0].payloads.vrps, 4);
});

test("the status does not show an upstream's password or token", async (t) => {
  const { json } = await runService(t, {
    upstream: "http://me:secret@127.0.0.1:1/rpki.json?token=secret",
  });
  assert.equal((await json("/api/v1/status")).upstream, "http://127.0.0.1:1/rpki.json");
});

test("of a minute's counts the first, the lowest and the last are kept, and a thinned series keeps a short loss", (t) => {
  const database = openDatabase(scratch(), historyDatabase);
  t.after(() => database.close());
  const add = (time, vrps) => addCounts(database, time, new Map([["ta", { vrps }]]));
  const since = (time) =>
    countsSince(database, time)[0].counts.map((it) => [it.time, it.payloads.vrps]);
  for (const time of [60, 70, 80, 80, 120]) add(time, time);
  assert.deepEqual(since(0), [
    [60, 60],
    [80, 80],
    [120, 120],
  ]);
  assert.deepEqual(since(100), [
    [100, 80],
    [120, 120],
  ]);
  add(65, 5);
  assert.deepEqual(
    since(0),
    [
      [60, 60],
      [65, 5],
    ],
    "a clock that is put back drops what it dated wrongly",
  );

  database.transaction(() => {
    for (let minute = 10; minute < 5000; minute++) add(60 * minute, minute === 3001 ? 1 : 1000);
  })();
  const thinned = since(600);
  assert.ok(thinned.length <= 800);
  assert.deepEqual(
    thinned.filter(([, vrps]) => vrps < 1000),
    [[60 * 3001, 1]],
  );
});
