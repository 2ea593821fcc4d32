import assert from "node:assert/strict";
import { test } from "node:test";
import { Utf8String } from "asn1js";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { findingsOf, messageOf, mirrorCache, refreshed } from "../support/cache.js";
import { scratch } from "../support/scratch.js";
import { asn1, createWorld, DAY, HOUR, rsaKey, withExtension } from "../support/world.js";

const passes = (previous, next) => [{ previousASes: [previous], nexthopASes: [next] }];

test("a bad object is dropped with a finding, and its siblings stay", async (t) => {
  const world = await createWorld();
  const ca = await world.ta.child("ca", { resources: ["10.0.0.0/8", "AS1-9"] });
  await ca.roa("good.roa", 1, "10.1.0.0/16-24");
  await ca.aspa("good.asa", 1, [2]);
  await ca.router("good.cer", "AS1-2");
  ca.revoke(await ca.roa("revoked.roa", 2, "10.2.0.0/16"));
  await ca.roa("expired.roa", 3, "10.3.0.0/16", { notAfter: world.time - 1 });
  await ca.roa("greedy.roa", 4, "11.0.0.0/8");
  await ca.roa("forged.roa", 5, "10.5.0.0/16", { signer: rsaKey() });
  await ca.roa("astray.roa", 6, "10.6.0.0/16", { issuer: { crlUri: `${ca.directory}other.crl` } });
  await ca.router("greedy.cer", 10);
  ca.put("noise.roa", "noise");
  ca.put("other.xyz", "noise");
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), [
    "AS1 10.1.0.0/16-24",
    "aspa AS1 2",
    "key AS1",
    "key AS2",
  ]);
  assert.deepEqual(await findingsOf(cache), [
    "cert.expired expired.roa",
    "cert.other-crl astray.roa",
    "cert.revoked revoked.roa",
    "der.malformed noise.roa",
    "resources.not-held greedy.cer",
    "resources.not-held greedy.roa",
    "signature.invalid forged.roa",
  ]);
  const [{ objects, passedOver }] = cache.status().trustAnchors;
  assert.deepEqual([objects.roa, passedOver], [{ valid: 1, invalid: 6 }, 1]);
});

test("a UTF-8 name or an unknown extension costs a CA only a warning, unless the extension is critical", async (t) => {
  const world = await createWorld();
  const unknown = (critical) => ({ extensions: withExtension("1.2.3", asn1.integer(1), critical) });
  const edit = ({ subject }) => {
    subject.typesAndValues[0].value = new Utf8String({ value: "name" });
    subject.valueBeforeDecode = new ArrayBuffer(0);
  };
  const options = {
    utf8: { commonName: "name", edit },
    mild: unknown(false),
    critical: unknown(true),
  };
  for (const [i, name] of Object.keys(options).entries()) {
    await (await world.ta.child(name, options[name])).roa("a.roa", i, "10.0.0.0/8");
  }
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS0 10.0.0.0/8", "AS1 10.0.0.0/8"]);
  assert.deepEqual(await findingsOf(cache), [
    "extension.forbidden critical.cer",
    "extension.unknown mild.cer",
    "name.utf8 utf8.cer",
  ]);
});

test("a file that no manifest lists gives nothing", async (t) => {
  const world = await createWorld();
  await world.ta.roa("listed.roa", 1, "10.1.0.0/16");
  await world.ta.roa("unlisted.roa", 2, "10.2.0.0/16");
  await world.ta.publish({ files: ["ta.crl", "listed.roa"] });
  assert.deepEqual(await refreshed(await mirrorCache(t, world)), ["AS1 10.1.0.0/16"]);
});

test("inherited resources follow the parent's, and a change there checks no signature below", async (t) => {
  const world = await createWorld();
  const parent = await world.ta.child("parent", { resources: "10.0.0.0/8" });
  const heir = await (await parent.child("middle")).child("heir");
  await heir.roa("low.roa", 1, "10.1.0.0/16");
  await heir.roa("high.roa", 2, "10.200.0.0/16");
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS1 10.1.0.0/16", "AS2 10.200.0.0/16"]);

  await parent.reissue({ resources: "10.0.0.0/9" });
  await world.write();
  assert.deepEqual(await refreshed(cache), ["AS1 10.1.0.0/16"]);
  assert.equal(
    cache.status().lastRefresh.objectsChecked,
    3,
    "the certificate, a CRL and a manifest",
  );
  assert.match(await messageOf(cache, "resources.not-held"), /10.200.0.0\/16/);

  world.ta.revoke(parent);
  await world.write();
  assert.deepEqual(await refreshed(cache), []);
  assert.deepEqual(await findingsOf(cache), ["cert.revoked parent.cer"]);
});

test("results outlive a restart, but not a change in what they rest on", async (t) => {
  const world = await createWorld();
  await world.ta.fc("a.for", 1, passes(2, 3), { contentType: "1.2.3" });
  const dataDir = scratch();
  const run = async (fcOids) => {
    const cache = await mirrorCache(t, world, { dataDir, fcOids });
    const table = await refreshed(cache);
    await cache.close();
    return [table, cache.status().lastRefresh.objectsChecked];
  };
  assert.deepEqual(await run(), [[], 4]);
  assert.deepEqual(await run(), [[], 1], "only the trust anchor's certificate");
  assert.deepEqual(await run(["1.2.3"]), [["fc AS1 2>3"], 4]);
});

