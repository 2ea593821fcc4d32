import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { findingsOf, messageOf, mirrorCache, openCache, refreshed } from "../support/cache.js";
import { scratch } from "../support/scratch.js";
import { createWorld, DAY, HOUR, rsaKey, TIME } from "../support/world.js";

const [OLD, NEW] = [["AS1 10.1.0.0/16"], ["AS2 10.2.0.0/16"]];

/** A cache that has seen a good state, and a CA that is about to publish another. */
async function beforeChange(t) {
  const world = await createWorld();
  const ca = await world.ta.child("ca");
  await ca.roa("old.roa", 1, "10.1.0.0/16");
  await ca.publish({ number: 5, nextUpdate: world.time + HOUR });
  const dataDir = scratch();
  const cache = await mirrorCache(t, world, { dataDir });
  assert.deepEqual(await refreshed(cache), OLD);
  ca.remove("old.roa");
  await ca.roa("new.roa", 2, "10.2.0.0/16");
  const restart = async (time) => {
    await cache.close();
    return mirrorCache(t, world, { dataDir, time });
  };
  return { world, ca, cache, restart };
}

const published = (options) => (ca) => ca.publish(options);
const damaged = (damage) => async (ca) => {
  await ca.publish();
  damage(ca.files);
};
const revokeManifest = (ca) => {
  ca.revoke(999);
  return ca.publish({ manifest: { serial: 999 } });
};

for (const [fault, cause, ...expected] of [
  ["a missing file", damaged((files) => files.delete("new.roa")), "manifest.file-missing new.roa"],
  [
    "a mismatched file",
    damaged((files) => files.set("new.roa", "x")),
    "manifest.hash-mismatch new.roa",
  ],
  ["a missing manifest", damaged((files) => files.delete("ca.mft")), "manifest.missing ca.mft"],
  ["a malformed manifest", damaged((files) => files.set("ca.mft", "x")), "der.malformed ca.mft"],
  ["a forged manifest", published({ manifest: { signer: rsaKey() } }), "signature.invalid ca.mft"],
  [
    "a stale manifest",
    published({ nextUpdate: TIME - 1, manifest: { notAfter: TIME } }),
    "manifest.stale ca.mft",
  ],
  [
    "a premature manifest",
    published({ thisUpdate: TIME + 9, manifest: { notBefore: TIME } }),
    "manifest.premature ca.mft",
  ],
  ["a lower manifest number", published({ number: 4 }), "manifest.replayed ca.mft"],
  ["a repeated manifest number", published({ number: 5 }), "manifest.replayed ca.mft"],
  ["an earlier manifest", published({ thisUpdate: TIME - DAY }), "manifest.replayed ca.mft"],
  ["a revoked manifest", revokeManifest, "cert.revoked ca.mft"],
  [
    "a manifest from elsewhere",
    published({ manifest: { objectUri: "rsync://rpki.test/repo/x.mft" } }),
    "manifest.moved ca.mft",
  ],
  ["an unlisted CRL", published({ files: ["new.roa"] }), "manifest.crl-not-listed ca.mft"],
  ["a missing CRL", damaged((files) => files.delete("ca.crl")), "manifest.file-missing ca.crl"],
  ["a forged CRL", published({ crl: { signer: rsaKey() } }), "signature.invalid ca.crl"],
  ["a stale CRL", published({ crl: { nextUpdate: TIME - 1 } }), "crl.stale ca.crl"],
  ["a premature CRL", published({ crl: { thisUpdate: TIME + 9 } }), "crl.premature ca.crl"],
]) {
  test(`RFC 9286 §6.6: ${fault} leaves the last good objects in force, until it is mended`, async (t) => {
    const { world, ca, cache } = await beforeChange(t);
    await cause(ca);
    await world.write();
    assert.deepEqual(await refreshed(cache), OLD);
    assert.deepEqual(await findingsOf(cache), [...expected, "point.last-good ca.mft"].sort());
    // Only the manifest and the CRL that came are checked again, and the table stays as it is.
    const { snapshot } = cache.table;
    assert.ok((await cache.refresh()).objectsChecked <= 2);
    assert.equal(cache.table.snapshot.vrps, snapshot.vrps);

    await ca.roa("new.roa", 2, "10.2.0.0/16");
    await ca.publish({ number: 9, thisUpdate: TIME });
    await world.write();
    assert.deepEqual([await refreshed(cache), await findingsOf(cache)], [NEW, []]);
  });
}

