// What a CA that is over its budget, or that ends a thread, means for its neighbours.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Sqlite from "better-sqlite3";
import { Pool } from "#pathlet/checking/pool";
import { findingsOf, openCache, refreshed, tableOf } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { childIn, neighbours, publishIn, trustAnchorIn } from "../support/neighbours.js";
import { bombs, longRoa, mostlyZeros, notificationHead, sharedKey } from "../support/oversized.js";
import { scratch } from "../support/scratch.js";
import { until } from "../support/until.js";

const HONEST = "AS1 10.1.0.0/16";

/** Runs this script first in each thread that is started during the test. */
function inThreads(t, script) {
  const head =
    'const fs = require("node:fs"); const { parentPort } = require("node:worker_threads");';
  process.env.NODE_OPTIONS = `--require ${fileWith(`${head}\n${script}`, "planted.cjs")}`;
  t.after(() => delete process.env.NODE_OPTIONS);
}

test("a CA that is over its budget keeps its last good state, and its parent and sibling go on", async (t) => {
  const { repositories, rogue, options } = await neighbours(t);
  const [greedy, sibling] = ["greedy", "sibling"].map((name) =>
    childIn(repositories.rogue, rogue, name),
  );
  const cas = [rogue, greedy, sibling];
  const addRoas = (length) => {
    for (const [i, ca] of cas.entries()) ca.roa(`${length}.roa`, 3 + i, [`192.0.0.0/${length}`]);
    publishIn(repositories.rogue, cas);
  };
  addRoas(16);
  const cache = await openCache(t, options);
  await refreshed(cache);
  for (let i = 0; i < 3; i++) longRoa(greedy, `long${i}.roa`, 300_000);
  addRoas(24);
  const expected = [
    "AS3 192.0.0.0/16",
    "AS3 192.0.0.0/24",
    "AS4 192.0.0.0/16",
    "AS5 192.0.0.0/16",
    "AS5 192.0.0.0/24",
  ];
  assert.deepEqual(await refreshed(cache), [HONEST, ...expected]);
  assert.deepEqual(await findingsOf(cache), [
    "ca.over-budget greedy.mft",
    "point.last-good greedy.mft",
  ]);
});

test("one tenant's padding does not keep a publication server's other tenants from changing", async (t) => {
  const { repositories, ta, online, honest, options } = await neighbours(t);
  const tenant = childIn(repositories.honest, online, "tenant");
  for (let i = 0; i < 20; i++) tenant.files.set(`${i}.roa`, Buffer.alloc(i === 0 ? 60e6 : 7e6, i));
  publishIn(repositories.honest, [tenant, honest]);
  publishIn(repositories.registry, [ta, online]);
  const cache = await openCache(t, options);
  assert.deepEqual(await refreshed(cache), [HONEST]);
  assert.ok((await findingsOf(cache, { code: "object.padding" })).length > 15);
});

test("copies of one object earn once, so that last good states cannot pile up", async (t) => {
  const { repositories, rogue, options } = await neighbours(t);
  const cache = await openCache(t, options);
  for (let round = 0; round < 3; round++) {
    const child = childIn(repositories.rogue, rogue, `child${round}`);
    child.publish(child.time, child.time + 9999);
    for (let i = 0; i < 7000; i++)
      child.files.set(`${i}.crl`, child.files.get(`child${round}.crl`));
    for (let i = 0; i < 4; i++) child.files.set(`${i}.roa`, mostlyZeros(6e6));
    repositories.rogue.resetSession();
    publishIn(repositories.rogue, [rogue, child]);
    await refreshed(cache);
  }
  assert.deepEqual(await findingsOf(cache, { code: "ca.over-budget" }), [
    "ca.over-budget child2.mft",
  ]);
});

test("a CA that has spent all its budget cannot displace another trust anchor's CA by certifying its key", async (t) => {
  const { site, repositories, rogue, options } = await neighbours(t);
  const { ta, repository, tal } = trustAnchorIn(site, "other");
  const victim = childIn(repository, ta, "victim", { resources: ["11.0.0.0/8"] });
  victim.roa("a.roa", 9, ["11.0.0.0/8"]);
  publishIn(repository, [ta, victim]);
  repository.intercept = ({ url }) =>
    url.endsWith("ta.cer") && new Promise((resolve) => setTimeout(resolve, 3000));
  const { key, directory, manifest, notify } = victim;
  for (let i = 0; i < 8; i++) rogue.child(`z${i}`, { key, directory, manifest, notify });
  bombs({ site, rogue }, 3, notificationHead + " ".repeat(60e6));
  for (let i = 0; i < 1000; i++)
    childIn(site.repository(`none${i}`), rogue, `c${i}`, { key: sharedKey });
  publishIn(repositories.rogue, [rogue]);
  const cache = await openCache(t, { ...options, tals: [...options.tals, tal] });
  assert.deepEqual(await refreshed(cache), [HONEST, "AS9 11.0.0.0/8"]);
});

