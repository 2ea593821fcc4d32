// Real routes, over real BGP sessions, against the policies in docs/routers.md.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { formats } from "#pathlet/payloads/formats/index";
import { documented, fileWith } from "../support/files.js";
import { freePort, newerPeer, startBird } from "../support/peers.js";
import { birdTable, realRouters, startNeighbour } from "../support/real-routers.js";
import { startRtr } from "../support/router.js";
import { sample, servedTablesFrom, snapshotFrom, visible } from "../support/tables.js";

const timers = { refresh: 1, retry: 1 };
const gets = (peer, what, probe, expected) =>
  peer.until(what, async () => isDeepStrictEqual(await probe(), expected));

// The customer, AS64500, passes on a route of AS64496. That is a leak unless it is AS64496's provider.
const [OWN, HIJACKED, PASSED_ON] = ["192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24"];
const routes = { [OWN]: [], [HIJACKED]: [], [PASSED_ON]: [64496] };
const vrps = [`${OWN}-24 AS64500`, `${HIJACKED}-24 AS64497`, `${PASSED_ON}-24 AS64496`];

const aspaSteps = [
  ["there is none", [], [OWN, PASSED_ON]],
  ["it is announced", ["aspa AS64496 64501"], [OWN]],
  ["it is replaced by one that names the customer", ["aspa AS64496 64500,64501"], [OWN, PASSED_ON]],
  ["it is replaced by one that names no provider", ["aspa AS64496 0"], [OWN]],
  ["it is withdrawn", [], [OWN, PASSED_ON]],
];

describe("routers", { concurrency: true }, () => {
  for (const name of Object.keys(realRouters).filter((it) => !/2\.0|GoBGP/.test(it))) {
    test(`${name} drops a hijack, and a leak for as long as an ASPA shows it`, async (t) => {
      const tables = servedTablesFrom(
        aspaSteps.map(([, aspas]) => [...vrps, ...aspas]),
        1,
      );
      const { server, port: rtrPort } = await startRtr(t, tables[0], { timers });
      const bgpPort = await freePort();
      const router = await realRouters[name](t, { rtrPort, bgpPort });
      await startNeighbour(t, bgpPort, routes);
      for (const [i, [what, , accepted]] of aspaSteps.entries()) {
        server.publish(tables[i]);
        await gets(router, `the routes are right when ${what}`, router.accepted, accepted);
      }
      assert.deepEqual(
        server.routers().map((it) => [it.version, it.resetQueries]),
        [[2, 1]],
      );
    });
  }

  test("GoBGP drops a hijack", async (t) => {
    const { port: rtrPort } = await startRtr(t, servedTablesFrom([vrps], 1)[0]);
    const bgpPort = await freePort();
    const router = await realRouters.GoBGP(t, { rtrPort, bgpPort });
    await gets(router, "it has the table", router.table, vrps);
    await startNeighbour(t, bgpPort, routes);
    await gets(router, "it has the routes", router.accepted, [OWN, PASSED_ON]);
    assert.match(await router.gobgp("neighbor 127.0.0.2 adj-in"), /198\.51\.100\.0/);
  });

  for (const name of ["BIRD 2.0", "BIRD 2.17", "BIRD 3.1"]) {
    test(`${name} judges a route with an empty path, over iBGP, as its own AS's`, async (t) => {
      const table = [`${OWN}-24 AS64511`, `${HIJACKED}-24 AS64497`];
      const { port: rtrPort } = await startRtr(t, servedTablesFrom([table], 1)[0]);
      const bgpPort = await freePort();
      const router = await realRouters[name](t, { rtrPort, bgpPort, neighbourAs: 64511 });
      await gets(router, "it has the table", router.table, table);
      await startNeighbour(t, bgpPort, routes, 64511);
      await gets(router, "it has the routes", router.accepted, [OWN, PASSED_ON]);
    });
  }

  for (const name of ["BIRD 2.0", "BIRD 2.17", "OpenBGPD"]) {
    test(`${name}, on the port for intents, gets a warning that names the right one`, async (t) => {
      const { port, fcPort, logs } = await startRtr(t, servedTablesFrom([sample], 1)[0]);
      const router = await realRouters[name](t, { rtrPort: fcPort, bgpPort: await freePort() });
      const line = await router.until("it is disconnected", () =>
        logs.find((it) => it.startsWith("router disconnected")),
      );
      assert.match(line, new RegExp(`stock router cannot read: point it at 127.0.0.1:${port}$`));
    });
  }
});

function including(heading, format, lines) {
  const snapshot = snapshotFrom(lines, { expires: 4_000_000_000 });
  const file = fileWith([...formats[format].write(snapshot)].join(""));
  return documented("routers.md", heading).replace(/"\/var\/lib\/.*"/, JSON.stringify(file));
}

for (const program of ["bird2", "bird3"]) {
  test(`${program} loads the bird export, with ASPAs or without`, async (t) => {
    for (const lines of [[...sample, "aspa AS4200000000 0"], vrps]) {
      const config = `router id 192.0.2.1;\n${including("BIRD 2 from a file", "bird", lines)}`;
      const bird = await startBird(t, config, newerPeer(program));
      const expected = visible(lines, 2).filter((line) => !line.startsWith("key"));
      await gets(bird, "it has the table", () => birdTable(bird, true), expected);
    }
  });
}

test("OpenBGPD drops a leak by the aspa-set of the openbgpd export", async (t) => {
  const file = including("OpenBGPD from a file", "openbgpd", [...vrps, "aspa AS64496 64501"]);
  const bgpPort = await freePort();
  const extra = `${file}deny quick from ebgp avs invalid\n`;
  const router = await realRouters.OpenBGPD(t, { bgpPort, extra });
  await startNeighbour(t, bgpPort, routes);
  await router.until(
    "it has the routes",
    async () => (await router.show("rib", "in")).rib?.length === 3,
  );
  await gets(router, "it has judged them", router.accepted, [OWN]);
});