test("a rejected CRL's result is not taken for a manifest with the same bytes", async (t) => {
  const { world, ca, cache } = await beforeChange(t);
  const { crl } = await revokeManifest(ca);
  await world.write();
  await refreshed(cache);
  ca.files.set("ca.mft", crl.bytes);
  await world.write();
  assert.deepEqual(await refreshed(cache), OLD);
  assert.ok((await findingsOf(cache)).includes("der.malformed ca.mft"));
});

test("a manifest comes into force when its missing file arrives", async (t) => {
  const { world, ca, cache } = await beforeChange(t);
  const { mirror } = await world.write();
  rmSync(join(mirror, ca.directory.slice(8), "new.roa"));
  assert.deepEqual(await refreshed(cache), OLD);
  await world.write();
  assert.deepEqual(await refreshed(cache), NEW);
  assert.equal((await cache.object(ca.manifestUri)).fields.number, "6");
});

for (const [when, time, table, code] of [
  ["outlives a restart to its last second", TIME + HOUR, OLD, "point.last-good"],
  ["then runs out", TIME + HOUR + 1, undefined, "point.unusable"],
]) {
  test(`the last good state ${when}`, async (t) => {
    const { ca, restart } = await beforeChange(t);
    await damaged((files) => files.delete("new.roa"))(ca);
    const cache = await restart(time);
    assert.deepEqual(await refreshed(cache), table);
    assert.match(await messageOf(cache, code), /new.roa: the manifest lists this file/);
  });
}

test("last good objects are still held to their parent's resources", async (t) => {
  const { world, ca, cache } = await beforeChange(t);
  await damaged((files) => files.delete("ca.mft"))(ca);
  await ca.reissue({ resources: "10.2.0.0/16" });
  await world.write();
  assert.deepEqual(await refreshed(cache), []);
  assert.ok((await findingsOf(cache)).includes("resources.not-held old.roa"));
});

test("a manifest under a new name may restart its numbers", async (t) => {
  const { world, ca, cache } = await beforeChange(t);
  ca.remove("ca.mft");
  await ca.reissue({ manifestName: "renamed.mft" });
  await ca.publish({ number: 1 });
  await world.write();
  assert.deepEqual([await refreshed(cache), await findingsOf(cache)], [NEW, []]);
});

for (const [age, thisUpdate, table] of [
  ["later", TIME, NEW],
  ["earlier", TIME - DAY, undefined],
]) {
  test(`once the kept manifest has run out, the date decides on a lower number: ${age}`, async (t) => {
    const { ca, restart } = await beforeChange(t);
    await ca.publish({ number: 1, thisUpdate });
    const cache = await restart(TIME + 2 * HOUR);
    assert.deepEqual(await refreshed(cache), table);
    assert.equal((await findingsOf(cache)).includes("manifest.replayed ca.mft"), age === "earlier");
  });
}

async function anchored(t) {
  const world = await createWorld({
    resources: "10.0.0.0/8",
    notBefore: TIME - DAY,
    notAfter: TIME + 9 * DAY,
  });
  await world.ta.roa("a.roa", 1, "10.1.0.0/16");
  const cache = await mirrorCache(t, world);
  assert.deepEqual(await refreshed(cache), OLD);
  const { mirror } = await world.write();
  return { world, cache, file: join(mirror, world.ta.uri.slice(8)) };
}

