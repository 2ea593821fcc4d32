// Real routers follow one real cache through a seeded history. After every step, each must
// hold exactly the cache's table. PATHLET_ROUTER_SEED chooses another history.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { serve } from "../support/cli.js";
import { freePort } from "../support/peers.js";
import { seededRandom } from "../support/random.js";
import { CUSTOMER, realRouters, startNeighbour } from "../support/real-routers.js";
import { scratch } from "../support/scratch.js";
import { writeUpstream } from "../support/service.js";
import { visible } from "../support/tables.js";
import { until } from "../support/until.js";

const random = seededRandom(process.env.PATHLET_ROUTER_SEED ?? 1);
const range = (count) => Array.from({ length: count }, (_, i) => i);

// OpenBGPD does not list its table, so the customer announces a route for each possible record, and
// the state that OpenBGPD gives that route says which record it holds.
const ORIGIN = 64496;
const vrpRoutes = range(30).map((i) => `10.${i}.0.0/16`);
const aspaRoutes = new Map(range(8).map((i) => [`172.16.${i}.0/24`, 65536 + i]));
const probes = Object.fromEntries([
  ...vrpRoutes.map((prefix) => [prefix, [ORIGIN]]),
  ...[...aspaRoutes].map(([prefix, asn]) => [prefix, [asn]]),
]);
const vrpOfState = { valid: ORIGIN, invalid: ORIGIN + 1 };
const providersOfState = { valid: [CUSTOMER, 64502], invalid: [64501] };

/** Each record of `before` stays with a chance of two in three, so that a delta is not the whole table. */
function randomTable(before = new Map()) {
  const draw = (key, choices) => [
    key,
    before.has(key) && random.chance(2 / 3)
      ? before.get(key)
      : random.pick([undefined, ...choices]),
  ];
  const prefixes = [...vrpRoutes, ...range(6).map((i) => `2001:db8:${i + 1}::/48`)];
  return new Map([
    ...prefixes.map((prefix) => draw(prefix, Object.values(vrpOfState))),
    ...[...aspaRoutes.values()].map((asn) => draw(asn, Object.values(providersOfState))),
  ]);
}

function exportOf(table) {
  const [roas, aspas] = [[], []];
  for (const [key, value] of table) {
    if (value === undefined) continue;
    if (typeof key === "number") aspas.push({ customer_asid: key, providers: value });
    else roas.push({ prefix: key, maxLength: Number(key.split("/")[1]), asn: value, ta: "test" });
  }
  return { roas, aspas };
}

function linesOf({ roas, aspas }) {
  return [
    ...roas.map((it) => `${it.prefix}-${it.maxLength} AS${it.asn}`),
    ...aspas.map((it) => `aspa AS${it.customer_asid} ${it.providers}`),
  ].sort();
}

/** Of IPv6, it can only be asked for the count. */
async function heldByOpenBgpd(router) {
  const lines = [];
  for (const { prefix, ovs, avs } of (await router.show("rib", "in")).rib ?? []) {
    const asn = aspaRoutes.get(prefix);
    if (vrpOfState[ovs]) lines.push(`${prefix}-16 AS${vrpOfState[ovs]}`);
    if (asn && providersOfState[avs]) lines.push(`aspa AS${asn} ${providersOfState[avs]}`);
  }
  const roaSet = (await router.show("sets")).sets.find((it) => it.type === "ROA");
  return [...lines.sort(), ...Array(roaSet.num_IPv6).fill("IPv6")];
}

async function heldAndExpected(router, lines) {
  await router.sendSerialQuery?.();
  if (router.table) return [await router.table(), visible(lines, router.version)];
  const ipv6 = lines.filter((line) => line.includes(":"));
  const expected = [...lines.filter((line) => !ipv6.includes(line)), ...ipv6.map(() => "IPv6")];
  return [await heldByOpenBgpd(router), expected];
}

