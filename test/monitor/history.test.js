import assert from "node:assert/strict";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { currentTime } from "#pathlet/base/time";
import { parsePrefix } from "#pathlet/resources/prefix";
import { completeSince, searchRouteEvents } from "#pathlet/store/route-history/reader";
import { RouteHistoryWriter } from "#pathlet/store/route-history/writer";
import { announce, peerDown, peerUp, withdraw } from "../support/bmp-wire.js";
import { pathlet } from "../support/cli.js";
import { afterPolicy, peer, provider, runWatched, sessions } from "../support/incidents.js";
import { routeLine } from "../support/monitor.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

const table = {
  vrps: [
    ["192.0.2.0/24", 24, 64496],
    ["10.0.0.0/8", 8, 64499],
  ],
};

/** A time that lies after all that has happened, and before all that will. */
async function aMoment() {
  const time = currentTime();
  await until("the next second", () => currentTime() > time);
  return time;
}

const eventsOf = async ({ json }, query) =>
  (await json(`/api/v1/bgp/history?${query}`)).events
    .reverse()
    .map(({ change, route }) => `${change} ${route.rib} ${routeLine(route)}`);

describe("the route history", { concurrency: 5 }, () => {
  test("it says what was seen at a time and whether it was accepted, also after a restart", async (t) => {
    const dataDir = scratch();
    const cache = await runWatched(t, table, { dataDir });
    const edge = await cache.router();
    const hijack = (it) => announce(it, "192.0.2.0/24", [it.asn, 64666]);
    await edge.send([
      ...sessions,
      ...[provider, afterPolicy(provider), peer].map(hijack),
      announce(peer, "198.18.0.0/24", [64503]),
    ]);
    const during = await aMoment();
    await edge.send([
      withdraw(afterPolicy(provider), "192.0.2.0/24"),
      withdraw(provider, "192.0.2.0/24"),
      announce(peer, "192.0.2.0/24", [64503, 64496]),
    ]);
    const after = await aMoment();
    assert.deepEqual((await eventsOf(cache, "prefix=192.0.2.0/24")).slice(3), [
      "withdrawn post-policy 192.0.2.0/24 64500 64666",
      "withdrawn pre-policy 192.0.2.0/24 64500 64666",
      "changed pre-policy 192.0.2.0/24 64503 64496",
    ]);
    const printed = await pathlet([
      "routes",
      "192.0.2.0/24",
      "--since",
      "1h",
      "--cache",
      cache.url,
    ]);
    assert.match(
      printed.stdout,
      /announced +192.0.2.0\/24 .* pre-policy, rejected +64503 64666 +fails origin/,
    );
    await cache.close();
    await aMoment();
    const stopped = await aMoment();

    const { json } = await runWatched(t, table, { dataDir });
    const at = async (time, more = "") =>
      (await json(`/api/v1/bgp/routes?at=${time}${more}`)).routes.map((it) => [
        it.peerAs,
        it.originAs,
        it.accepted,
      ]);
    assert.deepEqual(await at(during, "&rib=pre-policy"), [
      [64500, 64666, true],
      [64503, 64666, false],
    ]);
    assert.deepEqual(
      [await at(after), await at(after, "&failing=true")],
      [[[64503, 64496, false]], []],
    );
    assert.equal((await json(`/api/v1/bgp/routes?at=${after}`)).partial, true);
    for (const [time, why] of [
      [stopped, /no routes were being recorded/],
      ["3d", /route history starts at/],
      [stopped + 999, /still to come/],
    ])
      assert.match((await json(`/api/v1/bgp/routes?at=${time}`, 400)).error.message, why);
    assert.match((await json("/api/v1/bgp/history")).events[0].detail, /may still have held it/);
  });

  test("it loses none of many changes, and tells a lost feed from a withdrawal", async (t) => {
    const cache = await runWatched(t, table);
    const edge = await cache.router();
    const prefixes = Array.from({ length: 3000 }, (_, i) => `10.${i >> 8}.${i & 255}.0/24`);
    await edge.send([
      ...sessions,
      ...prefixes.map((it) => announce(peer, it, [64503])),
      peerDown(peer),
      announce(provider, "192.0.2.0/24", [64500, 64496]),
    ]);
    const first = await cache.json("/api/v1/bgp/history?prefix=10.0.0.0/8&limit=4000");
    const second = await cache.json(
      `/api/v1/bgp/history?prefix=10.0.0.0/8&limit=4000&cursor=${first.nextCursor}`,
    );
    assert.deepEqual([first.events.length + second.events.length, second.nextCursor], [6000, null]);
    assert.equal(first.events[0].detail, "its BGP session went down");
    edge.socket.destroy();
    const { events, gaps } = await until("a gap", async () => {
      const page = await cache.json("/api/v1/bgp/history?limit=1");
      return page.gaps.some((it) => it.router) && page;
    });
    assert.match(events[0].detail, /feed was lost/);
    assert.equal(gaps.find((it) => it.router).until, null);
  });

  test("a damaged file is set aside, and with no days it says that it is off", async (t) => {
    const dataDir = scratch();
    for (const file of ["routes.sqlite", "incidents.sqlite"])
      writeFileSync(join(dataDir, file), "x".repeat(9000));
    const cache = await runWatched(t, table, { dataDir });
    await (await cache.router()).send([...sessions, announce(peer, "192.0.2.0/24", [64503])]);
    await cache.told(1);
    assert.equal((await eventsOf(cache, "")).length, 1);
    const off = await runWatched(t, table, { historyDays: 0 });
    assert.match((await off.json("/api/v1/bgp/history", 503)).error.message, /history is off/);
  });

  test("a RIB without an End-of-RIB is complete after a quiet time", async (t) => {
    const cache = await runWatched(t, table);
    await (await cache.router()).send([peerUp(peer), announce(peer, "198.18.0.0/24", [64503])]);
    await sleep(5000);
    assert.equal((await cache.peers())[0].complete, false);
    await until("the RIB is complete", async () => (await cache.peers())[0].complete);
  });

  test("the event stream resumes after the last ID, and says when it cannot", async (t) => {
    const cache = await runWatched(t, table);
    async function read(headers) {
      const reader = (await cache.get("/api/v1/events", { headers })).body
        .pipeThrough(new TextDecoderStream())
        .getReader();
      let text = "";
      while (!/event: start\n.*\n\n/.test(text)) text += (await reader.read()).value;
      await reader.cancel();
      return text;
    }
    const id = /^id: (.*)/m.exec(await read())[1];
    await (await cache.router()).send([...sessions, announce(peer, "192.0.2.0/24", [64503])]);
    await cache.told(1);
    assert.match(
      await read({ "last-event-id": id }),
      /event: incident\ndata: \{"event":"opened".*"resumed":true/s,
    );
    assert.match(
      await read({ "last-event-id": "0123abcd-1" }),
      /^id: \S+\nevent: start\n.*"resumed":false/,
    );
  });
});

test("the route history keeps within its size and its days, and says from when it is complete", () => {
  const [dataDir, prefix, start] = [scratch(), parsePrefix("192.0.2.0/24"), 1_800_000_000];
  let writer = new RouteHistoryWriter({ dataDir, days: 1, bytes: 1_000_000 }, start);
  const standing = writer.begin(prefix, '"stands"', start);
  for (let i = 0; i < 20_000; i++) {
    writer.end(
      writer.begin(prefix, JSON.stringify("x".repeat(300)), start + i),
      "withdrawn",
      start + i,
    );
    if (i % 500 === 499) writer.flush(start + i);
  }
  const oldest = () =>
    searchRouteEvents(writer.database, { match: "exact", limit: 99_999 }).rows.slice(-2);
  assert.deepEqual(
    oldest().map((it) => it.time),
    [completeSince(writer.database), start],
  );
  assert.equal(oldest()[1].number, standing);
  const since = completeSince(writer.database);
  writer.close();
  assert.ok(statSync(join(dataDir, "routes.sqlite")).size < 1_500_000);
  writer = new RouteHistoryWriter({ dataDir, days: 1, bytes: 1_000_000 }, start + 200_000);
  writer.flush(start + 200_000);
  assert.ok(since > start && completeSince(writer.database) === start + 20_000);
  writer.close();
});