for (const [certificate, options, wins] of [
  ["starts later", { notBefore: TIME - 1, notAfter: TIME + 99 * DAY }, true],
  ["starts earlier", { notBefore: TIME - 2 * DAY }, false],
  ["starts with it and ends sooner", { notAfter: TIME + DAY }, true],
  ["starts with it and ends later", { notAfter: TIME + 99 * DAY }, false],
  ["has the same dates", {}, true],
]) {
  test(`TA tie-break: a certificate that ${certificate} ${wins ? "replaces" : "loses to"} the kept one`, async (t) => {
    const { world, cache } = await anchored(t);
    await world.ta.reissue({ resources: "11.0.0.0/8", ...options });
    await world.write();
    assert.deepEqual(await refreshed(cache), wins ? [] : OLD);
    assert.deepEqual(await findingsOf(cache), [
      wins ? "resources.not-held a.roa" : "ta.superseded ta.cer",
    ]);
  });
}

test("a missing, damaged or foreign trust anchor certificate leaves the kept one in force", async (t) => {
  const { cache, file } = await anchored(t);
  for (const [bytes, ...codes] of [
    [undefined],
    ["x", "der.malformed"],
    [(await createWorld()).ta.bytes, "ta.key-mismatch"],
  ]) {
    if (bytes) writeFileSync(file, bytes);
    else rmSync(file);
    assert.deepEqual(await refreshed(cache), OLD);
    assert.deepEqual(
      await findingsOf(cache),
      [...codes, "ta.last-good"].map((code) => `${code} ta.cer`),
    );
  }
});

test("a trust anchor that gives nothing shows in the status and the log; alone, it leaves no table", async (t) => {
  const { world } = await anchored(t);
  const { tal, mirror, time } = await world.write();
  const absent = await (await createWorld({ name: "absent" })).write();
  const errors = [];
  const logger = {
    debug() {},
    info() {},
    warn() {},
    error: (fields) => errors.push(fields.trustAnchor),
  };
  const both = await openCache(t, { tals: [tal, absent.tal], mirror, time, logger });
  assert.deepEqual(await refreshed(both), OLD);
  const [good, failedAnchors] = both.status().trustAnchors;
  assert.deepEqual([good.ok, failedAnchors.ok, errors], [true, false, ["absent"]]);
  assert.match(failedAnchors.error, /no usable certificate.*no readable file/);
  assert.equal(
    await refreshed(await openCache(t, { tals: [absent.tal], mirror, time })),
    undefined,
  );
});

test("RFC 9981: under a new name, a manifest's number may start again, but its date may not go back", async (t) => {
  const { world, ca, cache } = await beforeChange(t);
  await ca.reissue({ manifestName: "other.mft" });
  ca.files.delete("ca.mft");
  await ca.publish({ number: 9, thisUpdate: TIME - 2 * HOUR });
  await world.write();
  assert.deepEqual(await refreshed(cache), OLD);
  assert.ok((await findingsOf(cache)).includes("manifest.replayed other.mft"));
  await ca.publish({ number: 1, thisUpdate: TIME });
  await world.write();
  assert.deepEqual(await refreshed(cache), NEW);
});

test("a manifest that the last good one lists is read with its own list, if the CA goes back to it", async (t) => {
  const { world, ca, cache } = await beforeChange(t);
  await ca.roa("old.roa", 1, "10.1.0.0/16");
  await ca.publish({ files: ["ca.crl", "old.roa"] });
  await world.write();
  assert.deepEqual(await refreshed(cache), OLD);
  await ca.reissue({ manifestName: "other.mft", crlName: "other.crl" });
  await ca.roa("new.roa", 2, "10.2.0.0/16");
  await ca.publish({ files: ["other.crl", "new.roa", "ca.mft"] });
  await world.write();
  assert.deepEqual(await refreshed(cache), NEW);
  await ca.reissue({ manifestName: "ca.mft" });
  ca.changed = false;
  await world.write();
  assert.deepEqual(await refreshed(cache), OLD);
});
