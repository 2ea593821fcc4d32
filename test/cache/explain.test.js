import assert from "node:assert/strict";
import { after, test } from "node:test";
import { rules } from "#pathlet/findings";
import { parsePrefix } from "#pathlet/resources/prefix";
import { findingsOf, mirrorCache, refreshed } from "../support/cache.js";
import { pathlet } from "../support/cli.js";
import { createWorld, HOUR } from "../support/world.js";

const world = await createWorld();
const ca = await world.ta.child("ca", {
  resources: ["10.0.0.0/8", "AS1-9"],
  notAfter: world.time + HOUR,
});
const good = await ca.roa("good.roa", 1, ["10.0.0.0/8-16", "10.9.0.0/16"]);
const revoked = await ca.roa("revoked.roa", 2, "10.2.0.0/16");
ca.revoke(revoked);
const broken = await world.ta.child("broken", { resources: ["2001:db8::/32", "AS20"] });
const lost = await broken.roa("lost.roa", 20, "2001:db8::/32");
await world.publish();
broken.files.delete("broken.crl");
const cache = await mirrorCache({ after }, world);
await refreshed(cache);

test("findings are found by the AS or the addresses that they bear on", async () => {
  assert.deepEqual(await findingsOf(cache, { prefix: "10.2.3.0/24" }), [
    "cert.revoked revoked.roa",
  ]);
  assert.deepEqual(await findingsOf(cache, { asn: 2 }), ["cert.revoked revoked.roa"]);
  assert.deepEqual(await findingsOf(cache, { prefix: "2001:db8:1::/48" }), [
    "point.unusable broken.mft",
  ]);
  assert.deepEqual(await findingsOf(cache, { prefix: "10.3.0.0/16" }), []);
  assert.equal((await findingsOf(cache, { uri: broken.directory })).length, 2);
});

test("findings come in pages, without loss or repeats", async () => {
  const paged = [];
  for (let page = {}; page.nextCursor !== null; paged.push(...page.findings)) {
    page = await cache.findings({ limit: 1, cursor: page.nextCursor });
  }
  assert.deepEqual([paged.length, paged], [3, (await cache.findings({ limit: 9 })).findings]);
  await assert.rejects(cache.findings({ limit: 1, cursor: "x" }), {
    name: "InputError",
    message: /cursor/,
  });
});

test("an object tells its chain, its expiry and why it is not in force", async () => {
  const { valid, expires, chain, fields } = await cache.object(good.uri);
  assert.deepEqual([valid, expires, fields.asn], [true, world.time + HOUR, 1]);
  assert.deepEqual(
    chain.map(({ uri }) => uri),
    [ca.uri, world.ta.uri],
  );
  const why = async ({ uri }) => {
    const report = await cache.object(uri);
    return [report.valid, ...report.findings.map(({ code }) => code)];
  };
  assert.deepEqual(await why(revoked), [false, "cert.revoked"]);
  assert.deepEqual(await why(lost), [false, "point.unusable"]);
  assert.deepEqual(await why(world.ta), [true]);
  assert.equal(await cache.object(`${ca.directory}none.roa`), undefined);
});

test("a prefix leads to the ROAs in force that cover it, and what runs out first is named", async () => {
  const roa = { uri: good.uri, asn: 1, prefix: "10.0.0.0/8", maxLength: 16 };
  assert.deepEqual(await cache.roasCovering(parsePrefix("10.2.0.0/16")), [roa]);
  assert.deepEqual(await cache.expiring(1), [
    {
      uri: ca.uri,
      kind: "certificate",
      expires: world.time + HOUR,
      lastGood: false,
      payloads: 2,
      asCount: 1,
      asns: [1],
      prefixes: ["10.0.0.0/8", "10.9.0.0/16"],
    },
  ]);
});

test("an object that is left out when its AS's objects are merged is not called valid", async (t) => {
  const large = await createWorld();
  const providers = (from) => Array.from({ length: 5001 }, (_, i) => from + i);
  const halves = [
    await large.ta.aspa("a.asa", 1, providers(10)),
    await large.ta.aspa("b.asa", 1, providers(9000)),
  ];
  const merged = await mirrorCache(t, large);
  assert.deepEqual(await refreshed(merged), []);
  for (const { uri } of halves) {
    const { valid, findings } = await merged.object(uri);
    assert.deepEqual(
      [valid, findings.map(({ code }) => code)],
      [false, ["aspa.too-many-providers"]],
    );
  }
});

test("inspect lists each code with its severity, its meaning and its rule", async () => {
  const rows = (await pathlet(["inspect", "--codes"])).stdout.trim().split("\n");
  assert.equal(rows.length, Object.keys(rules).length);
  assert.match(
    rows.join("\n"),
    /^cert\.revoked +error +the certificate is revoked \(RFC 6487 §7\.2\)$/m,
  );
});
