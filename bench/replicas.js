/** Replicas that fetch /rpki.json after a new serial: the cache's CPU time for ten, against that for one. */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { serve } from "../test/support/cli.js";
import { fileWith } from "../test/support/files.js";
import { slurmText } from "../test/support/slurm.js";
import { row } from "./report.js";
import { tableFrom } from "./rtr-rig.js";

const TICKS_A_SECOND = 100;

function cpuSeconds(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13, 15);
  return (Number(user) + Number(system)) / TICKS_A_SECOND;
}

/** Gives the bytes that came. Replicas ask for gzip. */
function download(url) {
  return new Promise((resolve, reject) => {
    get(url, { headers: { "accept-encoding": "gzip" } }, async (response) => {
      let size = 0;
      for await (const chunk of response) size += chunk.length;
      resolve(size);
    }).on("error", reject);
  });
}

export default async function ({ table: source, runs }) {
  const table = await tableFrom(source);
  const [slurm, cleanUp] = [fileWith(slurmText()), []];
  const flags = ["--upstream", table.file, "--slurm", slurm, "--history-days", "0"];
  const cache = await serve({ after: (step) => cleanUp.push(step) }, flags);
  await cache.ready();
  let serials = 1;
  async function costOf(replicas) {
    writeFileSync(
      slurm,
      slurmText({ prefixAssertions: [{ asn: serials, prefix: "192.0.2.0/24" }] }),
    );
    cache.signal("SIGHUP");
    await cache.logged("serving a new table", ++serials);
    await sleep(3000);
    const before = cpuSeconds(cache.pid);
    const sizes = await Promise.all(
      Array.from({ length: replicas }, () => download(`${cache.url}/rpki.json`)),
    );
    assert.equal(new Set(sizes).size, 1);
    return cpuSeconds(cache.pid) - before;
  }
  const turns = [];
  for (let turn = 0; turn < runs; turn++) turns.push([await costOf(10), await costOf(1)]);
  for (const step of cleanUp) await step();
  return [row(`ten replicas fetch ${table.name}: CPU`, "one replica", "s", turns)];
}
