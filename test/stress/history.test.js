import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { useClock } from "../support/clock.js";
import { fileWith } from "../support/files.js";
import { eventsOf } from "../support/history.js";
import { seededRandom } from "../support/random.js";
import { applyChanges, connectRouter } from "../support/router.js";
import { scratch } from "../support/scratch.js";
import { runService } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { linesOf } from "../support/tables.js";
import { createWorld, HOUR } from "../support/world.js";

const clock = useClock();
const loopback = { transport: "tcp", host: "127.0.0.1", port: 0 };
const STEPS = Number(process.env.PATHLET_HISTORY_STEPS ?? 30);

test("after every step of a random history, the table at each earlier serial is what a router held then", async (t) => {
  const random = seededRandom(process.env.PATHLET_HISTORY_SEED ?? 1);
  const world = await createWorld({ time: currentTime() });
  await world.ta.roa("own.roa", 9, "11.0.0.0/8");
  const upper = await world.ta.child("upper");
  const cas = [upper, await upper.child("left"), await upper.child("right")];
  const slurm = fileWith(slurmText());
  const { tal, mirror } = await world.write();
  const settings = {
    tal: [tal],
    mirror,
    slurm: [slurm],
    dataDir: scratch(),
    rtr: [],
    rtrFc: [loopback],
    refresh: 86_400,
  };
  let service = await runService(t, settings);

  const small = () => 1 + random.below(3);
  const life = () => ({ notAfter: world.time + (random.chance(0.3) ? 2 * HOUR : 999 * HOUR) });
  const objectIn = (ca) => random.pick([...ca.files.keys()].filter((it) => /^\d/.test(it)));
  const roa = (ca) =>
    ca.roa(`${small()}.roa`, small(), [`10.${small()}.0.0/16`, `2001:db8:${small()}::/48`], life());
  const acts = [
    roa,
    roa,
    (ca) => ca.aspa(`${small()}.asa`, small(), [10 + small()], life()),
    (ca) =>
      ca.fc(
        `${small()}.for`,
        small(),
        [{ previousASes: [0], nexthopASes: [10 + small()] }],
        life(),
      ),
    (ca) => ca.router(`${small()}.cer`, small(), life()),
    (ca) => objectIn(ca) && ca.remove(objectIn(ca)),
    (ca) => objectIn(ca) && ca.revoke(objectIn(ca)),
    (ca) => ca.publish({ nextUpdate: world.time + HOUR }),
    (ca) => ca.reissue({ resources: random.pick(["inherit", "inherit", ["10.1.0.0/16", "AS1"]]) }),
    () => {
      const lists = {
        prefixFilters: [{ asn: small() }],
        aspaAssertions: [{ customerAsn: small(), providerAsns: [20] }],
      };
      writeFileSync(slurm, slurmText(random.pick([{}, lists])));
    },
  ];

  const held = [];
  let [position, table] = [undefined, []];
  for (let step = 0; step < STEPS; step++) {
    for (let i = 0; i < 3; i++) await random.pick(acts)(random.pick(cas));
    await world.ta.publish();
    await world.write();
    if (step % 10 === 9) {
      await service.close();
      service = await runService(t, settings);
    }
    assert.equal((await service.cache.refresh()).error, null);
    const router = await connectRouter(t, service.rtr);
    position = await (position ? router.since(position) : router.reset(2));
    table = applyChanges(table, position.changes);
    held.push([service.cache.now(), table]);
    for (const [time, lines] of held)
      assert.deepEqual(
        linesOf(await service.cache.history.snapshotAt(time)),
        lines,
        `step ${step}`,
      );
    clock.step(0.6 * HOUR);
    world.time = currentTime();
  }
  const causes = new Set((await eventsOf(service.cache)).map(({ cause }) => cause));
  t.diagnostic([...causes].sort().join(" "));
  assert.ok(causes.size >= 6 && !causes.has("unknown"), [...causes].join());
});
