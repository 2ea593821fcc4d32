// A model holds what was announced as plain requests, and asks `verifyRoute` about each.
import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyRoute } from "pathlet";
import { parsePrefix } from "#pathlet/resources/prefix";
import { attribute, bytes } from "../support/bgp-wire.js";
import { bgpsecAttribute, bgpsecUpdate, secured } from "../support/bgpsec.js";
import * as wire from "../support/bmp-wire.js";
import { routeLine, runMonitor, statesOf } from "../support/monitor.js";
import { seededRandom } from "../support/random.js";
import { send, tableOf } from "../support/routes.js";
import { slurmText } from "../support/slurm.js";

const { LOCAL_AS } = wire;
const ases = [1, 2, 3, 4, 5, 6, 7];
const prefixes = [
  ...[
    "0.0.0.0/0",
    "10.0.0.0/8",
    "10.0.0.0/9",
    "10.128.0.0/9",
    "10.0.0.0/16",
    "10.1.0.0/16",
    "10.1.2.0/24",
  ],
  ...[
    "10.1.2.3/32",
    "192.0.2.0/24",
    "::/0",
    "2001:db8::/32",
    "2001:db8:0:1::/64",
    "2001:db8:8000::/33",
    "2001:db8::1/128",
  ],
];
const roles = { 1: "customer", 2: "provider", 3: "peer" };
const received = ["pre-policy", "post-policy"];
const sessions = [
  { asn: 1, address: "198.51.100.1", ribs: [...received, "out-pre-policy", "out-post-policy"] },
  { asn: 1, address: "198.51.100.1", distinguisher: "0000000100000001", ribs: received },
  { asn: 2, address: "2001:db8::2", ribs: [...received, "out-post-policy"], addPath: true },
  { asn: 4, address: "198.51.100.4", ribs: received, capability: "customer" },
  { asn: 5, address: "198.51.100.5", ribs: received },
  { asn: LOCAL_AS, address: "198.51.100.11", ribs: received },
  { asn: LOCAL_AS, address: "0.0.0.0", rib: "loc-rib", ribs: ["loc-rib"] },
];

const some = (random, items, chance) => items.filter(() => random.chance(chance));

function randomTable(random, last) {
  const others = (asn, chance) =>
    some(
      random,
      [...ases, LOCAL_AS].filter((it) => it !== asn),
      chance,
    );
  const byAs = (make) =>
    Object.fromEntries(some(random, [...ases, LOCAL_AS], 0.5).map((asn) => [asn, make(asn)]));
  const orNone = (list) => (list.length > 0 ? list : [0]);
  const vrp = (text) => {
    const { family, length } = parsePrefix(text);
    return [text, random.pick([length, family === 4 ? 32 : 128]), random.pick([...ases, LOCAL_AS])];
  };
  const makers = {
    vrps: () => [
      ["203.0.113.0/24", 24, 1],
      ...some(random, [...prefixes, ...prefixes], 0.2).map(vrp),
    ],
    aspas: () => byAs((asn) => orNone(others(asn, 0.5))),
    intents: () => byAs((asn) => [[orNone(others(asn, 0.8)), [9, ...others(asn, 0.8)]]]),
    keys: () => some(random, ases, 0.8),
  };
  return Object.fromEntries(
    Object.entries(makers).map(([kind, make]) => [
      kind,
      last && random.chance(0.5) ? last[kind] : make(),
    ]),
  );
}

/** A route as `{ message, asPath, signatures }`. */
function randomRoute(random, peer, text) {
  const [prefix] = text.split("#");
  const isInternal = peer.asn === LOCAL_AS;
  const isSent = peer.rib.startsWith("out-");
  const first = isInternal || isSent ? random.pick([1, 2, 3]) : peer.asn;
  const hops = [
    ...random.shuffled(ases.filter((it) => it !== first)).slice(0, random.below(3)),
    first,
  ];
  const asPath = hops.toReversed();
  const kind = isSent
    ? "plain"
    : random.pick(["plain", "plain", "plain", "fc", "fc", "bgpsec", "odd"]);
  if (kind === "fc") {
    const { fcAttribute } = send(hops, LOCAL_AS, {
      prefix: random.chance(0.9) ? prefix : "1.0.0.0/8",
    });
    return {
      message: wire.announce(peer, text, asPath, fcAttribute),
      asPath,
      signatures: { fcAttribute },
    };
  }
  if (kind === "bgpsec" && !prefix.includes(":")) {
    const signed = bgpsecAttribute(secured(hops, LOCAL_AS, { nlri: wire.nlri(prefix) }));
    const message = wire.monitored(peer, bgpsecUpdate(signed, wire.nlri(text)));
    return { message, asPath, signatures: { bgpsecAttribute: signed } };
  }
  if (kind === "odd") asPath.push(random.pick([[6, 7], asPath.at(-1)]));
  if (kind === "odd" && isInternal && random.chance(0.5)) asPath.length = 0;
  const shown = peer.rib === "out-post-policy" ? [LOCAL_AS, ...asPath] : asPath;
  return {
    message: wire.announce(peer, text, shown, bytes(attribute(8, "fbf40001"))),
    asPath,
    shown,
  };
}

function expectedStates({ peer, text, asPath, signatures }, table, roleOf) {
  const neighborRole = roleOf[peer.asn === LOCAL_AS ? asPath[0] : peer.asn] ?? peer.capability;
  const direction = peer.rib.startsWith("out-") ? "egress" : "ingress";
  const request = {
    prefix: text.split("#")[0],
    asPath,
    ...signatures,
    localAs: LOCAL_AS,
    neighborAs: peer.asn,
    neighborRole,
    direction,
  };
  const verdict = verifyRoute(request, table);
  // Without a role, the path is judged as a customer of ours would judge it.
  if (verdict.aspa.missing)
    verdict.aspa = verifyRoute(
      { asPath: [LOCAL_AS, ...asPath], neighborRole: "provider" },
      table,
    ).aspa;
  return statesOf(
    Object.fromEntries(Object.entries(verdict).map(([check, it]) => [check, it?.state])),
  );
}

