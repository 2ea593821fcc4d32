import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { connectCa, initCa } from "#pathlet/issuer/ca/enrol";
import { readState, statePath } from "#pathlet/issuer/ca/state";
import { leaveCa, rollCa } from "#pathlet/issuer/ca/sync";
import { findingsOf, openCache, refreshed } from "../support/cache.js";
import { assertNoNumberReused, enrolledCa, held } from "../support/child-ca.js";
import { useClock } from "../support/clock.js";
import { fileWith } from "../support/files.js";
import { cheapKeys } from "../support/lab.js";
import { scratch } from "../support/scratch.js";
import { writeMirror } from "../support/world.js";

const clock = useClock();
const DAY = 86_400;
const namesIn = ({ held }) =>
  [...held.keys()].map((uri) => uri.split("/").slice(5).join("/")).sort();
const productsIn = (registry) => namesIn(registry).filter((name) => !/\.(mft|crl)$/.test(name));
const changesOf = ({ changes }) =>
  changes.map(({ action, uri }) => `${action} ${uri.split("/").pop()}`);

test("a first sync publishes all four kinds, FC objects under a CA of their own, and a second sends nothing", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  assert.deepEqual(productsIn(ca.registry), [
    "main-fc/AS64496.for",
    "main/AS64496-192_0_2_0-24.roa",
    "main/AS64496-2001_db8__-32.roa",
    "main/AS64496-lab.cer",
    "main/AS64496.asa",
    "main/fc.cer",
  ]);
  const cache = await ca.openCache();
  assert.equal((await refreshed(cache)).length, 5);
  assert.deepEqual(await findingsOf(cache), []);
  ca.registry.requests.length = 0;
  assert.deepEqual((await ca.sync()).changes, []);
  assert.deepEqual(
    ca.registry.requests.map(({ type }) => type),
    ["listing", "list"],
  );
  for (const path of [statePath(ca.dir), join(ca.dir, "private/routers/AS64496-lab.pem")])
    assert.equal(statSync(path).mode & 0o777, 0o600);
  for (const key of Object.values(readState(ca.dir).keys))
    assert.ok(!JSON.stringify(ca.status()).includes(key.slice(-40)));
});

test("FC objects need experimental, and issue chooses the kinds", async (t) => {
  const ca = await enrolledCa(t, { clock });
  ca.edit("experimental = true", 'issue = ["fc", "aspa"]');
  assert.match(
    (await ca.sync()).warnings[0],
    /no FC object is issued, since they are experimental/,
  );
  assert.deepEqual(productsIn(ca.registry), ["main/AS64496.asa"]);
  ca.edit(', "aspa"]', "]\nexperimental = true");
  await ca.sync();
  assert.deepEqual(productsIn(ca.registry), ["main-fc/AS64496.for", "main/fc.cer"]);
});