test("a payload expires with the first of its certificate and the certificates, manifests and CRLs above", async (t) => {
  const world = await createWorld();
  const soon = (hours) => world.time + hours * HOUR;
  const add = async (asn, caOptions, roaOptions, publishing) => {
    const parent = await world.ta.child(`parent${asn}`, caOptions);
    await (await parent.child(`ca${asn}`)).roa("a.roa", asn, "10.0.0.0/8", roaOptions);
    await parent.publish(publishing);
  };
  await add(1, {}, { notAfter: soon(1) });
  await add(2, { notAfter: soon(2) });
  await add(3, {}, {}, { nextUpdate: soon(3), crl: { nextUpdate: soon(9) } });
  await add(4, {}, {}, { crl: { nextUpdate: soon(4) } });
  await add(5, {}, {}, { manifest: { notAfter: soon(5) } });
  await add(6);
  const cache = await mirrorCache(t, world);
  await refreshed(cache);
  const expiries = [...eachVrp(cache.table.snapshot.vrps)].map(({ expires }) => expires);
  assert.deepEqual(expiries, [...[1, 2, 3, 4, 5].map(soon), world.time + DAY]);
});

test("an AS's intents are the union of its valid objects, and a rejected one is warned of", async (t) => {
  const world = await createWorld();
  const [one, other] = [await world.ta.child("one"), await world.ta.child("other")];
  const stranger = await world.ta.child("stranger", { resources: "AS9" });
  await one.fc("a.for", 1, [...passes(4, 5), ...passes(2, 3)]);
  await other.fc("b.for", 1, passes(2, 3));
  other.revoke(await other.fc("c.for", 1, passes(6, 7)));
  other.revoke(await other.fc("alone.for", 2, passes(6, 7)));
  await stranger.fc("d.for", 1, passes(8, 9));
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["fc AS1 2>3 4>5"]);
  assert.deepEqual(await findingsOf(cache, { severity: "warning" }), ["fc.partly-rejected c.for"]);
});

test("a CA loop is cut where it closes", async (t) => {
  const world = await createWorld();
  const a = await world.ta.child("a");
  const b = await a.child("b");
  await b.roa("b.roa", 1, "10.0.0.0/8");
  const again = await b.child("again", {
    key: a.key,
    directory: a.directory,
    manifestName: "a.mft",
  });
  again.changed = false;
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS1 10.0.0.0/8"]);
  assert.deepEqual(await findingsOf(cache), ["ca.loop again.cer"]);
});

/** A certificate for the owner's key and manifest, from a CA that has no right to them. */
async function impersonate(issuer, name, owner, options) {
  const { key, directory } = owner;
  const manifestName = owner.manifestUri.slice(directory.length);
  (await issuer.child(name, { key, directory, manifestName, ...options })).changed = false;
}

test("impostors that reach a CA's key first, however many, do not displace it", async (t) => {
  const world = await createWorld();
  const thief = await world.ta.child("thief", { resources: ["0.0.0.0/5", "AS9"] });
  const deep = await (await (await world.ta.child("x")).child("y")).child("z");
  const owner = await deep.child("owner", { resources: "10.0.0.0/8" });
  const heir = await owner.child("heir");
  await heir.roa("a.roa", 1, "10.1.0.0/16");
  await (await heir.child("next")).roa("b.roa", 2, "10.2.0.0/16");
  for (let i = 0; i < 12; i++) await impersonate(thief, `copy${i}`, owner);
  for (let i = 0; i < 6; i++)
    await impersonate(world.ta, `alias${i}`, owner, { commonName: `alias${i}` });
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS1 10.1.0.0/16", "AS2 10.2.0.0/16"]);
  const overclaims = await findingsOf(cache, { code: "resources.not-held" });
  assert.deepEqual(
    new Set(overclaims),
    new Set(["resources.not-held a.roa", "resources.not-held b.roa"]),
  );
  assert.equal((await cache.object(`${heir.directory}a.roa`)).valid, true);
  // The manifest that each alias cannot use.
  assert.equal((await cache.refresh()).objectsChecked, 6);
});

test("a CA that claims another's directory gets nothing from it, and takes nothing away", async (t) => {
  const world = await createWorld();
  const owner = await (await world.ta.child("x")).child("owner");
  await owner.roa("a.roa", 1, "10.1.0.0/16");
  await impersonate(world.ta, "squatter", owner, { key: rsaKey() });
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS1 10.1.0.0/16"]);
  assert.deepEqual(cache.status().trustAnchors[0].points, { current: 3, lastGood: 0, failed: 1 });
  assert.ok((await findingsOf(cache)).includes("signature.invalid owner.mft"));
});

test("RFC 6489: two keys of one CA share a directory during a rollover", async (t) => {
  const world = await createWorld();
  const old = await world.ta.child("old");
  await old.roa("old.roa", 1, "10.1.0.0/16");
  await (await world.ta.child("new", { directory: old.directory })).roa(
    "new.roa",
    2,
    "10.2.0.0/16",
  );
  const cache = await mirrorCache(t, world);
  assert.deepEqual(
    [await refreshed(cache), await findingsOf(cache)],
    [["AS1 10.1.0.0/16", "AS2 10.2.0.0/16"], []],
  );
});

test("a ladder of twice-certified keys, with a million paths to its foot, is walked in few steps", async (t) => {
  const world = await createWorld();
  let ca = world.ta;
  for (let rung = 0; rung < 20; rung++) {
    const next = await ca.child(`rung${rung}`);
    await impersonate(ca, `twin${rung}`, next);
    ca = next;
  }
  await ca.roa("a.roa", 1, "10.0.0.0/8");
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), ["AS1 10.0.0.0/8"]);
  assert.ok(cache.status().trustAnchors[0].points.current < 1000);
});