/** The network between routers and cache. While it leads nowhere, new connections wait. */
async function startNetwork(t) {
  const sockets = new Set();
  let target;
  const track = (socket) => {
    sockets.add(socket);
    return socket.on("error", () => {}).on("close", () => sockets.delete(socket));
  };
  /** A port for routers. The cache sees them come from `localAddress`. */
  async function entrance(localAddress) {
    const server = createServer(async (router) => {
      track(router);
      await until("the network is back", () => target ?? router.destroyed);
      if (router.destroyed) return;
      const cache = track(connect({ host: "127.0.0.1", port: target, localAddress }));
      cache.on("close", () => router.destroy());
      router.on("close", () => cache.destroy());
      router.pipe(cache).pipe(router);
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    t.after(() => cut(server.close()));
    return server.address().port;
  }
  function cut() {
    target = undefined;
    for (const socket of sockets) socket.destroy();
  }
  function leadTo(port) {
    target = port;
  }
  return { entrance, cut, leadTo };
}

const BIRD_2_ADDRESS = "127.0.0.3";

test("every router holds the cache's table after each step of a random history", async (t) => {
  const network = await startNetwork(t);
  let dataDir = scratch();
  let source = join(scratch(), "rpki.json");
  let table;
  let cache;

  function change() {
    table = randomTable(table);
    writeUpstream(exportOf(table), source);
  }
  async function startCache() {
    const timers = ["--refresh", "1", "--rtr-refresh", "1", "--rtr-retry", "1"];
    const forBird = ["--rtr-repeat-withdrawals", BIRD_2_ADDRESS];
    cache = await serve(t, ["--upstream", source, "--data-dir", dataDir, ...timers, ...forBird]);
    network.leadTo(cache.rtr);
  }
  async function stopCache(signal) {
    network.leadTo(undefined);
    await cache.stop(signal);
  }
  const served = () =>
    until("the cache serves the table", async () => {
      const answer = await cache.get("/rpki.json");
      const body = await answer.json();
      return answer.ok && isDeepStrictEqual(linesOf(body), linesOf(exportOf(table)));
    });

  const routers = new Map();
  async function startRouter(name) {
    const bgpPort = await freePort();
    const rtrPort = await network.entrance(name === "BIRD 2.17" ? BIRD_2_ADDRESS : "127.0.0.1");
    routers.set(name, await realRouters[name](t, { rtrPort, bgpPort }));
    if (name.includes("OpenBGPD")) await startNeighbour(t, bgpPort, probes);
  }
  const eachRouter = (act) => Promise.all(Object.keys(realRouters).map(act));

  const steps = {
    "a change": change,
    async "a change while the cache is stopped"() {
      await stopCache("SIGTERM");
      change();
      await startCache();
    },
    async "a change after the cache was killed"() {
      await stopCache("SIGKILL");
      change();
      await startCache();
    },
    async "two changes while the network is down"() {
      network.cut();
      for (const _ of range(2)) await served(change());
      network.leadTo(cache.rtr);
    },
    async "a change while the routers are stopped"() {
      await eachRouter((name) => routers.get(name).stop("SIGTERM"));
      change();
      await eachRouter(startRouter);
    },
    async "a time in which the cache has no data"() {
      await stopCache("SIGTERM");
      source = join(scratch(), "rpki.json");
      await startCache();
      await until("every router has been told so", async () => {
        const { routers: sessions } = await cache.json("/api/v1/routers");
        return sessions.filter((it) => it.lastQueryAt).length === routers.size;
      });
      change();
    },
    async "a new database"() {
      await stopCache("SIGTERM");
      dataDir = scratch();
      change();
      await startCache();
      await routers.get("BIRD 2.17").birdc("restart pathlet");
    },
  };

  async function compare(step) {
    await served();
    const lines = linesOf(exportOf(table));
    await eachRouter(async (name) => {
      const router = routers.get(name);
      let last;
      const agrees = async () => {
        last = await heldAndExpected(router, lines);
        return isDeepStrictEqual(...last);
      };
      await router.until(`${name} agrees after ${step}`, agrees, 45).catch((error) => {
        const [held = [], expected = []] = last ?? [];
        const extra = held.filter((line) => !expected.includes(line));
        const missing = expected.filter((line) => !held.includes(line));
        assert.fail(`extra: ${extra.join("; ")}\nmissing: ${missing.join("; ")}\n${error.message}`);
      });
    });
  }

  change();
  await startCache();
  await eachRouter(startRouter);
  await compare("the start");
  for (const step of random.shuffled([...Object.keys(steps), ...Array(4).fill("a change")])) {
    await steps[step]();
    await compare(step);
    t.diagnostic(step);
  }
});