test("each object goes under the class that covers it, and follows its resources", async (t) => {
  const classes = { one: held.slice(0, 2), "IANA-2": held.slice(2), empty: [] };
  const ca = await enrolledCa(t, { clock, classes });
  await ca.sync();
  const cache = await ca.openCache();
  const all = await refreshed(cache);
  assert.deepEqual([all.length, ca.registry.keys().length], [5, 2]);

  await ca.registry.setClasses({ one: ["AS64496"] });
  const report = await ca.sync({ tryOnRoutes: assert.fail });
  assert.deepEqual(ca.status().lastSync.notCovered, [
    "AS64496-192_0_2_0-24.roa",
    "AS64496-2001_db8__-32.roa",
  ]);
  assert.match(report.warnings[0], /AS64496-192_0_2_0-24.roa is not published, since the parent's/);
  assert.deepEqual(
    await refreshed(cache),
    all.filter((line) => !line.includes("/")),
  );
  assert.deepEqual(await findingsOf(cache), []);

  await ca.registry.setClasses({ one: held });
  await ca.sync();
  assert.deepEqual(await refreshed(cache), all);
  assert.equal(ca.registry.keys().length, 1);
});

test("in a key roll, no state of the repository lacks a payload", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  const { registry } = ca;
  const [[oldKey], from] = [registry.keys(), registry.states.length - 1];
  clock.pass(2);
  await rollCa(ca.dir, DAY, cheapKeys);
  await assert.rejects(rollCa(ca.dir, DAY), /a roll is under way/);
  const stages = [];
  for (const seconds of [DAY - 60, 60, 3000, 600]) {
    clock.pass(seconds);
    await ca.sync();
    stages.push(ca.status().classes[0].roll?.stage);
  }
  assert.deepEqual(stages, ["staging", "retiring", "retiring", undefined]);
  assert.equal(registry.keys().length, 1);
  assert.ok(!namesIn(registry).join().includes(oldKey) && !(oldKey in readState(ca.dir).keys));

  const mirror = scratch();
  const cache = await openCache(t, { tals: [registry.tal], mirror });
  assert.ok(registry.states.length - from >= 6);
  for (const files of registry.states.slice(from)) {
    writeMirror(mirror, files);
    assert.equal((await refreshed(cache)).length, 5);
    assert.equal(cache.status().trustAnchors[0].points.lastGood, 0);
  }
  assertNoNumberReused(registry);
});

test("a new key does not take over while the parent cannot confirm it", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  await rollCa(ca.dir, 60, cheapKeys);
  clock.pass(61);
  ca.registry.tamper = ({ type }) => (type === "list" ? "hang up" : undefined);
  await ca.trySync();
  assert.equal(ca.status().classes[0].roll.stage, "staging");
  ca.registry.tamper = undefined;
  await ca.sync();
  assert.equal(ca.status().classes[0].roll.stage, "retiring");
});

test("objects are renewed while the parent is down, the topology is faulty, or a change is held back", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  const cache = await ca.openCache();
  const table = await refreshed(cache);
  async function renews(options) {
    clock.pass(6 * DAY);
    const report = await ca.trySync(options);
    clock.pass(2 * DAY);
    assert.deepEqual(await refreshed(cache), table);
    return report;
  }
  ca.registry.tamper = ({ type }) => (type === "list" ? { status: 503, body: "" } : undefined);
  assert.match((await renews()).failures[0], /^the parent at .* 503; that is its fault/);
  ca.registry.tamper = undefined;
  ca.edit("providers", "provders");
  assert.match((await renews()).failures[0], /topology.toml line 6: unknown key "provders"/);
  ca.edit("provders = [64500]", "providers = [64501]");
  const { decision } = await renews({ tryOnRoutes: async () => 3 });
  assert.deepEqual([decision.isHeldBack, ca.status().lastSync.heldBackFor], [true, 3]);
  const forced = await ca.sync({ tryOnRoutes: async () => 3, force: true });
  assert.deepEqual(changesOf(forced), ["replaced AS64496.for", "replaced AS64496.asa"]);
});

test("a repository that has drifted is put right in one query", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  const { registry } = ca;
  const before = new Map(registry.held);
  registry.held.delete(`${registry.base}main/AS64496.asa`);
  registry.held.set(`${registry.base}main/fc.cer`, Buffer.from("other"));
  registry.held.set(`${registry.base}stray.roa`, Buffer.from("stray"));
  registry.requests.length = 0;
  await ca.sync();
  assert.deepEqual(registry.held, before);
  assert.equal(registry.requests.filter(({ type }) => type === "publish").length, 1);

  ca.edit("[64500]", "[64501]");
  registry.tamper = ({ type }) => {
    if (type === "publish") registry.held.delete(`${registry.base}main/AS64496.asa`);
  };
  await ca.sync();
  assert.ok(productsIn(registry).includes("main/AS64496.asa"));
});

