import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { sidesOf } from "#pathlet/payloads/delta";
import { linesOf, mirrorCache, refreshed } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { until } from "../support/until.js";
import { createWorld } from "../support/world.js";

const slurmWith = (prefixFilters) =>
  JSON.stringify({
    slurmVersion: 1,
    validationOutputFilters: { prefixFilters, bgpsecFilters: [] },
    locallyAddedAssertions: { prefixAssertions: [], bgpsecAssertions: [] },
  });

test("each serial is one event, with its delta and its cause", async (t) => {
  const world = await createWorld({ time: currentTime() });
  await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  await world.ta.roa("c.roa", 3, "10.3.0.0/16");
  const slurm = fileWith(slurmWith([]));
  const cache = await mirrorCache(t, world, { time: undefined, slurm: [slurm] });
  const [events, aliases] = [[], []];
  cache.on("change", ({ time, serial, delta, causes }) => {
    const { announced, withdrawn } = sidesOf(delta);
    const served = serial === cache.table.serial && Math.abs(time - currentTime()) < 60;
    events.push([serial, served, causes, linesOf(announced), linesOf(withdrawn)]);
  });
  cache.on("edition", (table) => aliases.push(table === cache.edition && table === cache.table));

  await refreshed(cache);
  await refreshed(cache);
  writeFileSync(slurm, slurmWith([{ asn: 1 }]));
  await cache.reload();
  await world.ta.roa("b.roa", 2, "10.2.0.0/16", { notAfter: currentTime() + 4 });
  await world.write();
  await refreshed(cache);
  await until("the expiry", () => events.length === 4);
  assert.deepEqual(events, [
    [1, true, ["refresh"], ["AS1 10.1.0.0/16", "AS3 10.3.0.0/16"], []],
    [2, true, ["slurm"], [], ["AS1 10.1.0.0/16"]],
    [3, true, ["refresh"], ["AS2 10.2.0.0/16"], []],
    [4, true, ["expiry"], [], ["AS2 10.2.0.0/16"]],
  ]);
  assert.deepEqual(new Set(aliases), new Set([true]));
});