const lineOf = (router, peer, rib, distinguisher, route, states) =>
  `${router} ${peer} ${rib} ${Boolean(distinguisher)} ${route}: ${states}`;

for (const seed of [1, 2, 3]) {
  test(`after any mix of UPDATEs, peer losses and RPKI changes, each verdict is verifyRoute's (seed ${seed})`, async (t) => {
    const random = seededRandom(seed);
    const roleOf = { ...roles };
    const neighborRole = () => Object.entries(roleOf).map(([asn, role]) => [Number(asn), role]);
    let contents = randomTable(random);
    const monitor = await runMonitor(t, contents, { neighborRole: neighborRole() });
    const routers = [];
    for (const name of ["a", "b"])
      routers.push({ name, feed: await monitor.router(name), up: new Set(), routes: new Map() });

    function randomMessages({ up, routes }) {
      const session = random.pick(sessions);
      if (!up.has(session)) {
        up.add(session);
        const both = { addPath: session.addPath && 3 };
        return wire.peerUp(session, {
          sent: both,
          received: { ...both, role: session.capability },
        });
      }
      if (random.chance(0.02)) {
        up.delete(session);
        for (const [key, route] of routes) if (route.session === session) routes.delete(key);
        return wire.peerDown(session);
      }
      const peer = { ...session, rib: random.pick(session.ribs) };
      const text = random.pick(prefixes) + (session.addPath ? `#${random.below(3)}` : "");
      const key = `${sessions.indexOf(session)} ${peer.rib} ${text}`;
      routes.delete(key);
      if (random.chance(0.35)) return wire.withdraw(peer, text);
      const route = randomRoute(random, peer, text);
      routes.set(key, { ...route, session, peer, text });
      return route.message;
    }

    const expected = (table) =>
      routers.flatMap(({ name, routes }) =>
        Array.from(routes.values(), (route) => {
          const { peer, text, asPath, shown = asPath } = route;
          const line = routeLine({ prefix: text, pathId: null, asPath: shown });
          return lineOf(
            name,
            peer.address,
            peer.rib,
            peer.distinguisher,
            line,
            expectedStates(route, table, roleOf),
          );
        }),
      );

    async function listed(name) {
      const lines = [];
      for (let cursor = ""; cursor !== null; ) {
        const page = await monitor.page(`router=${name}&limit=97&cursor=${cursor}`);
        lines.push(
          ...page.routes.map((it) =>
            lineOf(name, it.peer, it.rib, it.distinguisher, routeLine(it), statesOf(it)),
          ),
        );
        cursor = page.nextCursor;
      }
      return lines;
    }

    const seen = new Set();
    for (let step = 0; step < 15; step++) {
      const router = random.pick(routers);
      // The table changes while the signatures of these are still in the queue.
      const sent = router.feed.send(
        Array.from({ length: 60 }, () => randomMessages(router)),
        false,
      );
      contents = randomTable(random, contents);
      await Promise.all([sent, monitor.setTable(contents)]);
      if (random.chance(0.2)) {
        roleOf[random.pick([1, 2, 3])] = random.pick(["customer", "peer", "provider"]);
        await monitor.reload({ neighborRole: neighborRole() });
      }
      await monitor.settled();
      const now = expected(tableOf(contents));
      assert.deepEqual(
        [...(await listed("a")), ...(await listed("b"))].sort(),
        now.toSorted(),
        `step ${step}`,
      );
      const fails = (state) => /invalid|not-valid|withdraw|leak|malformed/.test(state);
      const sum = (member) =>
        monitor.peers().then((all) => all.reduce((n, it) => n + it[member], 0));
      assert.deepEqual(
        [await sum("routes"), await sum("failing")],
        [now.length, now.filter(fails).length],
      );
      for (const line of now)
        for (const [i, state] of line.split(": ")[1].split(" ").entries())
          seen.add(`${i} ${state}`);

      // A what-if must foresee the same.
      const asn = random.pick(ases);
      const without = (records) =>
        Object.fromEntries(Object.entries(records).filter(([it]) => Number(it) !== asn));
      const then = expected(
        tableOf({
          vrps: contents.vrps.filter((it) => it[2] !== asn),
          aspas: without(contents.aspas),
          intents: without(contents.intents),
          keys: contents.keys.filter((it) => it !== asn),
        }),
      );
      const body = slurmText({
        prefixFilters: [{ asn }],
        bgpsecFilters: [{ asn }],
        aspaFilters: [{ customerAsn: asn }],
        fcFilters: [{ asn }],
      });
      const answer = await (
        await monitor.get("/api/v1/bgp/what-if?others=true&limit=10000", { method: "POST", body })
      ).json();
      const afterName = (line) => line.slice(2);
      assert.deepEqual(
        answer.routes
          .map((it) =>
            afterName(lineOf("a", it.peer, it.rib, it.distinguisher, routeLine(it), statesOf(it))),
          )
          .sort(),
        then
          .filter((line, i) => line !== now[i])
          .map(afterName)
          .sort(),
      );
      assert.equal(answer.changed, answer.routes.length);
    }
    for (const state of [
      "0 valid",
      "0 invalid",
      "1 valid",
      "1 invalid",
      "2 invalid",
      "3 valid",
      "3 not-valid",
      "4 valid",
      "4 not-valid",
    ])
      assert.ok(seen.has(state), `no route was ever ${state}`);
  });
}