for (const lost of ["issue", "publish"]) {
  test(`after the reply to ${lost} is lost, the next sync finishes the work`, async (t) => {
    const ca = await enrolledCa(t, { clock });
    ca.registry.tamper = async ({ type, apply }) =>
      type === lost && (await apply()) ? "hang up" : undefined;
    assert.match((await ca.trySync()).failures[0], /cannot be reached/);
    assert.notDeepEqual(ca.status().problems, []);
    ca.registry.tamper = undefined;
    await ca.sync();
    assert.deepEqual([ca.status().problems, ca.registry.keys().length], [[], 1]);
    assert.equal((await refreshed(await ca.openCache())).length, 5);
  });
}

test("a restored backup reuses no number, also from before a key roll", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  const [cache, backup] = [await ca.openCache(), scratch()];
  cpSync(ca.dir, backup, { recursive: true });
  async function restoreAndSet(provider) {
    await refreshed(cache);
    rmSync(ca.dir, { recursive: true });
    cpSync(backup, ca.dir, { recursive: true });
    ca.edit(/providers = .*/, `providers = [${provider}]`);
    await ca.sync();
    assert.match((await refreshed(cache)).join("\n"), new RegExp(`aspa.*${provider}`, "i"));
    assert.deepEqual([await findingsOf(cache), ca.registry.keys().length], [[], 1]);
  }
  for (const provider of [1, 2, 3]) {
    ca.edit(/providers = .*/, `providers = [${provider}]`);
    await ca.sync();
  }
  await restoreAndSet(64502);
  clock.pass(2);
  await rollCa(ca.dir, 5, cheapKeys);
  for (const _ of ["takes over", "is revoked"]) {
    clock.pass(5);
    await ca.sync();
  }
  await restoreAndSet(64503);
  assertNoNumberReused(ca.registry);
});

test("leave has the keys revoked and withdraws all, and can be run again after a failure", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  ca.registry.tamper = ({ type }) => (type === "revoke" ? "hang up" : undefined);
  assert.match((await leaveCa(ca.dir))[0], /^the parent at \S+ cannot be reached/);
  await assert.rejects(ca.sync(), /this CA has left its parent/);
  ca.registry.tamper = undefined;
  assert.deepEqual(await leaveCa(ca.dir), []);
  assert.deepEqual([ca.registry.keys(), namesIn(ca.registry)], [[], []]);
  await connectCa(ca.dir, { ...ca.responses, httpsCa: [] }, assert.fail);
  await ca.sync();
  assert.equal((await refreshed(await ca.openCache())).length, 5);
});

test("a dry run changes nothing, here or there", async (t) => {
  const ca = await enrolledCa(t, { clock });
  const before = readFileSync(statePath(ca.dir));
  assert.equal((await ca.sync({ dryRun: true })).decision.proposed.length, 5);
  assert.deepEqual(readFileSync(statePath(ca.dir)), before);
  assert.deepEqual(
    ca.registry.requests.map(({ type }) => type),
    ["listing", "list"],
  );
});

test("a CA in use is not replaced, moved, or opened when its state is damaged or newer", async (t) => {
  const ca = await enrolledCa(t, { clock });
  await ca.sync();
  await assert.rejects(initCa(ca.dir, "other"), /already holds the CA "lab"/);
  const moved = readFileSync(ca.responses.repository, "utf8").replace("/child/", "/other/");
  await assert.rejects(
    connectCa(ca.dir, { repository: fileWith(moved), httpsCa: [] }, assert.fail),
    /in use with another repository/,
  );
  const text = readFileSync(statePath(ca.dir), "utf8");
  for (const [from, to, reason] of [
    ['"lab"', '"lob"', /is damaged; restore it/],
    ['"version":1', '"version":2', /has format 2, and this release reads 1/],
  ]) {
    writeFileSync(statePath(ca.dir), text.replace(from, to));
    await assert.rejects(ca.sync(), reason);
    assert.equal(readFileSync(statePath(ca.dir), "utf8"), text.replace(from, to));
  }
});
