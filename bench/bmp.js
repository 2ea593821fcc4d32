/** Full tables by BMP: taken in and judged by `pathlet serve`, against pmbmpd only storing them. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { ADDRESS6, attribute, u16 } from "../test/support/bgp-wire.js";
import * as wire from "../test/support/bmp-wire.js";
import { serve } from "../test/support/cli.js";
import { corpus } from "../test/support/corpus.js";
import { fileWith } from "../test/support/files.js";
import { accepts, freePort, startPeer } from "../test/support/peers.js";
import { slurmText } from "../test/support/slurm.js";
import { addPathPayloads, pathFor, peersOf } from "./audit-table.js";
import { median, row } from "./report.js";
import { isInstalled } from "./timed.js";

const PEERS = 4;
const CHANGED_VRPS = 1000;
const LOOK_UPS = 200;

/**
 * Each peer announces each prefix, in an UPDATE of its own, which is the slowest way. The messages
 * are patched into a template, since building millions from their parts would take minutes.
 */
export function feedOf(origins, peerCount) {
  const chunks = [wire.initiation("bench")];
  const entries = Array.from(origins, ([prefix, asn]) => ({
    asn,
    ipv6: prefix.includes(":"),
    nlri: wire.nlri(prefix),
    prefix,
  }));
  let n = 0;
  for (const [i, asn] of peersOf(peerCount).entries()) {
    const peer = { asn, address: `198.51.100.${i + 1}` };
    const communities = attribute(8, u16(i + 1), u16(200), u16(i + 1), u16(100));
    const templates = new Map();
    const bytes = Buffer.allocUnsafe(entries.length * 170);
    let used = 0;
    for (const { asn: origin, ipv6, nlri, prefix } of entries) {
      const path = pathFor(asn, origin, Math.imul(n++, 0x9e3779b1) >>> 8);
      const shape = `${ipv6} ${nlri.length} ${path.length}`;
      if (!templates.has(shape)) {
        const message = wire.announce(peer, prefix, path, communities);
        const nlriAt = ipv6
          ? message.indexOf(ADDRESS6, 0, "hex") + 17
          : message.length - nlri.length;
        templates.set(shape, {
          message,
          nlriAt,
          pathAt: message.indexOf(wire.asPathAttribute(path)) + 5,
        });
      }
      const { message, nlriAt, pathAt } = templates.get(shape);
      bytes.set(message, used);
      bytes.set(nlri, used + nlriAt);
      for (const [k, hop] of path.entries()) bytes.writeUInt32BE(hop, used + pathAt + 4 * k);
      used += message.length;
    }
    chunks.push(
      wire.peerUp(peer, { sent: { role: "customer" } }),
      bytes.subarray(0, used),
      wire.endOfRib(peer),
    );
  }
  return { chunks, routes: peerCount * entries.length };
}

export function residentBytes(pid) {
  return 1024 * /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];
}

export async function play(t, port, { chunks }) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  t.after(() => socket.destroy());
  await once(socket, "connect");
  for (const chunk of chunks) socket.write(chunk);
  return socket;
}

export async function withCleanUp(work) {
  const steps = [];
  try {
    return await work({ after: (step) => steps.push(step) });
  } finally {
    for (const step of steps.reverse()) await step();
  }
}

