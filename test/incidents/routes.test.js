import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { bytes, u32 } from "../support/bgp-wire.js";
import { announce, endOfRib, peerDown, peerUp, withdraw } from "../support/bmp-wire.js";
import {
  afterPolicy,
  customer,
  ours,
  peer,
  provider,
  quietTime,
  runWatched,
  sessions,
} from "../support/incidents.js";
import { send } from "../support/routes.js";
import { until } from "../support/until.js";

const table = {
  vrps: [
    ["192.0.2.0/24", 24, 64496],
    ["203.0.113.0/24", 24, 64496],
  ],
};
const otc = (asn) => bytes(0xc0, 35, 4, u32(asn));

async function watched(t, contents = table, settings = {}) {
  const cache = await runWatched(t, contents, settings);
  const edge = await cache.router("edge");
  await edge.send(sessions);
  return { ...cache, edge };
}

describe("incidents of routes", { concurrency: 4 }, () => {
  test("a hijack is one incident for all peers and RIBs, says who saw and accepted it, and resolves", async (t) => {
    const { edge, told, incidents, url } = await watched(t);
    const ribs = [provider, afterPolicy(provider), peer];
    await edge.send(ribs.map((it) => announce(it, "192.0.2.0/24", [it.asn, 64666])));
    assert.deepEqual(await told(1), ["opened foreign-origin ours 192.0.2.0/24 AS64666"]);
    const [{ id, severity, evidence }] = await incidents("state=open");
    assert.deepEqual(
      [severity, evidence.routeCount, evidence.peerCount, evidence.accepted],
      ["critical", 3, 2, true],
    );
    assert.deepEqual(
      evidence.routes.map((it) => [it.routerName, it.peerAs, it.accepted]),
      [
        ["edge", 64500, true],
        ["edge", 64500, undefined],
        ["edge", 64503, false],
      ],
    );
    assert.equal(evidence.link, `${url}/?view=incidents&id=${id}`);

    await edge.send(ribs.slice(0, 2).map((it) => withdraw(it, "192.0.2.0/24")));
    await quietTime();
    assert.equal((await incidents("state=open"))[0].evidence.accepted, false);
    await edge.send([withdraw(peer, "192.0.2.0/24")]);
    assert.deepEqual(await told(1), ["resolved foreign-origin ours 192.0.2.0/24 AS64666"]);
    assert.deepEqual(
      (await incidents()).map((it) => [it.id, it.state]),
      [[id, "resolved"]],
    );
  });

  test("a hijack that is withdrawn at once is still told, with its route", async (t) => {
    const { edge, told, incidents } = await watched(t);
    await edge.send([
      announce(peer, "2001:db8:5::/48", [64503, 64666]),
      withdraw(peer, "2001:db8:5::/48"),
    ]);
    assert.equal((await told(2)).length, 2);
    assert.deepEqual((await incidents())[0].evidence.routes[0].asPath, [64503, 64666]);
  });

  const kinds = [
    [
      "a more specific of a prefix without a ROA",
      announce(provider, "2001:db8:1::/48", [64500, 64666]),
      "foreign-origin ours 2001:db8:1::/48 AS64666",
      /within 2001:db8::\/32/,
    ],
    [
      "a prefix that only a VRP names",
      announce(provider, "203.0.113.0/25", [64500, 64666]),
      "foreign-origin ours 203.0.113.0/25 AS64666",
      /no ROA allows/,
    ],
    [
      "our origin on too long a prefix",
      announce(provider, "2001:db8:1::/49", [64500, 64496]),
      "more-specific ours 2001:db8:1::/49 AS64496",
      /only up to \/48/,
    ],
    [
      "our route against our ROA",
      announce(provider, "203.0.113.0/25", [64500, 64496]),
      "route-invalid ours 203.0.113.0/25 AS64496",
      /fails the origin check/,
    ],
    [
      "a customer's route through our provider",
      announce(customer, "198.18.0.0/24", [64502, 64500, 64499]),
      "leak 198.18.0.0/24 AS64502",
      /crossed our provider AS64500/,
    ],
    [
      "a customer's route through our peer",
      announce(customer, "198.18.0.0/24", [64502, 64503]),
      "leak 198.18.0.0/24 AS64502",
      /crossed our peer AS64503/,
    ],
    [
      "a customer's route with OTC",
      announce(customer, "198.18.0.0/24", [64502, 64499], otc(64499)),
      "leak 198.18.0.0/24 AS64502",
      /AS64499 has marked as only for customers/,
    ],
    [
      "a peer's route with another's OTC",
      announce(peer, "198.18.0.0/24", [64503, 64499], otc(64499)),
      "leak 198.18.0.0/24 AS64503",
      /only for customers/,
    ],
    [
      "a neighbour that is no upstream",
      announce(provider, "192.0.2.0/24", [64500, 64666, 64496]),
      "forged-path ours 192.0.2.0/24 AS64666",
      /not among the upstreams/,
      {},
      { networks: [{ ...ours, upstreams: [64500] }] },
    ],
    [
      "a path against our intents",
      announce(provider, "192.0.2.0/24", [64500, 64666, 64496]),
      "forged-path ours 192.0.2.0/24 AS64666",
      /intents of AS64496/,
      { intents: { 64496: [[[0], [64500]]] } },
    ],
    [
      "a path against our ASPA",
      announce(peer, "192.0.2.0/24", [64503, 64666, 64496]),
      "forged-path ours 192.0.2.0/24 AS64666",
      /ASPA of AS64496/,
      { aspas: { 64496: [64500] } },
    ],
    [
      "a signature that is not ours",
      announce(
        provider,
        "192.0.2.0/24",
        [64500, 64496],
        send([{ localAs: 64496, key: "thief" }, 64500], 64511).fcAttribute,
      ),
      "forged-path ours 192.0.2.0/24 AS64496",
      /key/,
      { keys: [64496, 64500] },
    ],
    [
      "another origin for a prefix that is watched alone",
      announce(provider, "192.0.2.0/24", [64500, 64666]),
      "foreign-origin watch 192.0.2.0/24 AS64666",
      /AS64666/,
      {},
      { networks: [], watch: ["192.0.2.0/24"] },
    ],
  ];
  for (const [name, message, line, reason, contents, settings] of kinds) {
    test(`${name} is one incident, of its own kind`, async (t) => {
      const { edge, told, incidents } = await watched(t, { ...table, ...contents }, settings);
      await edge.send([message]);
      assert.deepEqual(await told(1), [`opened ${line}`]);
      const [only, ...others] = await incidents();
      assert.match(only.summary, reason);
      assert.deepEqual(others, []);
    });
  }

  test("honest routes, our own internal ones and a peer's flap tell nobody", async (t) => {
    const theirs = { name: "theirs", asns: [64502], prefixes: ["2001:db8:2::/48"] };
    const contents = {
      vrps: [...table.vrps, ["192.0.2.128/25", 25, 64499]],
      aspas: { 64503: [64502] },
    };
    const { edge, receiver, incidents } = await watched(t, contents, {
      networks: [{ ...ours, upstreams: [64500] }, theirs],
    });
    const routes = [
      announce(provider, ["192.0.2.0/24", "203.0.113.0/24"], [64500, 64496, 64496]),
      announce(provider, "2001:db8:1::/48", [64500, 64496]),
      announce(provider, "192.0.2.128/25", [64500, 64499]),
      announce(provider, "0.0.0.0/0", [64500]),
      announce(provider, "198.18.0.0/24", [64500, 64503], otc(64500)),
      announce(customer, "2001:db8:2::/48", [64502]),
      announce(customer, "198.18.1.0/24", [64502, 64503]),
      announce(peer, "198.18.2.0/24", [64503, 64498], otc(64503)),
    ];
    await edge.send(routes);
    await edge.send([peerDown(provider), ...sessions.slice(0, 3), ...routes]);
    const own = { asn: 64496, rib: "loc-rib" };
    await edge.send([peerUp(own, { localAs: 64496 }), announce(own, "192.0.2.4/30", [])]);
    await quietTime();
    assert.deepEqual(receiver.lines(), []);
    assert.deepEqual(
      (await incidents()).map((it) => [it.severity, it.prefix]),
      [["info", "192.0.2.4/30"]],
    );
  });

  test("a flap within the hold time is the same incident", async (t) => {
    const { edge, told, incidents } = await watched(t, table, { incidentHold: 300 });
    const hijack = announce(provider, "192.0.2.0/24", [64500, 64666]);
    await edge.send([hijack]);
    await told(1);
    await edge.send([withdraw(provider, "192.0.2.0/24")]);
    await quietTime();
    await edge.send([hijack, announce(provider, "192.0.2.0/24", [64500, 64501, 64666])]);
    await until(
      "the new path",
      async () => (await incidents())[0].evidence.routes[0].asPath.length === 3,
    );
    assert.deepEqual(
      (await incidents()).map((it) => it.state),
      ["open"],
    );
  });

  test("an incident stays open while its router is gone, and until that has sent its table again", async (t) => {
    const { edge, told, router, incidents } = await watched(t);
    await edge.send([announce(provider, "192.0.2.0/24", [64500, 64666])]);
    await told(1);
    edge.socket.destroy();
    assert.deepEqual(await told(1), ["opened feed-lost"]);
    const again = await router("edge");
    await again.send([peerUp(provider), announce(provider, "198.18.0.0/24", [64500])]);
    assert.deepEqual(await told(1), ["resolved feed-lost"]);
    await quietTime();
    assert.equal((await incidents("state=open")).length, 1);
    await again.send([endOfRib(provider)]);
    assert.deepEqual(await told(1), ["resolved foreign-origin ours 192.0.2.0/24 AS64666"]);
  });

  test("a leak of many prefixes is one incident, and a hijack of many is eleven", async (t) => {
    const { edge, told, incidents } = await watched(t);
    const many = (start) =>
      Array.from({ length: 300 }, (_, i) => `${start}:${(i + 1).toString(16)}::/48`);
    await edge.send([
      announce(customer, many("2001:db9"), [64502, 64500]),
      announce(provider, many("2001:db8"), [64500, 64666]),
    ]);
    await told(12);
    await quietTime();
    assert.deepEqual(
      (await incidents("kind=leak")).map((it) => it.evidence.routeCount),
      [300],
    );
    const hijacks = await incidents("kind=foreign-origin");
    assert.equal(hijacks.length, 11);
    assert.match(hijacks[0].summary, /stands for the rest/);
    await edge.send([peerDown(provider), peerDown(customer)]);
    assert.equal((await told(12)).filter((it) => it.startsWith("resolved")).length, 12);
  });

  test("a route that a change in the RPKI breaks has that change as its cause", async (t) => {
    const { edge, told, incidents, setTable } = await watched(t, {
      vrps: [["203.0.113.0/24", 25, 64496]],
    });
    await edge.send([announce(provider, "203.0.113.0/25", [64500, 64496])]);
    await setTable({ vrps: [["203.0.113.0/24", 24, 64496]] });
    assert.deepEqual(await told(1), ["opened route-invalid ours 203.0.113.0/25 AS64496"]);
    const { causes } = (await incidents())[0].evidence;
    assert.ok(causes.some((it) => it.change === "withdrawn" && it.payload.maxLength === 25));
  });

  test("a reload brings a network in, with the routes that are there, and takes it out", async (t) => {
    const { edge, told, reload } = await watched(t, table, { networks: [] });
    await edge.send([announce(provider, "2001:db8::/32", [64500, 64666])]);
    await reload({ networks: [ours] });
    assert.deepEqual(await told(1), ["opened foreign-origin ours 2001:db8::/32 AS64666"]);
    await reload({ networks: [] });
    assert.deepEqual(await told(1), ["resolved foreign-origin ours 2001:db8::/32 AS64666"]);
  });
});
