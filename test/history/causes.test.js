import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { formatTime } from "#pathlet/base/time";
import { Cache } from "#pathlet/cache/cache";
import { openCache } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { eventFollower, eventsOf } from "../support/history.js";
import { scratch } from "../support/scratch.js";
import { writeUpstream } from "../support/service.js";
import { slurmText } from "../support/slurm.js";
import { createWorld, DAY, HOUR, rsaKey, TIME } from "../support/world.js";

const A = "AS1 10.1.0.0/16";
const intents = (nexthop) => [{ previousASes: [0], nexthopASes: [nexthop] }];

/** ta > mid > ca, which has a.roa. The trust anchor's own VRPs keep any loss below 5%. */
async function scene(t, { before, ...options } = {}) {
  const world = await createWorld();
  await world.ta.roa(
    "own.roa",
    9,
    Array.from({ length: 60 }, (_, i) => `11.${i}.0.0/16`),
  );
  const mid = await world.ta.child("mid");
  const ca = await mid.child("ca");
  const roa = await ca.roa("a.roa", 1, "10.1.0.0/16");
  await before?.({ world, mid, ca });
  const { tal, mirror } = await world.write();
  const settings = {
    tals: [tal],
    mirror,
    time: TIME,
    dataDir: scratch(),
    historyDays: 30,
    ...options,
  };
  const next = eventFollower();
  const state = { cache: await openCache(t, settings) };
  assert.deepEqual(await next(state.cache), [], "the first table is no event");
  return Object.assign(state, {
    world,
    mid,
    ca,
    roa,
    settings,
    /** Publishes, and gives the events. */
    async step() {
      await world.write();
      return next(state.cache);
    },
    async restart(changes) {
      await state.cache.close();
      state.cache = await openCache(t, Object.assign(settings, changes));
    },
    async stepAt(time, changes) {
      world.time = time;
      await state.restart({ time, ...changes });
      return state.step();
    },
  });
}

function expect(events, lines, detail) {
  assert.deepEqual([...events], lines);
  if (detail) assert.match(events.detail, detail);
}

