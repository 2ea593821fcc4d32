import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { withResources } from "#pathlet/engine/collect/fetch-findings";
import { filterFor } from "#pathlet/engine/collect/vrp-policy";
import { compact, issuerOf } from "#pathlet/incremental/certificate";
import { parsePrefix } from "#pathlet/resources/prefix";
import { findingsOf, messageOf, mirrorCache, openCache, refreshed } from "../support/cache.js";
import { fileWith } from "../support/files.js";
import { eventFollower } from "../support/history.js";
import { scratch } from "../support/scratch.js";
import { createWorld, writeMirror } from "../support/world.js";

/** A parent with a /8, and a customer within it that has not published yet. */
async function withFailedCustomer() {
  const world = await createWorld();
  const parent = await world.ta.child("parent");
  await parent.roa("a.roa", 1, ["10.0.0.0/8", "11.0.0.0/25", "12.0.0.0/24-32", "2001:db8::/64"]);
  const customer = await parent.child("customer", { resources: "10.1.0.0/16" });
  const registry = await world.ta.child("registry");
  for (const ca of [customer, registry]) ca.changed = false;
  return { world, customer };
}

const all = ["AS1 10.0.0.0/8", "AS1 11.0.0.0/25", "AS1 12.0.0.0/24-32", "AS1 2001:db8::/64"];
const policyFindings = async (cache) =>
  (await findingsOf(cache)).filter((it) => it.startsWith("vrp."));

test("unsafe VRPs are accepted by default, and kept with a warning", async (t) => {
  const { world } = await withFailedCustomer();
  for (const [unsafeVrps, findings] of [
    [undefined, []],
    ["warn", ["vrp.unsafe parent.mft"]],
  ]) {
    const cache = await mirrorCache(t, world, { unsafeVrps });
    assert.deepEqual([await refreshed(cache), await policyFindings(cache)], [all, findings]);
  }
});

test("an unsafe VRP is rejected until the failed CA works, and the history says so", async (t) => {
  const { world, customer } = await withFailedCustomer();
  const cache = await mirrorCache(t, world, { unsafeVrps: "reject", historyDays: 1 });
  const news = eventFollower();
  await news(cache);
  assert.deepEqual(await refreshed(cache), all.slice(1));
  assert.match(
    await messageOf(cache, "vrp.unsafe-rejected"),
    /: 1 VRP, starting with 10.0.0.0\/8$/,
  );
  await customer.publish();
  await world.write();
  assert.deepEqual(await news(cache), ["announced AS1 10.0.0.0/8 settings -"]);
  assert.deepEqual(await policyFindings(cache), []);
});

test("the limits are on a prefix's own length, and a table made without them is not served", async (t) => {
  const { world } = await withFailedCustomer();
  const [options, news] = [{ dataDir: scratch(), historyDays: 1 }, eventFollower()];
  const unlimited = await mirrorCache(t, world, options);
  await news(unlimited);
  await unlimited.close();
  const cache = await mirrorCache(t, world, { ...options, limitV4Len: 24, limitV6Len: 48 });
  assert.equal(cache.table, undefined);
  const events = await news(cache);
  assert.deepEqual(events, [
    "withdrawn AS1 11.0.0.0/25 settings -",
    "withdrawn AS1 2001:db8::/64 settings -",
  ]);
  assert.match(events.detail, /longer than --limit-v4-len/);
  assert.deepEqual(await findingsOf(cache, { prefix: "11.0.0.0/8", code: "vrp.too-long" }), [
    "vrp.too-long parent.mft",
  ]);
});

test("a failed CA makes nothing unsafe that its trust anchor may not speak for", async (t) => {
  const { world } = await withFailedCustomer();
  const constraints = join(fileWith("deny 10.1.0.0/16", "ta.constraints"), "..");
  const other = await createWorld({ name: "other", base: "rsync://other.test/repo/" });
  await other.ta.roa("a.roa", 2, "10.1.0.0/16");
  await other.publish();
  const { tal, mirror, time } = await world.write();
  writeMirror(mirror, new Map([...world.files(), ...other.files()]));
  const tals = [tal, fileWith(other.tal, "other.tal")];
  const cache = await openCache(t, { tals, mirror, time, constraints, unsafeVrps: "reject" });
  assert.deepEqual(await refreshed(cache), ["AS2 10.1.0.0/16"]);
});

test("a list that many failing CAs inherit is read only once", () => {
  let reads = 0;
  const ranges = Array.from({ length: 20_000 }, (_, i) => 0x0a00_0000 + 2 * i);
  const content = { directory: "rsync://rpki.test/repo/", manifest: "a.mft" };
  const pathTo = (ipv4, directory, issuer) => {
    const terms = { ...content, directory, uris: [], resources: { ipv4 } };
    return { certificate: compact({ terms }, "ca"), issuer };
  };
  const parent = pathTo(ranges, "rsync://parent.test/repo/");
  const cas = Array.from({ length: 500 }, () => pathTo("inherit", content.directory, parent));
  const { resources } = issuerOf(cas[0]).above;
  resources.ipv4 = new Proxy(ranges, { get: (list, key) => ++reads && list[key] });
  const [{ about }] = withResources([{ uri: content.directory }], cas);
  assert.deepEqual(
    [about.ipv4[0], about.ipv4.at(-1), reads < 1000],
    [ranges[0], ranges.at(-1), true],
  );
  const filter = filterFor({ unsafeVrps: "warn", longest: { 4: 32, 6: 128 } }, cas);
  assert.equal(filter.objection(parsePrefix("10.0.0.0/24")), "vrp.unsafe");
  assert.ok(reads < 3 * ranges.length);
});
