/** What watching 1,000 networks costs while full tables come in by BMP, and how soon a hijack is told. */
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { appendTo } from "#pathlet/base/collections";
import * as wire from "../test/support/bmp-wire.js";
import { serve } from "../test/support/cli.js";
import { fileWith } from "../test/support/files.js";
import { startReceiver } from "../test/support/incidents.js";
import { scratch } from "../test/support/scratch.js";
import { until } from "../test/support/until.js";
import { peersOf } from "./audit-table.js";
import { feedOf, play, realTable, residentBytes, secondsFor, withCleanUp } from "./bmp.js";
import { median, row } from "./report.js";

const [PEERS, NETWORKS, FLAPS] = [4, 1000, 5];
const firstPeer = { asn: peersOf(PEERS)[0], address: "198.51.100.1" };

/** ASes from all over the table, each with one of its prefixes. */
function chooseNetworks(origins) {
  const byAs = new Map();
  for (const [prefix, asn] of origins) appendTo(byAs, asn, prefix);
  const ases = [...byAs.keys()].sort((a, b) => a - b);
  const chosen = Array.from(
    { length: NETWORKS },
    (_, i) => ases[Math.floor((i * ases.length) / NETWORKS)],
  );
  return chosen.map((asn) => ({ asn, prefix: byAs.get(asn)[0] }));
}

function run(feed, source, networks, flaps) {
  return withCleanUp(async (t) => {
    const [receiver, dataDir] = [await startReceiver(t), scratch()];
    const tables = networks.map(({ asn }) => `[[network]]\nname = "AS${asn}"\nasns = [${asn}]\n`);
    const flags = [
      "--config",
      fileWith(tables.join("")),
      "--data-dir",
      dataDir,
      "--notify",
      receiver.url,
    ];
    const cache = await serve(t, [
      ...source,
      ...flags,
      "--bmp",
      "127.0.0.1:0",
      "--refresh",
      "86400",
    ]);
    await cache.ready();
    await cache.json("/api/v1/history");
    await sleep(3000);
    const holds = async (routes) => {
      const count = async () =>
        (await cache.json("/api/v1/bgp/peers")).peers.reduce(
          (sum, it) => sum + it.routes - it.pending,
          0,
        );
      while ((await count()) !== routes) await sleep(100);
    };
    let socket;
    const seconds = await secondsFor(async () => {
      socket = await play(t, cache.listeners.find(({ name }) => name === "bmp").port, feed);
      await holds(feed.routes);
    });
    if (networks.length === 0) return { seconds };

    const usage = () => ({
      memory: residentBytes(cache.pid) / 1e6,
      disk:
        readdirSync(dataDir)
          .filter((it) => it.startsWith("routes"))
          .reduce((sum, it) => sum + statSync(join(dataDir, it)).size, 0) / 1e6,
    });
    await until(
      "the outbox is empty",
      async () => (await cache.json("/api/v1/status")).incidents.channels[0].waiting === 0,
    );
    const before = usage();
    for (let i = 0; i < flaps; i++) {
      socket.write(wire.peerDown(firstPeer));
      await holds(feed.routes - feed.routes / PEERS);
      for (const chunk of feed.chunks.slice(1, 4)) socket.write(chunk);
      await holds(feed.routes);
    }
    const hijack = await secondsFor(async () => {
      socket.write(wire.announce(firstPeer, networks[7].prefix, [firstPeer.asn, 64666]));
      await until("the notice", () =>
        receiver.taken.some(({ body }) => body.incident.asn === 64666),
      );
    });
    return { seconds, hijack, before, after: usage() };
  });
}

export default async function ({ runs = 3 } = {}) {
  const { source, origins } = realTable();
  const [feed, networks] = [feedOf(origins, PEERS), chooseNetworks(origins)];
  const turns = [];
  for (let turn = 0; turn < runs; turn++)
    turns.push([
      await run(feed, source, networks, turn === 0 ? FLAPS : 0),
      await run(feed, source, [], 0),
    ]);
  const { before, after } = turns[0][0];
  return [
    row(
      `${feed.routes} routes taken in, with ${NETWORKS} networks`,
      "with none",
      "s",
      turns.map((pair) => pair.map((it) => it.seconds)),
    ),
    {
      work: "a hijack, from BMP to the webhook",
      ours: median(turns.map(([it]) => it.hijack)),
      unit: "s",
    },
    row(`memory after ${FLAPS} flaps of a peer`, "before", "MB", [[after.memory, before.memory]]),
    row(`route history after ${FLAPS} flaps of a peer`, "before", "MB", [
      [after.disk, before.disk],
    ]),
  ];
}