test("an honest change is served while a delegated CA is still being checked, which then arrives whole", async (t) => {
  const { repositories, rogue, honest, options } = await neighbours(t);
  const gate = join(scratch(), "gate");
  // A validation thread does not go past the last child's ROA until the gate exists.
  inThreads(
    t,
    `const { postMessage } = parentPort;
    parentPort.postMessage = function (answer) {
      while (answer.summaries?.some((it) => it.includes('"asn":6,')) && !fs.existsSync(${JSON.stringify(gate)})) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      }
      postMessage.apply(parentPort, arguments);
    };`,
  );
  const cache = await openCache(t, { ...options, workers: 2 });
  cache.start(0.5);
  await until("a table", () => cache.table);
  const served = [];
  cache.on("change", () => served.push(tableOf(cache).length));

  const children = Array.from({ length: 4 }, (_, i) =>
    childIn(repositories.rogue, rogue, `child${i}`),
  );
  for (const [i, ca] of children.entries()) ca.roa("a.roa", 3 + i, ["192.0.0.0/8"]);
  publishIn(repositories.rogue, [rogue, ...children]);
  await until("the fetch", () =>
    cache.status().repositories.some(({ uri, serial }) => uri.includes("rogue") && serial === "2"),
  );
  honest.roa("b.roa", 1, ["10.2.0.0/16"]);
  publishIn(repositories.honest, [honest]);
  await until("the honest change", () => served.length > 0);
  writeFileSync(gate, "");
  await until("the rest", () => served.length > 1);
  assert.deepEqual(served, [2, 6]);
});

test("when a registry rolls its key, its customers' subtrees are waited for, however slow", async (t) => {
  const { repositories, ta, honest, options } = await neighbours(t);
  // Each check of the honest CA's ROA takes longer than a pass waits for a subtree.
  inThreads(
    t,
    `const { postMessage } = parentPort;
    parentPort.postMessage = function (answer) {
      if (answer.summaries?.some((it) => it.includes('"asn":1,'))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);
      postMessage.apply(parentPort, arguments);
    };`,
  );
  const cache = await openCache(t, options);
  cache.start(0.5);
  await until("a table", () => cache.table);
  const changed = once(cache, "change");
  const successor = childIn(repositories.registry, ta, "successor");
  const { key, directory, manifest, notify } = honest;
  successor.child("honest", { key, directory, manifest, notify, resources: ["10.0.0.0/8"] });
  successor.roa("a.roa", 9, ["10.0.0.0/8"]);
  ta.withdraw("online.cer");
  publishIn(repositories.registry, [ta, successor]);
  await changed;
  assert.deepEqual(tableOf(cache), [HONEST, "AS9 10.0.0.0/8"]);
});

test("a repository that exhausts the engine's heap is kept from the next engine, until a reload", async (t) => {
  const { site, repositories, rogue, options } = await neighbours(t);
  // No input that we know of does this, so a fault is planted: one text makes the engine allocate without end.
  inThreads(
    t,
    `const { write } = Buffer.prototype;
    Buffer.prototype.write = function (text) {
      for (const held = []; text === "S0lMTEVS"; ) held.push(new Array(1e6).fill(held));
      return write.apply(this, arguments);
    };`,
  );
  rogue.roa("a.roa", 2, ["192.0.0.0/8"]);
  publishIn(repositories.rogue, [rogue]);
  const cache = await openCache(t, options);
  await refreshed(cache);
  publishIn(repositories.rogue, [rogue], {
    more: [[`${rogue.directory}x.txt`, Buffer.from("KILLER")]],
  });
  for (let i = 0; i < 2; i++) assert.deepEqual(await refreshed(cache), [HONEST, "AS2 192.0.0.0/8"]);
  assert.equal(site.requests.filter((path) => /^rogue.*delta/.test(path)).length, 1);
  assert.deepEqual(await findingsOf(cache), [
    "point.last-good rogue.mft",
    "repository.quarantined rogue.mft",
  ]);
  assert.deepEqual(
    cache.health.reasons.map(({ code }) => code),
    ["repository-quarantined"],
  );

  repositories.rogue.resetSession();
  publishIn(repositories.rogue, [rogue]);
  await cache.reload();
  await refreshed(cache);
  assert.deepEqual([await findingsOf(cache), cache.health.state], [[], "ok"]);
});

test("an object that exhausts a validation thread's heap refuses its own CA, and no other in its batch", async (t) => {
  const pool = new Pool(1, [], 16);
  t.after(() => pool.close());
  const { rogue, honest } = await neighbours(t);
  longRoa(rogue, "long.roa", 500_000);
  const issuer = {
    subject: "",
    ski: "",
    key: Buffer.from(rogue.key.spki).subarray(-270).toString("base64"),
  };
  const refusals = [];
  const payer = { subtree: {}, spend: () => true, refuse: (detail) => refusals.push(detail) };
  const check = (bytes) =>
    pool.check(
      issuer,
      [{ type: "roa", uri: "", size: bytes.length, read: () => bytes, done() {} }],
      payer,
    );
  const [small, large] = [honest.files.get("a.roa"), rogue.files.get("long.roa")];
  assert.deepEqual(await Promise.all([small, large, small].map(check)), [true, false, true]);
  assert.deepEqual(refusals, ["an object needs more than the 16 MB of a validation thread"]);
});

test("a registry with thousands of children under one delegated CA stays within what it earns", async (t) => {
  const { repositories, rogue: registry, options } = await neighbours(t);
  const members = Array.from({ length: 1500 }, (_, i) => {
    const prefix = `192.${i >> 8}.${i & 255}.0/24`;
    const member = childIn(repositories.rogue, registry, `member${i}`, { resources: [prefix] });
    member.roa("a.roa", 2, [prefix]);
    return member;
  });
  publishIn(repositories.rogue, [registry, ...members]);
  assert.equal((await refreshed(await openCache(t, options))).length, 1501);
  // With no excess at this size, it has none at any size.
  const database = new Sqlite(join(options.dataDir, "pathlet.sqlite"), { readonly: true });
  t.after(() => database.close());
  const one = (query) => database.prepare(query).pluck().get();
  assert.deepEqual(
    [
      one("SELECT sum(costly) FROM points"),
      one("SELECT sum(position ->> 'excess') FROM repositories"),
    ],
    [0, 0],
  );
});
