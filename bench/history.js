// The history: searches among a million events, what recording adds to a refresh, and a large loss.
import assert from "node:assert/strict";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { currentTime } from "#pathlet/base/time";
import { Cache } from "#pathlet/cache/cache";
import { HistoryReader } from "#pathlet/history/reader";
import { buildSnapshot, emptySnapshot, payloadsOf } from "#pathlet/payloads/snapshot";
import { vrpTableOf } from "#pathlet/payloads/vrp-builder";
import { childIn, neighbours } from "../test/support/neighbours.js";
import { recorderIn } from "../test/support/recorder.js";
import { scratch } from "../test/support/scratch.js";
import { median, row } from "./report.js";

const RESOURCES = ["16.0.0.0/5"];
const slash24 = (i) => `${16 + (i >> 16)}.${(i >> 8) & 255}.${i & 255}.0/24`;

function timed(work) {
  const began = performance.now();
  work();
  return performance.now() - began;
}

/** A hundred serials, each of which withdraws 5,000 VRPs and announces 5,000 others. */
function searches() {
  const { database, record } = recorderIn(scratch());
  const vrp = (i) => {
    const prefix = { family: 4, words: [((16 << 16) + i) << 8], length: 24 };
    return { prefix, maxLength: 24, asn: i % 20_000, ta: "test", expires: currentTime() };
  };
  for (let serial = 0; serial <= 100; serial++) {
    const vrps = vrpTableOf(Array.from({ length: 5000 }, (_, i) => vrp(101 * i + serial)));
    const snapshot = buildSnapshot({ ...payloadsOf(emptySnapshot), vrps }, 0);
    record(serial, snapshot, ({ payload }) => ({ uri: `rsync://bench/${payload.asn % 500}.roa` }));
  }
  const reader = new HistoryReader(database);
  assert.equal(reader.search({ limit: 1 }).total, 1_000_000);
  const queries = {
    "the VRPs that cover a prefix": (i) => ({ prefix: slash24(4999 * i) }),
    "the VRPs that overlap a /16": (i) => ({ prefix: `17.${i}.0.0/16`, match: "overlapping" }),
    "an AS": (i) => ({ asn: 197 * i }),
  };
  const rows = Object.entries(queries).map(([what, queryOf]) => {
    const times = Array.from({ length: 100 }, (_, i) =>
      timed(() => assert.ok(reader.search({ ...queryOf(i), limit: 100 }).total > 0)),
    );
    const note = `at most ${Math.max(...times).toFixed(1)} ms`;
    return {
      work: `among a million events, a search for ${what}`,
      ours: median(times),
      unit: "ms",
      note,
    };
  });
  database.close();
  return rows;
}

/** Up to the moment at which its events can be read. */
async function timedRefresh(cache) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const { error, seconds } = await cache.refresh();
  assert.equal(error, null);
  const began = performance.now();
  const events =
    cache.status().history.days &&
    (await cache.history.search({ serial: cache.table.serial, limit: 1 })).total;
  delay.disable();
  return {
    seconds,
    events,
    afterwards: (performance.now() - began) / 1000,
    stall: delay.max / 1e6,
  };
}

/** 2,000 CAs below one, with 125 VRPs each, in a cache with a history and in one without. */
async function recording(runs) {
  const closers = [];
  const { repositories, ta, online, options } = await neighbours({
    after: (it) => closers.push(it),
  });
  const { registry } = repositories;
  const nir = childIn(registry, online, "nir");
  const members = Array.from({ length: 2000 }, (_, i) => childIn(registry, nir, `member${i}`));
  const issue = (i, asn) =>
    members[i].roa(
      "a.roa",
      asn,
      Array.from({ length: 125 }, (_, j) => slash24(125 * i + j)),
      RESOURCES,
    );
  const all = [ta, online, nir, ...members];
  function publish(changed) {
    for (const ca of changed) ca.publish(currentTime() - 1, currentTime() + 86_400);
    registry.publish(all);
  }
  for (const i of members.keys()) issue(i, 1 + i);
  publish(all);
  const open = (historyDays) =>
    Cache.open({ ...options, rsync: false, dataDir: scratch(), historyDays });
  const caches = [await open(30), await open(0)];
  async function turn(run) {
    const results = [];
    for (const side of run % 2 ? [1, 0] : [0, 1]) results[side] = await timedRefresh(caches[side]);
    return results;
  }
  await turn(0);

  // A few payloads change, and a large manifest and some small ones are renewed, as in a real refresh.
  const turns = [];
  for (let run = 0; run < 5 * runs; run++) {
    members[run].roa(
      "b.roa",
      1,
      Array.from({ length: 15 }, (_, j) => slash24(300_000 + 15 * run + j)),
      RESOURCES,
    );
    publish([nir, ...members.slice(run, run + 20)]);
    turns.push(await turn(run));
    assert.equal(turns.at(-1)[0].events, 15);
  }
  online.withdraw("nir.cer");
  publish([online]);
  const loss = await turn(0);
  assert.ok(loss[0].events >= 250_000);
  await Promise.all([...caches.map((cache) => cache.close()), ...closers.map((close) => close())]);

  const pairs = (results, member) => results.map((pair) => pair.map((it) => it[member]));
  const recordedIn = (results) =>
    `its events can be read ${median(results.map(([it]) => it.afterwards)).toFixed(3)} s later`;
  return [
    row("a refresh with 15 changes", "no history", "s", pairs(turns, "seconds"), recordedIn(turns)),
    row(
      "a refresh that loses 250,000 VRPs",
      "no history",
      "s",
      pairs([loss], "seconds"),
      recordedIn([loss]),
    ),
    row(
      "the longest stall of the serving thread in that loss",
      "no history",
      "ms",
      pairs([loss], "stall"),
    ),
  ];
}

export default async function history({ runs }) {
  return [...(await recording(runs)), ...searches()];
}
