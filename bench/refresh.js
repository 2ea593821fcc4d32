// A cache over RRDP: its cold run, a small delta, no change, a new session, a restart, and a run from cron.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { main } from "../test/support/cli.js";
import { scratch } from "../test/support/scratch.js";
import { preparePeers } from "./cold.js";
import { drivenServe } from "./driven-serve.js";
import { median, row } from "./report.js";
import { timed } from "./timed.js";
import { serveTree } from "./tree-server.js";

const REFRESHES_A_DAY = 144;

/** Lets the cache finish writing, as it would between two refreshes. */
async function settle() {
  await sleep(2000);
  execFileSync("sync");
}

async function warmValidate(flags, dataDir) {
  const output = join(scratch(), "vrps.csv");
  const args = ["--data-dir", dataDir, "--format", "csv", "--output", output];
  const figures = await timed(process.execPath, [main, "validate", ...flags, ...args]);
  return { ...figures, vrps: readFileSync(output, "latin1").trim().split("\n").length - 1 };
}

async function oneTurn({ flags, advance, newSession }) {
  const [dataDir, copy] = [scratch(), scratch()];
  advance(1);
  const cache = await drivenServe(flags, dataDir);
  const cold = await cache.refresh();
  await settle();
  execFileSync("cp", ["-R", `${dataDir}/.`, copy]);
  // So that the copy is as the last run from cron would have left it.
  await warmValidate(flags, copy);
  await settle();

  advance(2);
  const [delta, idle] = [await cache.refresh(), await cache.refresh()];
  assert.ok(delta.vrps > cold.vrps && delta.serial === cold.serial + 1);
  await settle();
  const warm = await warmValidate(flags, copy);
  assert.equal(warm.vrps, delta.vrps);

  await newSession();
  const session = await cache.refresh();
  await cache.stop();
  const restarted = await drivenServe(flags, dataDir);
  const restart = await restarted.refresh();
  await restarted.stop();
  for (const { objectsChecked, vrps } of [idle, session, restart])
    assert.ok(
      objectsChecked <= 5 && vrps === delta.vrps,
      "only the trust anchors are checked again",
    );
  for (const dir of [dataDir, copy]) rmSync(dir, { recursive: true });
  return { cold, delta, idle, warm, session, restart };
}

export default async function refresh({ tree, runs, peer: wanted = "9.7", routinator }) {
  const served = await serveTree(tree);
  const [peer] = preparePeers(join(tree, "tals"), join(tree, "mirror"), wanted, routinator);
  const turns = [];
  for (let run = 0; run < runs; run++)
    turns.push({ ...(await oneTurn(served)), peer: await peer?.run() });
  await served.close();

  const againstCold = (work, name) => {
    const pairs = turns.map((turn) => [turn[name].seconds, turn.cold.seconds]);
    return row(
      work,
      "its cold run",
      "s",
      pairs,
      `${turns[0][name].objectsChecked} objects checked`,
    );
  };
  const peakIn = (work, name) => {
    const peaks = turns.map((turn) => turn[name].peak);
    const note = `at most ${Math.round(Math.max(...peaks))} MB`;
    return { work: `peak memory of serve: ${work}`, ours: median(peaks), unit: "MB", note };
  };
  const delay = (kind) => median(turns.map(({ cold }) => cold.delay[kind]));
  const warm = turns.map((turn) => [turn.warm.wall, turn.peer?.wall]);
  return [
    row(
      `CPU of a day of ${REFRESHES_A_DAY} such deltas`,
      peer && `${peer.name}, offline`,
      "min",
      turns.map((turn) =>
        [turn.delta.cpu, turn.peer?.cpu].map((it) => (it * REFRESHES_A_DAY) / 60),
      ),
    ),
    againstCold("a delta, up to the new table", "delta"),
    againstCold("a refresh with no change", "idle"),
    againstCold("a new RRDP session", "session"),
    againstCold("the first refresh after a restart", "restart"),
    row("a warm validate after the delta", peer && `${peer.name}, offline`, "s", warm),
    peakIn("a cold fetch", "cold"),
    peakIn("the delta", "delta"),
    peakIn("a new RRDP session", "session"),
    peakIn("a restart", "restart"),
    {
      work: "event-loop delay in the cold run, 99th percentile",
      ours: delay("p99"),
      unit: "ms",
      note: `at most ${Math.round(delay("max"))} ms`,
    },
  ];
}