export async function secondsFor(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** pmbmpd logs a session's end when it has read all before it. Its memory is taken just before that. */
function pmbmpd(feed) {
  return withCleanUp(async (t) => {
    const port = await freePort();
    const config = `daemonize: false\nbmp_daemon_ip: 127.0.0.1\nbmp_daemon_port: ${port}\nbmp_daemon_max_peers: 10
      bmp_dump_file: /dev/null\nbmp_dump_refresh_time: 86400\n`;
    const daemon = startPeer(t, "pmbmpd", ["-f", fileWith(config)]);
    await daemon.until("pmbmpd listens", () => accepts(port));
    const resets = () => daemon.output().split("BMP connection reset by peer").length;
    await sleep(500);
    const [idle, before] = [residentBytes(daemon.pid), resets()];
    let peak = idle;
    const seconds = await secondsFor(async () => {
      (await play(t, port, feed)).end();
      await daemon.until(
        "pmbmpd has read it all",
        () => {
          peak = Math.max(peak, residentBytes(daemon.pid));
          return resets() > before;
        },
        3600,
      );
    });
    return { seconds, bytes: (peak - idle) / feed.routes };
  });
}

/** The change is a SLURM file of VRPs that make routes valid, timed by the log from its serial to the new states. */
async function changeAndLookUp(cache, slurm, origins) {
  const prefixes = [...origins.keys()];
  const spread = (count) =>
    Array.from({ length: count }, (_, i) => prefixes[Math.floor((i * prefixes.length) / count)]);
  const lookUps = [];
  for (const prefix of spread(LOOK_UPS))
    lookUps.push(
      1000 *
        (await secondsFor(async () =>
          assert.ok((await cache.json(`/api/v1/bgp/routes?prefix=${prefix}`)).total >= PEERS),
        )),
    );
  const invalid = async () =>
    (await cache.json("/api/v1/bgp/peers")).peers.reduce(
      (sum, it) => sum + it.states.origin.invalid,
      0,
    );
  const before = await invalid();
  writeFileSync(
    slurm,
    slurmText({ prefixAssertions: spread(CHANGED_VRPS).map((prefix) => ({ prefix, asn: 64496 })) }),
  );
  cache.signal("SIGHUP");
  const judged = await cache.logged("live routes changed state");
  const served = cache.logs.findLast(({ msg }) => msg === "serving a new table");
  assert.ok((await invalid()) < before);
  const change = (new Date(judged.time) - new Date(served.time)) / 1000;
  return { change, lookUp: median(lookUps), slowestLookUp: Math.max(...lookUps) };
}

function pathlet(feed, source, origins) {
  return withCleanUp(async (t) => {
    const slurm = fileWith(slurmText());
    const cache = await serve(t, [
      ...source,
      "--slurm",
      slurm,
      "--bmp",
      "127.0.0.1:0",
      "--refresh",
      "86400",
    ]);
    await cache.ready();
    await cache.json("/api/v1/history");
    // Reading the export leaves garbage, which V8 gives back after some idle seconds.
    await sleep(25_000);
    const idle = residentBytes(cache.pid);
    const judged = async () =>
      (await cache.json("/api/v1/bgp/peers")).peers.reduce(
        (sum, it) => sum + it.routes - it.pending,
        0,
      );
    const seconds = await secondsFor(async () => {
      await play(t, cache.listeners.find(({ name }) => name === "bmp").port, feed);
      while ((await judged()) < feed.routes) await sleep(100);
    });
    const bytes = (residentBytes(cache.pid) - idle) / feed.routes;
    return { seconds, bytes, ...(await changeAndLookUp(cache, slurm, origins)) };
  });
}

/** The flags for a real table, and the origin of each of its prefixes. */
export function realTable() {
  const packed = readFileSync(corpus("exports/rpkiclient_summary_20250720T093135Z.json.bz2"));
  const document = JSON.parse(execFileSync("bzip2", ["-d"], { input: packed, maxBuffer: 2 ** 28 }));
  addPathPayloads(document, 10 * PEERS);
  const source = [
    "--upstream",
    fileWith(JSON.stringify(document)),
    "--time",
    document.metadata.buildtime,
  ];
  const origins = new Map(
    document.roas.filter(({ asn }) => asn > 0).map(({ prefix, asn }) => [prefix, asn]),
  );
  return { source, origins };
}

export default async function ({ runs = 3 } = {}) {
  const { source, origins } = realTable();
  const feed = feedOf(origins, PEERS);
  const [ours, theirs] = [[], []];
  for (let turn = 0; turn < runs; turn++) {
    ours.push(await pathlet(feed, source, origins));
    if (isInstalled("pmbmpd")) theirs.push(await pmbmpd(feed));
  }
  const large = await pathlet(feedOf(origins, 10 * PEERS), source, origins);
  const our = (member) => median(ours.map((it) => it[member]));
  const against = (work, member, unit) =>
    theirs.length > 0
      ? row(
          work,
          "pmbmpd, only storing",
          unit,
          ours.map((it, i) => [it[member], theirs[i][member]]),
        )
      : { work, ours: our(member), unit };
  return [
    against(`${feed.routes} routes from ${PEERS} peers, taken in and judged`, "seconds", "s"),
    against("memory for each route", "bytes", "bytes"),
    row("ten times the peers: time", `${PEERS} peers`, "s", [[large.seconds, our("seconds")]]),
    row("ten times the peers: memory", `${PEERS} peers`, "MB", [
      [10 * large.bytes, our("bytes")].map((it) => (it * feed.routes) / 1e6),
    ]),
    {
      work: `${CHANGED_VRPS} new VRPs, from their serial to new states`,
      ours: our("change"),
      unit: "s",
      note: `${large.change.toFixed(2)} s with ten times the peers`,
    },
    {
      work: "a look-up by prefix over HTTP",
      ours: our("lookUp"),
      unit: "ms",
      note: `at most ${our("slowestLookUp").toFixed(0)} ms`,
    },
  ];
}
