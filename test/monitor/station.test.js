import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { FC_ATTRIBUTE_TYPE } from "#pathlet/bgp/fc-attribute";
import { parsePrefix } from "#pathlet/resources/prefix";
import { attribute, bytes, SET, segment, u16, u32, update } from "../support/bgp-wire.js";
import { bmpSample } from "../support/bmp-sample.js";
import {
  announce,
  asPathAttribute,
  bmp,
  endOfRib,
  LOCAL_AS,
  monitored,
  nlri,
  otherFamily,
  peerDown,
  peerUp,
  tlv,
  withdraw,
} from "../support/bmp-wire.js";
import { openFeed, routeLine, runMonitor, statesOf } from "../support/monitor.js";
import { forMutations } from "../support/mutations.js";
import { exportFile, PREFIX, send } from "../support/routes.js";
import { runService } from "../support/service.js";
import { until } from "../support/until.js";

const table = { vrps: [[PREFIX, 24, 1]], aspas: { 1: [2] }, keys: [1, 2] };
const peer = { asn: 2 };
const emptySlurm = JSON.stringify({
  slurmVersion: 1,
  validationOutputFilters: {},
  locallyAddedAssertions: {},
});
const many = (count, first = 0) =>
  Array.from({ length: count }, (_, i) => `10.${(first + i) >> 8}.${(first + i) & 255}.0/24`);

