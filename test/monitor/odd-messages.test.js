import assert from "node:assert/strict";
import { test } from "node:test";
import { message } from "../support/bgp-wire.js";
import {
  announce,
  bmp,
  endOfRib,
  LOCAL_AS,
  monitored,
  peerDown,
  peerHeader,
  peerUp,
} from "../support/bmp-wire.js";
import { routeLine, runMonitor } from "../support/monitor.js";

const [first, second] = [{ asn: 64500 }, { asn: 64501, address: "198.51.100.2" }];
const FRR = "FRRouting 8.4.4";

test("an UPDATE that cannot be read costs its RIB alone, which says so until the peer comes up again", async (t) => {
  const monitor = await runMonitor(t, {});
  const router = await monitor.router();
  const ribs = [first, { ...first, rib: "post-policy" }, second];
  await router.send([
    peerUp(first),
    peerUp(second),
    ...ribs.map((it) => announce(it, "10.0.0.0/8", [it.asn])),
  ]);
  await router.send([
    monitored(first, message(4)),
    announce(first, "10.1.0.0/16", [64500]),
    ...ribs.map(endOfRib),
  ]);
  const held = (await monitor.routes()).map((it) => `${it.rib} ${routeLine(it)}`);
  assert.deepEqual(held.sort(), [
    "post-policy 10.0.0.0/8 64500",
    "pre-policy 10.0.0.0/8 64501",
    "pre-policy 10.1.0.0/16 64500",
  ]);
  const rows = await monitor.peers();
  assert.deepEqual(
    rows.map(({ complete }) => complete),
    [false, true, true],
  );
  assert.match(
    rows[0].error,
    /its earlier routes are dropped, since at byte \d+ the UPDATE has type 4/,
  );
  await router.send([peerDown(first), peerUp(first), endOfRib(first)]);
  assert.deepEqual(
    (await monitor.peers()).map(({ error }) => error),
    [null, null],
  );
});

test("after a Peer Up with bare OPENs, FRR's routes are read, and its AS is learnt from them", async (t) => {
  const monitor = await runMonitor(t, {});
  const router = await monitor.router("r", FRR);
  const bare = (peer) => bmp(3, peerHeader(peer), Buffer.alloc(20), message(1), message(1));
  // The first is a route server, so its path does not show where the router's AS ends.
  await router.send([
    bare(first),
    announce(first, "10.0.0.0/8", [LOCAL_AS, 7]),
    bare(second),
    announce(second, "10.1.0.0/16", [LOCAL_AS, 64501]),
  ]);
  assert.deepEqual((await monitor.routes()).map(routeLine), ["10.0.0.0/8 7", "10.1.0.0/16 64501"]);
  const [row] = await monitor.peers();
  assert.equal(row.localAs, LOCAL_AS);
  assert.match(row.error, /its role and capabilities are not known, since in its Peer Up/);
});

test("a router's own route fails nothing, and gets its origin once that is known; a neighbour's empty path fails", async (t) => {
  const monitor = await runMonitor(t, {
    vrps: [["203.0.113.0/24", 24, LOCAL_AS]],
  });
  const router = await monitor.router("r", FRR);
  const states = async () =>
    (await monitor.routes()).map(({ origin, aspa }) => `${origin} ${aspa}`);
  await router.send([announce({ asn: 0, address: "0.0.0.0" }, "203.0.113.0/24", [])]);
  assert.deepEqual(await states(), ["not-found unknown"]);
  await router.send([peerUp(first), announce(first, "10.0.0.0/8", [LOCAL_AS])]);
  assert.deepEqual(await states(), ["not-found invalid", "valid unknown"]);
});
