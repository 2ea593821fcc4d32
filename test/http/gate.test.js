// Costly questions take turns, and beyond a short queue they are refused.
import assert from "node:assert/strict";
import { request } from "node:http";
import { test } from "node:test";
import { limits } from "#pathlet/limits";
import { fileWith } from "../support/files.js";
import { runService } from "../support/service.js";
import { until } from "../support/until.js";
import { createWorld } from "../support/world.js";

async function service(t) {
  const world = await createWorld();
  const ca = await world.ta.child("ca");
  await ca.roa("a.roa", 1, "10.1.0.0/16");
  const { tal, mirror, time } = await world.write();
  const routes = [fileWith("10.1.0.0/16 1\n")];
  return { ca, time, ...(await runService(t, { tal: [tal], mirror, time, routes })) };
}

/** Holds each call of a method until `release` is called. */
function hold(t, object, method) {
  const original = object[method];
  const held = { calls: 0 };
  const released = new Promise((resolve) => {
    held.release = resolve;
  });
  t.mock.method(object, method, async (...args) => {
    held.calls++;
    await released;
    return original.apply(object, args);
  });
  return held;
}

for (const [kind, atOnce, waiting, methodOf, pathOf] of [
  [
    "an earlier table",
    8,
    32,
    (cache) => [cache.history, "snapshotAt"],
    ({ time }) => `/api/v1/vrps?at=${time}`,
  ],
  [
    "a what-if",
    1,
    7,
    (cache) => [cache, "without"],
    ({ ca }) => `/api/v1/bgp/what-if?expired=${ca.uri}`,
  ],
  ["an export", 16, 64, (cache) => [cache.exports, "write"], () => "/rpki.csv"],
]) {
  test(`of many questions for ${kind}, ${atOnce} are worked on, ${waiting} wait, and the rest are refused`, async (t) => {
    const running = await service(t);
    const { cache, get } = running;
    await until("an answer", async () => (await get(pathOf(running))).ok);
    const held = hold(t, ...methodOf(cache));
    const answered = [];
    const asked = Array.from({ length: atOnce + waiting + 5 }, async () => {
      const response = await get(pathOf(running));
      await response.text();
      answered.push(`${response.status} ${response.headers.get("retry-after")}`);
    });
    await until("the refusals", () => answered.length === 5);
    assert.deepEqual([held.calls, ...new Set(answered)], [atOnce, "503 10"]);
    assert.equal((await get("/api/v1/vrps")).status, 200);
    assert.equal((await cache.refresh()).error, null);
    held.release();
    await Promise.all(asked);
    assert.deepEqual([...new Set(answered.slice(5))], ["200 null"]);
  });
}

test("a client that leaves keeps its places until the work for it has ended", async (t) => {
  const { cache, ca, get } = await service(t);
  const path = `/api/v1/bgp/what-if?expired=${ca.uri}`;
  await until("an answer", async () => (await get(path)).ok);
  const held = hold(t, cache, "without");
  for (let i = 0; i < 12; i++)
    await assert.rejects(get(path, { signal: AbortSignal.timeout(20) }), { name: "TimeoutError" });
  assert.equal(held.calls, 1);
  held.release();
  assert.equal((await get(path)).status, 200);
});

test("large bodies are not read before their turn, and small ones do not wait for them", async (t) => {
  const { url, get } = await service(t);
  const route = JSON.stringify({ prefix: "10.1.0.0/16", asPath: "1" });
  const headers = { "content-type": "application/json" };
  const body = route.padEnd(limits.largeBodyBytes + 1);
  const statuses = [];
  const posts = Array.from({ length: 2 + 10 + 3 }, () => {
    const options = { method: "POST", headers: { ...headers, "content-length": body.length } };
    const post = request(`${url}/api/v1/verify`, options, (response) => {
      statuses.push(response.resume().statusCode);
    });
    post.on("error", () => {}).flushHeaders();
    return post;
  });
  await until("the refusals", () => statuses.length === 3);
  assert.deepEqual(statuses, [503, 503, 503]);
  assert.equal((await get("/api/v1/verify", { method: "POST", headers, body: route })).status, 200);
  for (const post of posts) post.end(body);
  await until("the answers", () => statuses.length === posts.length);
  assert.deepEqual([...new Set(statuses.slice(3))], [200]);
});