test("the live routes", async (t) => {
  const monitor = await runMonitor(t, table, { neighborRole: [[3, "peer"]] });
  const router = await monitor.router("<b>edge</b>");
  const [two, three, four] = [
    peer,
    { asn: 3, address: "2001:db8::3" },
    { asn: 4, address: "198.51.100.4" },
  ];
  const post = { ...two, rib: "post-policy" };
  await router.send([
    peerUp(two, { sent: { role: "provider" } }),
    peerUp(three, { sent: { role: "customer" } }),
    peerUp(four),
    announce(two, [PREFIX, "192.0.2.0/25", "192.0.0.0/16"], [2, 1]),
    announce(post, PREFIX, [2, 1]),
    announce(three, PREFIX, [3, 1]),
    announce(three, "2001:db8::/32", [3, 2, 9]),
    otherFamily(two),
    endOfRib(two),
  ]);
  const lines = async (query) => (await monitor.routes(query)).map(routeLine);

  await t.test(
    "each RIB of each peer has a row, with its role and where that comes from",
    async () => {
      const rows = (await monitor.peers()).map(
        ({
          address,
          asn,
          localAs,
          rib,
          up,
          role,
          roleSource,
          routes,
          failing,
          complete,
          passedOver,
        }) =>
          [
            address,
            asn,
            localAs,
            rib,
            up,
            role,
            roleSource,
            routes,
            failing,
            complete,
            passedOver,
          ].join(" "),
      );
      assert.deepEqual(rows, [
        "198.51.100.1 2 64511 pre-policy true customer capability 3 1 true 1",
        "198.51.100.1 2 64511 post-policy true customer capability 1 0 false 0",
        "2001:db8::3 3 64511 pre-policy true peer setting 2 1 false 0",
        "198.51.100.4 4 64511 pre-policy true  aspa 0 0 false 0",
      ]);
    },
  );

  await t.test("each filter narrows the list, and the total counts all pages", async () => {
    const [wide, honest, leak, long, v6] = [
      "192.0.0.0/16 2 1",
      `${PREFIX} 2 1`,
      `${PREFIX} 3 1`,
      "192.0.2.0/25 2 1",
      "2001:db8::/32 3 2 9",
    ];
    for (const [query, wanted] of Object.entries({
      "": [wide, honest, honest, leak, long, v6],
      [`prefix=${PREFIX}`]: [wide, honest, honest, leak],
      "prefix=192.0.2.200": [wide, honest, honest, leak],
      [`prefix=${PREFIX}&match=exact`]: [honest, honest, leak],
      [`prefix=${PREFIX}&match=within`]: [honest, honest, leak, long],
      [`prefix=${PREFIX}&match=overlapping&rib=pre-policy`]: [wide, honest, leak, long],
      "asn=AS2&peer=3": [v6],
      "originAs=2": [],
      "originAs=9": [v6],
      "peer=2001:DB8:0::3": [leak, v6],
      "router=127.0.0.1&rib=post-policy": [honest],
      "router=<b>edge</b>&failing=true": [leak, long],
      "router=other": [],
      "failing=false": [wide, honest, honest, v6],
      "check=aspa": [leak],
      "check=origin&state=not-found": [wide, v6],
      "state=invalid": [leak, long],
    })) {
      const paged = [];
      for (let cursor = ""; cursor !== null; ) {
        const page = await monitor.page(`${query}&limit=2&cursor=${cursor}`);
        assert.equal(page.total, wanted.length, query);
        paged.push(...page.routes.map(routeLine));
        cursor = page.nextCursor;
      }
      assert.deepEqual(paged, wanted, query);
    }
  });

  await t.test("a failing route says why", async () => {
    const [{ failures }] = await monitor.routes("check=origin");
    assert.deepEqual(failures, [
      { check: "origin", offender: 1, reason: `AS1 may originate ${PREFIX} only up to /24` },
    ]);
  });

  await t.test("a wrong query is refused by name", async () => {
    for (const [query, message] of [
      ["check=origin&state=leak", /origin has no state "leak"/],
      ["peer=edge", /"edge" is neither an address nor an AS/],
      ["cursor=AAAA", /not a nextCursor/],
      ["prefix=192.0.2.1/24", /host bits/],
    ])
      assert.match((await monitor.json(`/api/v1/bgp/routes?${query}`, 400)).error.message, message);
  });

  await t.test("metrics count routes by peer, check and state", async () => {
    const text = await (await monitor.get("/metrics")).text();
    const labels =
      'router="127.0.0.1",peer="2001:db8::3",peer_as="3",distinguisher="",rib="pre-policy"';
    for (const line of [
      `routes{${labels}} 2`,
      `routes_failing{${labels}} 1`,
      `route_states{${labels},check="aspa",state="invalid"} 1`,
    ])
      assert.ok(text.includes(`\npathlet_bgp_${line}\n`), line);
  });

  await t.test("a malformed UPDATE withdraws its route, and is counted", async () => {
    await router.send([monitored(two, update(attribute(1, 9), "19c0000200"))]);
    assert.deepEqual(await lines("check=origin"), []);
    assert.equal((await monitor.peers())[0].malformed, 1);
  });

  await t.test("a withdrawal leaves the other RIB, and a Peer Down clears both", async () => {
    await router.send([withdraw(two, PREFIX), withdraw(two, "10.0.0.0/8")]);
    assert.deepEqual(await lines("peer=2"), ["192.0.0.0/16 2 1", `${PREFIX} 2 1`]);
    await router.send([peerDown(two)]);
    assert.deepEqual(await lines("peer=2"), []);
    assert.deepEqual(
      (await monitor.peers()).filter(({ asn }) => asn === 2).map(({ up, routes }) => [up, routes]),
      [[false, 0]],
    );
  });

  await t.test(
    "a bad stream ends only its own session, with the cause, and takes its routes",
    async () => {
      for (const [bad, cause] of [
        [bytes(4, u32(6), 4), /^at byte \d+: BMP version 4 is not supported/],
        [bmp(0, "0000"), /the per-peer header runs past the end/],
        [bmp(5, tlv(1, u16(0))), /closed by an administrator/],
      ]) {
        const other = await monitor.router();
        await other.send([announce(peer, "10.0.0.0/8", [2])]);
        assert.match(await other.endsWith(bad, announce(peer, "11.0.0.0/8", [2])), cause);
        assert.deepEqual(await lines(), [`${PREFIX} 3 1`, "2001:db8::/32 3 2 9"]);
      }
    },
  );

  await t.test("no mutated stream harms the monitor, or leaves a route behind", async () => {
    await forMutations([bmpSample], async (mutated) => {
      const { socket, closed } = await openFeed({ after() {} }, monitor.port);
      socket.end(mutated);
      await closed;
    });
    assert.deepEqual(await lines(), [`${PREFIX} 3 1`, "2001:db8::/32 3 2 9"]);
  });

  await t.test("a router that has gone is reported until it is back", async () => {
    const reports = async () =>
      (await monitor.overview()).routers.filter(({ name }) => name === "<b>edge</b>");
    router.socket.end("\x03");
    await router.closed;
    assert.deepEqual(
      (await reports()).map(({ up, error }) => [up, error]),
      [[false, "the router closed the connection in the middle of a message"]],
    );
    assert.deepEqual(await lines(), []);
    await openFeed(t, monitor.port).then(({ socket }) =>
      socket.write(bmp(4, tlv(2, Buffer.from("<b>edge</b>")))),
    );
    await until("it is back", async () => String((await reports()).map(({ up }) => up)) === "true");
  });
});

