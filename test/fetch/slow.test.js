import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { Job } from "#pathlet/fetch/schedule/job";
import {
  messageOf,
  openCache,
  refreshed,
  rrdpServer,
  rrdpWorld,
  tableOf,
} from "../support/cache.js";
import { pathlet } from "../support/cli.js";
import { until } from "../support/until.js";

const [A, B, C, D] = [1, 2, 3, 4].map((n) => `AS${n} 10.${n}.0.0/16`);

/** A second CA, in a repository of its own. */
async function twoRepositories(t) {
  const setting = await rrdpWorld(t);
  const slow = await rrdpServer(t);
  const tenant = await setting.world.ta.child("tenant", { notify: slow.notify });
  await tenant.roa("b.roa", 2, "10.2.0.0/16");
  const publish = async () => {
    await setting.world.publish();
    slow.publish(setting.world.files(slow.notify));
  };
  await publish();
  const stall = () => {
    let release;
    const stalled = new Promise((resolve) => {
      release = resolve;
    });
    slow.intercept = () => stalled;
    return release;
  };
  return { ...setting, slow, tenant, publish, stall };
}

test("a stalled repository holds back no other's changes, and its own follow when it answers", async (t) => {
  const { ca, tenant, options, publish, stall } = await twoRepositories(t);
  const cache = await openCache(t, options);
  assert.deepEqual(await refreshed(cache), [A, B]);
  const release = stall();
  await ca.roa("c.roa", 3, "10.3.0.0/16");
  await tenant.roa("d.roa", 4, "10.4.0.0/16");
  await publish();
  cache.start(3600);
  await once(cache, "table");
  assert.deepEqual(tableOf(cache), [A, B, C]);
  release();
  await once(cache, "table");
  assert.deepEqual(tableOf(cache), [A, B, C, D]);
});

test("the first table waits for every repository, since a partial one is worse than none", async (t) => {
  const { options, stall } = await twoRepositories(t);
  const release = stall();
  let ticks = 0;
  const cache = await openCache(t, { ...options, onProgress: () => ++ticks === 14 && release() });
  cache.start(3600);
  await once(cache, "table");
  assert.deepEqual(tableOf(cache), [A, B]);
});

test("the deadline ends a fetch that trickles, and closes its connection", async (t) => {
  const { slow, options } = await twoRepositories(t);
  let closed = false;
  slow.intercept = (_, response) => {
    const drip = setInterval(() => response.write(" "), 50);
    return response.on("close", () => {
      closed = true;
      clearInterval(drip);
    });
  };
  const cache = await openCache(t, { ...options, fetchTimeout: 3 });
  assert.deepEqual(await refreshed(cache), [A]);
  assert.match(await messageOf(cache, "rrdp.failed"), /timed out at the limit of 3 s/);
  await until("the connection closes", () => closed);
});

test("closing the cache ends a fetch under way, and publishes nothing from it", async (t) => {
  const { slow, options, stall } = await twoRepositories(t);
  stall();
  const cache = await openCache(t, options);
  const refresh = cache.refresh();
  await until("the request", () => slow.requests.length);
  await cache.close();
  assert.match((await refresh).error, /stopped/);
  assert.equal((await openCache(t, options)).table, undefined);
});

test("a failing repository is tried ever less often, down to every sixth refresh, and a success ends that", async () => {
  const tried = [];
  let refresh = 0;
  const fetch = async () => {
    tried.push(refresh);
    if (refresh < 20) throw new Error("down");
    return {};
  };
  const job = new Job({ fetch, finished() {} });
  for (; refresh < 26; refresh++) await job.mustWait({ fetch: "due", givesUpAt: () => Infinity });
  assert.deepEqual(tried, [0, 1, 3, 7, 13, 19, 25]);
  await job.mustWait({ fetch: "due", givesUpAt: () => Infinity });
  assert.deepEqual([tried.at(-1), job.failures], [26, 0]);
});

test("it is tried at every refresh while one of its objects is about to run out", async () => {
  for (const [refreshesLeft, tries] of [
    [5, 8],
    [20, 4],
    [-1, 4],
  ]) {
    let tried = 0;
    const fetch = () => Promise.reject(new Error(`down for the ${++tried}th time`));
    const job = new Job({ fetch, finished() {} });
    const need = { dormant: false, expires: currentTime() + 600 * refreshesLeft };
    for (let refresh = 0; refresh < 8; refresh++)
      await job.mustWait({ fetch: "due", refreshSeconds: 600, givesUpAt: () => Infinity }, need);
    assert.equal(tried, tries);
  }
});

test("a missing rsync program is a warning", async (t) => {
  const { world, server, options } = await rrdpWorld(t);
  await world.ta.child("plain", { notify: null });
  await world.publish();
  const source = ["--tal", options.tals[0], "--https-ca", server.caFile, "--allow-private-hosts"];
  const { code, stdout, stderr } = await pathlet(
    ["validate", ...source, "--time", "2026-06-01T12:00Z"],
    { env: { PATH: "/nowhere" } },
  );
  assert.deepEqual([code, JSON.parse(stdout).roas.length], [0, 1]);
  assert.match(stderr, /warning: rsync.not-installed/);
});
