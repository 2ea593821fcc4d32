// For a longer run: PATHLET_REHEARSAL="seeds=1-20 repositories=80 objects=1500"
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { useClock } from "../support/clock.js";
import { newerPeer, runPeer } from "../support/peers.js";
import { Rehearsal } from "../support/rehearsal/rehearsal.js";
import { publicScratch } from "../support/scratch.js";
import { writeMirror } from "../support/world.js";

const given = Object.fromEntries(
  new URLSearchParams(process.env.PATHLET_REHEARSAL?.replaceAll(" ", "&")),
);
const [firstSeed, lastSeed = firstSeed] = (given.seeds ?? "1").split("-").map(Number);
const size = {
  repositories: Number(given.repositories ?? 30),
  objects: Number(given.objects ?? 600),
};
const clock = useClock();

/** What rpki-client makes of the files as they are now, with no network. */
async function secondOpinion(t, rpki) {
  const dir = publicScratch(t);
  writeMirror(join(dir, "cache"), rpki.files());
  mkdirSync(join(dir, "out"));
  const tals = rpki.anchors.flatMap(({ name, ca }) => {
    mkdirSync(join(dir, "cache/ta", name), { recursive: true });
    writeFileSync(join(dir, "cache/ta", name, basename(ca.uri)), ca.certificate);
    writeFileSync(join(dir, `${name}.tal`), ca.tal());
    return ["-t", join(dir, `${name}.tal`)];
  });
  chmodSync(dir, 0o755);
  if (process.getuid() === 0) execFileSync("chown", ["-R", "_rpki-client", dir]);
  const args = [
    "-n",
    "-j",
    "-P",
    String(currentTime()),
    "-d",
    join(dir, "cache"),
    ...tals,
    join(dir, "out"),
  ];
  const { code, stderr } = await runPeer(newerPeer("rpki-client"), args, { timeout: 600_000 });
  assert.equal(code, 0, stderr);
  return JSON.parse(readFileSync(join(dir, "out/json"), "utf8"))
    .roas.map(({ prefix, asn }) => `${prefix} AS${asn}`)
    .sort();
}

for (let seed = firstSeed; seed <= lastSeed; seed++) {
  test(`two troubled days, with seed ${seed}`, async (t) => {
    clock.reset();
    const rehearsal = await Rehearsal.prepare(t, clock, seed, size);
    const table = await rehearsal.run();
    const { rpki, tally } = rehearsal;
    t.diagnostic(
      JSON.stringify({
        seed,
        repositories: rpki.repositories.length,
        objects: rpki.files().size,
        vrps: table.length,
        ...tally,
      }),
    );
    assert.deepEqual(table, await secondOpinion(t, rpki));
  });
}