test("the limits", async (t) => {
  const monitor = await runMonitor(t, table, { bmpMaxConnections: 2, maxRoutes: 300 });

  await t.test("over the limit on routes, the router with the most loses its session", async () => {
    const [large, small] = [await monitor.router("large"), await monitor.router("small")];
    await large.send([announce(peer, many(290), [2])]);
    await small.send([announce(peer, many(20), [2])]);
    assert.match(
      await large.endsWith(),
      /the limit of 300 routes is reached, and this source has the most/,
    );
    assert.equal((await monitor.page()).total, 20);
  });

  await t.test("so does one whose attributes take too much memory", async () => {
    const heavy = many(10).map((prefix) =>
      announce(peer, prefix, [2], attribute(64, Buffer.alloc(60_000))),
    );
    assert.match(
      await (await monitor.router()).endsWith(...heavy),
      /take more memory than the limit of 300 routes allows/,
    );
    assert.equal((await monitor.page()).total, 20);
  });

  await t.test("a connection beyond the limit is closed at once", async () => {
    await (await monitor.router("second")).send([]);
    await (await openFeed(t, monitor.port)).closed;
    assert.deepEqual(
      (await monitor.overview()).routers.filter(({ up }) => up).map(({ name }) => name),
      ["small", "second"],
    );
  });

  await t.test("an allow-list that is reloaded ends sessions, and refuses new ones", async () => {
    await monitor.reload({ bmpAllow: [parsePrefix("192.0.2.0/24")] });
    const { routers, peers } = await monitor.overview();
    assert.deepEqual(
      [peers, routers.find(({ name }) => name === "small").error],
      [[], "its address is not on the allow-list"],
    );
    await (await openFeed(t, monitor.port)).closed;
  });
});

test("without a table routes are pending, and signatures are pending until they are verified", async (t) => {
  const upstream = exportFile(table);
  rmSync(upstream);
  const monitor = await runMonitor(t, table, { upstream, neighborRole: [[2, "customer"]] });
  const signed = announce(peer, PREFIX, [2, 1], send([1, 2], LOCAL_AS).fcAttribute);
  await (await monitor.router()).send([peerUp(peer), signed], false);
  assert.deepEqual((await monitor.routes()).map(statesOf), [
    "pending pending pending pending pending",
  ]);
  assert.deepEqual(
    (await monitor.peers()).map(({ pending, failing }) => [pending, failing]),
    [[1, 0]],
  );
  const refusal = await monitor.get("/api/v1/bgp/what-if", { method: "POST", body: "{}" });
  assert.equal((await refusal.json()).error.code, "not-ready");

  await monitor.setTable(table, upstream);
  await monitor.settled();
  assert.deepEqual((await monitor.routes()).map(statesOf), ["valid valid unknown valid unsigned"]);

  // Each has a signature of its own to verify, which takes far longer than to read the route.
  const { fcAttribute } = send([1, 2], LOCAL_AS);
  const router = await monitor.router();
  router.socket.write(
    Buffer.concat([
      peerUp(peer),
      ...many(5000).map((it) => announce(peer, it, [2, 1], fcAttribute)),
    ]),
  );
  const [queued] = await until("a route is queued", async () => {
    const { routes } = await monitor.page("state=pending&limit=1");
    return routes.length > 0 && routes;
  });
  assert.equal(statesOf(queued), "not-found valid unknown pending unsigned");
  await router.send([]);
  assert.equal((await monitor.page("check=fcbgp&state=not-valid")).total, 5000);
});

