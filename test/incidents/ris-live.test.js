import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ours, quietTime, runWatched, startRisLive } from "../support/incidents.js";
import { routeLine } from "../support/monitor.js";
import { until } from "../support/until.js";

async function watchedByRis(t, settings = {}) {
  const ris = await startRisLive(t);
  const cache = await runWatched(
    t,
    { vrps: [["203.0.113.0/24", 24, 64496]] },
    { risLive: ris.url, ...settings },
  );
  await until("the subscriptions", () => ris.filters?.length === 5);
  const feed = async () => (await cache.overview()).routers[0];
  return { ...cache, ris, feed };
}

describe("RIS Live", { concurrency: 4 }, () => {
  test("it is asked for the networks alone, and a hijack there opens and resolves", async (t) => {
    const { ris, told, incidents, reload } = await watchedByRis(t);
    assert.equal(ris.path, "/v1/ws/?client=pathlet");
    assert.deepEqual(ris.filters.map((it) => it.prefix ?? it.path ?? it.type).sort(), [
      "192.0.2.0/24",
      "2001:db8::/32",
      "203.0.113.0/24",
      "64496",
      "RIS_PEER_STATE",
    ]);
    ris.announce("192.0.2.0/25", [64505, 64666]);
    assert.deepEqual(await told(1), ["opened foreign-origin ours 192.0.2.0/25 AS64666"]);
    const [{ evidence }] = await incidents();
    assert.deepEqual(
      [evidence.accepted, evidence.routes[0].distinguisher],
      [null, "rrc21.ripe.net"],
    );
    ris.send({ withdrawals: ["192.0.2.0/25"] });
    assert.match((await told(1))[0], /^resolved/);
    await reload({ networks: [{ ...ours, prefixes: [] }] });
    await until("fewer subscriptions", () => ris.filters.length === 3);
  });

  test("a route outside our space is held only if its withdrawal is subscribed to", async (t) => {
    const settings = {
      networks: [{ ...ours, upstreams: [64505] }],
      neighborRole: [
        [64505, "customer"],
        [64500, "provider"],
      ],
    };
    const { ris, told, routes } = await watchedByRis(t, settings);
    ris.announce("198.18.0.0/24", [64505, 64496, 64499]);
    ris.announce("198.18.1.0/24", [64505, 64500, 64496, [64498, 64499]]);
    // The collector's peer is our customer too, but what it tells a collector is no leak.
    assert.deepEqual(await told(1), ["opened forged-path ours 198.18.1.0/24 AS64500"]);
    assert.deepEqual((await routes()).map(routeLine), [
      "198.18.1.0/24 64505 64500 64496 {64498,64499}",
    ]);
    assert.deepEqual(ris.filters.at(-1), {
      type: "UPDATE",
      prefix: "198.18.1.0/24",
      moreSpecific: false,
    });
    ris.send({ type: "RIS_PEER_STATE", state: "down" });
    assert.match((await told(1))[0], /^resolved/);
  });

  test("a bad message is named and passed over, and a lost connection is made again and resolves nothing", async (t) => {
    const { ris, told, feed, incidents } = await watchedByRis(t);
    ris.socket.send("{");
    ris.announce("192.0.2.1/24", [64505]);
    ris.announce("192.0.2.0/24", [64505, 64666]);
    await told(1);
    assert.match((await feed()).error, /passed over, since 192.0.2.1\/24 has host bits set/);
    ris.socket.terminate();
    await until("the subscriptions again", () => ris.connections === 2 && ris.filters.length === 5);
    await quietTime();
    assert.deepEqual(
      (await incidents()).map((it) => it.state),
      ["open"],
    );
  });

  test("a flood ends the connection, and says so", async (t) => {
    const { ris, feed } = await watchedByRis(t);
    for (let i = 0; i < 110_000; i++) ris.socket.send('{"type":"pong"}');
    await until("the limit", async () =>
      /more than the limit of 5000 messages/.test((await feed()).error),
    );
    await until("a new connection", () => ris.connections === 2);
  });
});
