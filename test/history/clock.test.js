// The history tells the truth or refuses, whatever the clock does.
import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { currentTime, formatTime } from "#pathlet/base/time";
import { Cache } from "#pathlet/cache/cache";
import { pathlet } from "../support/cli.js";
import { useClock } from "../support/clock.js";
import { eventsOf } from "../support/history.js";
import { scratch } from "../support/scratch.js";
import { writeUpstream } from "../support/service.js";
import { linesOf } from "../support/tables.js";
import { DAY, HOUR, TIME } from "../support/world.js";

const clock = useClock();

/** A replica that is run now and then, as from cron. `run(n)` has it serve AS n. */
function replica(t) {
  const [dataDir, upstream] = [scratch(), join(scratch(), "rpki.json")];
  let cache;
  clock.stopAt(TIME);
  t.after(() => cache.close());
  return {
    dataDir,
    async run(asn, options, whileStopped) {
      await cache?.close();
      whileStopped?.();
      const metadata = { buildtime: formatTime(options?.time ?? currentTime()) };
      writeUpstream({ metadata, roas: [{ asn, prefix: "10.0.0.0/8", maxLength: 8 }] }, upstream);
      cache = await Cache.open({ dataDir, upstream, once: true, ...options });
      assert.equal((await cache.refresh()).error, null);
      if (options?.historyDays !== 0) await cache.history.counts(0);
    },
    /** The AS that was served this long after the start, or why that is not known. */
    at: (seconds) =>
      cache.history.snapshotAt(TIME + seconds).then(
        (snapshot) => Number(linesOf(snapshot)[0].split("AS")[1]),
        ({ message }) => message.split("not known: ")[1],
      ),
    /** Oldest first, as [seconds after the start, AS]. */
    async announced() {
      const events = await eventsOf(cache, { change: "announced" });
      return events.reverse().map(({ time, payload }) => [time - TIME, payload.asn]);
    },
  };
}

/** It has served AS 1 from the start, and AS 2 from an hour later. Another hour has gone by. */
async function afterTwoHours(t) {
  const cron = replica(t);
  for (const asn of [1, 2]) {
    await cron.run(asn);
    clock.pass(HOUR);
  }
  return cron;
}

for (const days of [90, -90]) {
  test(`a run with --time ${days} days away is recorded when it really was`, async (t) => {
    const { run, at, announced } = await afterTwoHours(t);
    await run(3, { time: TIME + days * DAY });
    clock.pass(HOUR);
    await run(4);
    assert.deepEqual(
      await announced(),
      [2, 3, 4].map((asn) => [(asn - 1) * HOUR, asn]),
    );
    assert.deepEqual(await Promise.all([0, 2 * HOUR - 1, 3 * HOUR].map(at)), [1, 2, 4]);
  });
}

test("a clock that is far ahead for one run deletes nothing, and leaves only a gap", async (t) => {
  const { run, at, announced } = await afterTwoHours(t);
  clock.step(90 * DAY);
  await run(3);
  clock.step(-90 * DAY);
  clock.pass(HOUR);
  await run(4);
  assert.deepEqual(await announced(), [
    [HOUR, 2],
    [3 * HOUR, 3],
    [3 * HOUR, 4],
  ]);
  assert.deepEqual(await Promise.all([0, 2 * HOUR - 10, 3 * HOUR].map(at)), [1, 2, 4]);
  assert.match(await at(2 * HOUR), /has a gap .* since the clock was wrong/);
});

for (const minutes of [30, 90, 90 * 1440]) {
  test(`a clock that is ${minutes} minutes slow for one run changes no earlier answer`, async (t) => {
    const { run, at, announced } = await afterTwoHours(t);
    clock.step(-60 * minutes);
    await run(3);
    clock.step(60 * minutes);
    clock.pass(HOUR);
    await run(4);
    assert.deepEqual(await announced(), [
      [HOUR, 2],
      [2 * HOUR + 1, 3],
      [3 * HOUR, 4],
    ]);
    assert.deepEqual(
      await Promise.all([0, HOUR - 1, 2 * HOUR - 1, 3 * HOUR].map(at)),
      [1, 1, 2, 4],
    );
    assert.match(await at(2.5 * HOUR), /has a gap .* since the clock was wrong/);
  });
}

test("old events go once a step forward has lasted, and at once if the time has really passed", async (t) => {
  for (const move of ["step", "pass"]) {
    const { run, announced } = await afterTwoHours(t);
    clock[move](40 * DAY);
    await run(2);
    assert.equal((await announced()).length, move === "step" ? 1 : 0);
    clock.pass(7 * DAY);
    await run(2);
    assert.deepEqual(await announced(), []);
  }
});

test("a replay gets its own times, which never go back, and a run by the clock ends it", async (t) => {
  const { run, at, announced } = replica(t);
  for (const [asn, days] of [
    [1, -9],
    [2, -7],
    [3, -8],
    [4, -5],
    [5, 90],
  ])
    await run(asn, { time: TIME + days * DAY });
  assert.deepEqual(
    await Promise.all([-8 * DAY, -7 * DAY, -5 * DAY, 90 * DAY].map(at)),
    [1, 2, 4, 5],
  );
  assert.match(await at(-6 * DAY), /has a gap/);
  await run(6);
  assert.deepEqual((await announced()).slice(2), [
    [-5 * DAY, 4],
    [0, 5],
    [0, 6],
  ]);
  assert.deepEqual([await at(0), await at(1)], [6, "that time is still to come"]);
});

test("a restored database changes no earlier answer", async (t) => {
  const { dataDir, run, at, announced } = replica(t);
  const [file, copy] = [join(dataDir, "pathlet.sqlite"), join(scratch(), "copy")];
  await run(1);
  for (const [asn, whileStopped] of [
    [2, () => copyFileSync(file, copy)],
    [3],
    [4, () => copyFileSync(copy, file)],
  ]) {
    clock.pass(HOUR);
    await run(asn, {}, whileStopped);
  }
  assert.deepEqual(await Promise.all([0, HOUR, 3 * HOUR - 1, 3 * HOUR].map(at)), [1, 2, 3, 4]);
  assert.deepEqual((await announced()).at(-1), [3 * HOUR, 4]);
});

test("a command refuses the future, and a time for which the cache went on without the history", async (t) => {
  const { dataDir, run } = await afterTwoHours(t);
  const verifyAt = (time) =>
    pathlet(["verify", "10.0.0.0/8", "2", "--data-dir", dataDir, "--at", String(time)]);
  assert.equal((await verifyAt(TIME + 3 * HOUR)).code, 0);
  assert.match((await verifyAt(2 ** 32)).stderr, /not known: that time is still to come/);
  await run(3, { historyDays: 0 });
  assert.match((await verifyAt(TIME + 3 * HOUR)).stderr, /the cache has gone on without it/);
  assert.equal((await verifyAt(TIME + HOUR)).code, 0);
});