test("without --bmp or --routes there are no routes, and a what-if says so", async (t) => {
  const { json } = await runService(t, { upstream: exportFile(table), historyDays: 0 });
  assert.deepEqual(await json("/api/v1/bgp/peers"), { peers: [], routers: [] });
  assert.equal((await json("/api/v1/bgp/routes")).total, 0);
  assert.match(
    (await json("/api/v1/bgp/what-if?expired=x", 503)).error.message,
    /start it with --bmp or --routes/,
  );
});

test("an AS4_PATH that makes the path too long withdraws the route", async (t) => {
  const monitor = await runMonitor(t, table);
  const router = await monitor.router();
  const old = { asn: 2, twoOctetAs: true };
  const sets = Array.from({ length: 4 }, () => segment(SET, new Array(250).fill(70_000)));
  const attributes = bytes(
    attribute(1, 0),
    asPathAttribute([2, 3, 4, 5, 6], u16),
    attribute(3, "c6336401"),
    attribute(17, ...sets),
  );
  await router.send([
    peerUp(old, { received: { fourOctetAs: false } }),
    monitored(old, update(attributes, nlri(PREFIX))),
  ]);
  assert.deepEqual(await monitor.routes(), []);
  assert.equal((await monitor.peers())[0].malformed, 1);
});

test("peers on two links may have one link-local address", async (t) => {
  const monitor = await runMonitor(t, table);
  const peers = [2, 3].map((asn) => ({ asn, address: "fe80::1" }));
  const routes = peers.map((it) => announce(it, PREFIX, [it.asn, 1]));
  await (await monitor.router()).send([...peers.map((it) => peerUp(it)), ...routes]);
  assert.deepEqual((await monitor.routes()).map(({ peerAs }) => peerAs).sort(), [2, 3]);
});

test("a RIB is complete when each of its families has had its End-of-RIB", async (t) => {
  const monitor = await runMonitor(t, table);
  const router = await monitor.router();
  const endOf = (afi, safi) => monitored(peer, update(attribute(15, u16(afi), safi), ""));
  const whatIf = async () =>
    (await monitor.get("/api/v1/bgp/what-if", { method: "POST", body: emptySlurm })).json();
  assert.match((await whatIf()).error.message, /no live routes to try this on/);
  const steps = [
    [[peerUp(peer), announce(peer, PREFIX, [2, 1]), endOf(1, 128)], false],
    [[announce(peer, "2001:db8::/32", [2, 1]), endOfRib(peer)], false],
    [[endOf(2, 1)], true],
  ];
  for (const [messages, complete] of steps) {
    await router.send(messages);
    assert.equal((await monitor.peers())[0].complete, complete);
    assert.equal((await whatIf()).incomplete, complete ? 0 : 1);
  }
});

test("a router that is back before its old session dies is not reported as down", async (t) => {
  const monitor = await runMonitor(t, table);
  const first = await monitor.router("edge");
  await first.send([]);
  await monitor.router("edge");
  await until("both are open", async () => (await monitor.overview()).routers[1]?.name === "edge");
  await sleep(1100);
  first.socket.destroy();
  await until("one is left", async () => (await monitor.overview()).routers.length === 1);
  assert.equal((await monitor.overview()).routers[0].up, true);
});

test("a route that is replaced while its signatures wait still has its event", async (t) => {
  const monitor = await runMonitor(t, table);
  const [router, next] = [await monitor.router(), await monitor.events()];
  await router.send([peerUp(peer), endOfRib(peer)]);
  const malformed = (octet) => announce(peer, PREFIX, [2, 1], attribute(FC_ATTRIBUTE_TYPE, octet));
  await router.send([malformed(1), malformed(2)]);
  assert.equal((await next()).broken, 1);
});

test("a route server that only its BGP Role shows adds no AS before export policy", async (t) => {
  const intents = { 1: [[[0], [2]]] };
  const monitor = await runMonitor(t, { ...table, intents });
  const client = { asn: 2, rib: "out-pre-policy" };
  const router = await monitor.router();
  await router.send([
    peerUp(client, { sent: { role: "route-server" } }),
    announce(client, PREFIX, [1]),
  ]);
  assert.equal((await monitor.routes())[0].intents, "valid");
});
