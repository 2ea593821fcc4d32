import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { remember } from "#pathlet/incidents/memory";
import { payloadLost } from "#pathlet/incidents/rules/payload-lost";
import { announce } from "../support/bmp-wire.js";
import {
  incidentLine,
  ours,
  provider,
  quietTime,
  runWatched,
  sessions,
} from "../support/incidents.js";
import { router, tableOf } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { runService, writeUpstream } from "../support/service.js";
import { smallRpki } from "../support/small-rpki.js";
import { until } from "../support/until.js";
import { DAY, HOUR, TIME } from "../support/world.js";

const other = ["198.18.0.0/15", 15, 64499];
const vrps = [other, ["192.0.2.0/24", 24, 64496], ["203.0.113.0/24", 24, 64496]];
const key = (name) => ({ asn: 64496, ski: router(name).ski, pubkey: router(name).pubkey });
const whole = {
  vrps,
  aspas: { 64496: [64500] },
  intents: { 64496: [[[0], [64500]]] },
  keys: [key("old")],
};

describe("incidents of the table", { concurrency: 4 }, () => {
  test("payloads that go together are one incident, with their cause, until they are back", async (t) => {
    const { setTable, told, incidents } = await runWatched(t, whole);
    await setTable({ vrps: [other] });
    assert.deepEqual(await told(1), ["opened payload-lost ours 192.0.2.0/24 AS64496"]);
    const [{ evidence }] = await incidents();
    assert.equal(evidence.details.length, 5);
    assert.match(evidence.details.join(), /the last router key of AS64496/);
    assert.equal(evidence.causes[0].cause, "upstream");
    await setTable(whole);
    assert.deepEqual(await told(1), ["resolved payload-lost ours 192.0.2.0/24 AS64496"]);
  });

  test("a key roll, a new provider, and a widened or split ROA tell nobody, and count as no loss", async (t) => {
    const delegated = (length) => ["192.0.2.128/25", length, 64502];
    const { setTable, incidents, json } = await runWatched(t, {
      ...whole,
      vrps: [...vrps, delegated(25)],
    });
    const next = { ...whole, keys: [key("new")], aspas: { 64496: [64501] } };
    await setTable({
      ...next,
      vrps: [other, delegated(26), ["192.0.2.0/24", 25, 64496], ["203.0.112.0/23", 24, 64496]],
    });
    assert.deepEqual(
      (await json("/api/v1/watch")).resources.map((it) => it.lost),
      [0, 0, 0],
    );
    await quietTime();
    await setTable({
      ...next,
      vrps: [other, delegated(26), ["192.0.2.0/24", 25, 64496], ["203.0.113.0/25", 25, 64496]],
    });
    await quietTime();
    assert.deepEqual(await incidents(), []);
  });

  test("a new ROA for another AS is told, but not one for AS 0 or one that cannot reach our prefix", async (t) => {
    const { setTable, told, incidents } = await runWatched(t, whole);
    const harmless = [...vrps, ["192.0.2.0/25", 32, 0], ["192.0.0.0/16", 16, 64500]];
    await setTable({ ...whole, vrps: [...harmless, ["203.0.113.128/25", 25, 64666]] });
    assert.deepEqual(await told(1), ["opened foreign-roa ours 203.0.113.128/25 AS64666"]);
    await setTable({ ...whole, vrps: harmless });
    assert.deepEqual(await told(1), ["resolved foreign-roa ours 203.0.113.128/25 AS64666"]);
    assert.equal((await incidents()).length, 1);
  });

  test("a lost trust anchor is one incident, whatever payloads and routes hang on it", async (t) => {
    const roa = (prefix, asn, ta) => ({ prefix, maxLength: 24, asn, ta });
    const networks = Array.from({ length: 50 }, (_, i) => ({
      name: `n${i}`,
      asns: [65000 + i],
      prefixes: [],
    }));
    const kept = [roa("198.18.0.0/24", 64499, "a")];
    const all = {
      roas: [
        ...kept,
        roa("192.0.2.0/24", 64502, "b"),
        ...networks.map((it, i) => roa(`10.0.${i}.0/24`, it.asns[0], "b")),
      ],
      aspas: [{ customer_asid: 64496, providers: [64500] }],
    };
    const upstream = writeUpstream(all);
    const {
      cache,
      told,
      incidents,
      router: connect,
    } = await runWatched(t, {}, { upstream, networks: [ours, ...networks] });
    await (await connect()).send([...sessions, announce(provider, "192.0.2.0/24", [64500, 64502])]);
    for (const [table, line] of [
      [{ roas: kept }, "opened"],
      [all, "resolved"],
    ]) {
      writeUpstream(table, upstream);
      await cache.refresh();
      assert.deepEqual(await told(1), [`${line} cache-unhealthy`]);
    }
    await quietTime();
    const [only, ...others] = await incidents();
    assert.match(only.summary, /trust anchor b gives nothing/);
    assert.deepEqual(others, []);
  });

  test("a restart tells nobody, and what went meanwhile is told, without any history", async (t) => {
    const settings = { dataDir: scratch(), historyDays: 0 };
    const first = await runWatched(t, whole, settings);
    await quietTime();
    await first.close();
    const second = await runWatched(t, whole, settings);
    await quietTime();
    assert.deepEqual(await second.incidents(), []);
    await second.close();
    const third = await runWatched(t, { ...whole, aspas: {} }, settings);
    assert.deepEqual(await third.told(1), ["opened payload-lost ours AS64496"]);
  });

  test("expiry names each object, by kind and horizon, and opens an incident by the object's life", async (t) => {
    const { world, ca } = await smallRpki();
    const life = (before, after) => ({ notBefore: TIME - before, notAfter: TIME + after });
    const soon = await ca.roa("soon.roa", 64496, ["198.51.100.0/25"], life(300 * DAY, HOUR / 2));
    const young = await ca.roa("young.roa", 64496, ["198.51.100.128/25"], life(DAY, 6 * DAY));
    await ca.roa("theirs.roa", 64499, ["192.0.2.128/25"], life(300 * DAY, 2 * DAY));
    const { tal, mirror, time } = await world.write();
    const { json } = await runService(t, { tal: [tal], mirror, time, watch: ["AS64496"] });
    const listed = async (query) =>
      (await json(`/api/v1/expiring?asn=64496&${query}`)).points.map((it) => [
        it.uri,
        it.kind,
        it.payloads,
      ]);
    assert.deepEqual((await listed(""))[0], [soon.uri, "roa", 1]);
    assert.deepEqual(await listed("kind=roa&within=14d"), [
      [soon.uri, "roa", 1],
      [young.uri, "roa", 1],
    ]);
    assert.deepEqual(await listed("within=1h"), [[soon.uri, "roa", 1]]);
    assert.match(
      (await json("/api/v1/expiring?within=soon", 400)).error.message,
      /not a length of time/,
    );
    const [incident] = await until("an incident", async () => {
      const { incidents } = await json("/api/v1/incidents");
      return incidents.length > 0 && incidents;
    });
    assert.equal(incidentLine(incident), "expiring watch");
    assert.deepEqual(
      incident.evidence.details.map((it) => it.split(" ")[0]),
      [soon.uri],
    );
  });
});

test("a loss is forgotten after a day, and so is the space that went with it", () => {
  const table = { snapshot: tableOf({ vrps: [other] }), failedAnchors: [] };
  const payloads = [
    { type: "vrp", asn: 64496, prefix: "203.0.113.0/24", maxLength: 24, ta: "test" },
  ];
  let memory = { space: [], failedAnchors: [], payloads };
  const states = [0, DAY - 1, DAY].map((now) => {
    memory = remember(ours, memory, table, { byAs: new Map(), now });
    return [payloadLost(ours, memory).length, memory.space.includes("203.0.113.0/24")];
  });
  assert.deepEqual(states, [
    [1, true],
    [1, true],
    [0, false],
  ]);
});