describe("causes", { concurrency: 2 }, () => {
  test("published, removed, revoked and rejected, one after another", async (t) => {
    const { ca, step } = await scene(t);
    await ca.roa("a.roa", 1, "10.1.0.0/16");
    expect(await step(), []);
    await ca.roa("b.roa", 2, "10.2.0.0/16");
    expect(await step(), ["announced AS2 10.2.0.0/16 published b.roa"]);
    const third = await ca.roa("b.roa", 3, "10.2.0.0/16");
    expect(await step(), [
      "announced AS3 10.2.0.0/16 published b.roa",
      "withdrawn AS2 10.2.0.0/16 removed b.roa",
    ]);
    ca.revoke(third);
    expect(await step(), ["withdrawn AS3 10.2.0.0/16 revoked b.roa"], /on the CRL/);
    await ca.roa("a.roa", 1, "10.1.0.0/16", { signer: rsaKey() });
    expect(
      await step(),
      [`withdrawn ${A} rejected a.roa`],
      /now invalid: .*signature.*\(\w+\.[\w-]+\)/,
    );
    await ca.roa("a.roa", 1, "10.1.0.0/16");
    expect(await step(), [`announced ${A} published a.roa`]);
    ca.remove("a.roa");
    expect(await step(), [`withdrawn ${A} removed a.roa`], /left the manifest/);
  });

  test("a ROA that is revoked and deleted while the cache is stopped is still told as revoked", async (t) => {
    const { ca, roa, stepAt } = await scene(t);
    ca.revoke(roa);
    ca.remove(roa);
    expect(await stepAt(TIME + 60), [`withdrawn ${A} revoked a.roa`]);
  });

  test("an object is rejected when its CA loses the resources, and restored with them", async (t) => {
    const { ca, step } = await scene(t);
    await ca.reissue({ resources: "10.9.0.0/16" });
    expect(await step(), [`withdrawn ${A} rejected a.roa`], /resources\.not-held/);
    await ca.reissue({ resources: "inherit" });
    expect(await step(), [`announced ${A} restored a.roa`], /was rejected: .*resources\.not-held/);
  });

  test("a payload that two objects give goes only with the last of them", async (t) => {
    const before = ({ mid }) => mid.roa("twin.roa", 1, "10.1.0.0/16");
    const { mid, ca, roa, step } = await scene(t, { before });
    ca.revoke(roa);
    expect(await step(), []);
    mid.remove("twin.roa");
    expect(await step(), [`withdrawn ${A} removed twin.roa`]);
  });

  test("expired: by the clock alone, before any refresh", async (t) => {
    const before = ({ ca }) => ca.roa("brief.roa", 2, "10.2.0.0/16", { notAfter: TIME + 10 });
    const state = await scene(t, { before });
    await state.restart({ time: TIME + 20 });
    const [{ time, cause, uri, detail }, ...others] = await eventsOf(state.cache);
    assert.deepEqual(
      [time, cause, uri, others],
      [TIME + 20, "expired", `${state.ca.directory}brief.roa`, []],
    );
    assert.equal(detail, `Its certificate ran out at ${formatTime(TIME + 10)}.`);
  });

  for (const once of [false, true]) {
    const how = once ? "between two runs of validate" : "by the clock";
    for (const [what, damage, file, detail] of [
      [
        "manifest",
        (mid) => mid.publish({ nextUpdate: TIME + HOUR }),
        "mid.mft",
        /^This manifest went stale at/,
      ],
      [
        "CRL",
        (mid) => mid.publish({ crl: { nextUpdate: TIME + HOUR } }),
        "mid.crl",
        /^This CRL went stale at/,
      ],
      [
        "certificate",
        (mid) => mid.reissue({ notAfter: TIME + HOUR }),
        "mid.cer",
        /^This CA certificate ran out at/,
      ],
    ]) {
      test(`ca-failed names the topmost ${what} that ran out ${how}, and restored follows`, async (t) => {
        async function before({ mid, ca }) {
          await ca.publish({ nextUpdate: TIME + HOUR + 5 });
          await damage(mid);
        }
        const { mid, ca, step, stepAt } = await scene(t, { before, once });
        expect(await stepAt(TIME + 2 * HOUR), [`withdrawn ${A} ca-failed ${file}`], detail);
        await mid.reissue({ notAfter: TIME + DAY });
        await Promise.all([mid.publish(), ca.publish()]);
        expect(await step(), [`announced ${A} restored mid.mft`]);
      });
    }
  }

  test("a manifest that was renewed in time causes no event, however long ago the last run was", async (t) => {
    const before = ({ ca }) => ca.publish({ nextUpdate: TIME + HOUR });
    const { world, stepAt } = await scene(t, { before, once: true });
    world.time = TIME + 2 * HOUR;
    await world.publish({ all: true });
    expect(await stepAt(world.time), []);
  });

  test("nor does a stored table that has run out, and that no router is given", async (t) => {
    const before = ({ world }) => world.ta.publish({ nextUpdate: TIME + HOUR });
    const { world, stepAt } = await scene(t, { before });
    world.time = TIME + 2 * HOUR;
    await world.publish({ all: true });
    expect(await stepAt(world.time), []);
  });

  test("ca-failed for an invalid CA certificate; ca-removed for one that is revoked or dropped", async (t) => {
    const { world, mid, step } = await scene(t);
    await mid.reissue({ signer: rsaKey() });
    expect(await step(), [`withdrawn ${A} ca-failed mid.cer`], /now invalid: .*signature/);
    await mid.reissue({ signer: undefined });
    expect(await step(), [`announced ${A} restored mid.mft`]);
    world.ta.remove("mid.cer");
    expect(await step(), [`withdrawn ${A} ca-removed mid.cer`], /left its issuer's manifest/);
    await mid.reissue();
    expect(await step(), [`announced ${A} published a.roa`]);
    world.ta.revoke(mid);
    expect(await step(), [`withdrawn ${A} ca-removed mid.cer`], /was revoked/);
  });

  test("a new CA that is slow to publish is not said to be restored", async (t) => {
    const { mid, step } = await scene(t);
    const late = await mid.child("late");
    late.changed = false;
    expect(await step(), []);
    await late.roa("b.roa", 2, "10.2.0.0/16");
    expect(await step(), ["announced AS2 10.2.0.0/16 published b.roa"]);
  });

  test("router keys, ASPAs and intents come, change and go", async (t) => {
    const state = await scene(t);
    const { ca, step } = state;
    const key = await ca.router("r.cer", 7);
    await ca.aspa("a.asa", 7, [8]);
    await ca.fc("a.for", 7, intents(8));
    expect(
      await step(),
      ["aspa AS7 published a.asa", "fc AS7 published a.for", "router_key AS7 published r.cer"].map(
        (it) => `announced ${it}`,
      ),
    );
    await ca.aspa("a.asa", 7, [9]);
    const second = await ca.fc("b.for", 7, intents(9));
    expect(await step(), ["changed aspa AS7 published a.asa", "changed fc AS7 published b.for"]);
    const [{ payload, before }] = await eventsOf(state.cache, { type: "aspa" });
    assert.deepEqual([before.providers, payload.providers], [[8], [9]]);
    ca.revoke(second);
    ca.revoke(key);
    ca.remove("a.asa");
    expect(await step(), [
      "changed fc AS7 revoked b.for",
      "withdrawn aspa AS7 removed a.asa",
      "withdrawn router_key AS7 revoked r.cer",
    ]);
  });

  test("slurm names the file, also for a change that is made while the cache is stopped", async (t) => {
    const [one, other] = ["one.slurm", "other.slurm"].map((name) => fileWith(slurmText(), name));
    const { step, stepAt } = await scene(t, { slurm: [one, other] });
    writeFileSync(one, slurmText({ prefixFilters: [{ prefix: "10.1.0.0/16" }] }));
    expect(await step(), [`withdrawn ${A} slurm one.slurm`], /now filters/);
    writeFileSync(other, slurmText({ prefixAssertions: [{ asn: 5, prefix: "10.5.0.0/16" }] }));
    expect(await step(), ["announced AS5 10.5.0.0/16 slurm other.slurm"], /now asserts/);
    expect(await stepAt(TIME + 1, { slurm: [], once: true }), [
      `announced ${A} slurm one.slurm`,
      "withdrawn AS5 10.5.0.0/16 slurm other.slurm",
    ]);
  });

  test("settings: a TAL that is added and removed, and another content type for FC objects", async (t) => {
    const state = await scene(t, { before: ({ ca }) => ca.fc("a.for", 7, intents(8)) });
    const other = await createWorld({ name: "other", base: "rsync://other.test/repo/" });
    await other.ta.roa("b.roa", 2, "10.2.0.0/16");
    await other.publish();
    const { files } = state.world;
    state.world.files = () => new Map([...files(), ...other.files()]);
    const { tals } = state.settings;
    await state.cache.reload({ tals: [...tals, fileWith(other.tal, "other.tal")] });
    expect(await state.step(), ["announced AS2 10.2.0.0/16 settings other.tal"], /was added/);
    await state.cache.reload({ tals });
    expect(await state.step(), ["withdrawn AS2 10.2.0.0/16 settings other.tal"], /was removed/);
    expect(
      await state.stepAt(TIME, { fcOids: ["1.2.3"] }),
      ["withdrawn fc AS7 settings -"],
      /--fc-oid/,
    );
  });

  test("upstream names the other cache", async (t) => {
    const roa = (asn) => ({ asn, prefix: "10.1.0.0/16", maxLength: 16 });
    const upstream = writeUpstream({ roas: [roa(1)] });
    const cache = await Cache.open({ dataDir: scratch(), upstream });
    t.after(() => cache.close());
    const next = eventFollower();
    await next(cache);
    writeUpstream({ roas: [roa(2)] }, upstream);
    expect(await next(cache), [
      "announced AS2 10.1.0.0/16 upstream rpki.json",
      `withdrawn ${A} upstream rpki.json`,
    ]);
  });

  test("the history outlives the cache's database, and a change across its loss is of unknown cause", async (t) => {
    const state = await scene(t);
    await state.ca.roa("b.roa", 2, "10.2.0.0/16");
    await state.step();
    await state.cache.close();
    rmSync(join(state.settings.dataDir, "pathlet.sqlite"));
    state.ca.remove("a.roa");
    expect(await state.stepAt(TIME + 60), [`withdrawn ${A} unknown -`], /database was made anew/);
    const { total, gaps } = await state.cache.history.search({ limit: 1 });
    assert.deepEqual([total, gaps], [2, []]);
  });
});
