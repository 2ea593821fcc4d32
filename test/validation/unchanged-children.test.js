// A CA certificate keeps its verdict while its issuer's manifest changes around it, but only while nothing else does.
import assert from "node:assert/strict";
import { test } from "node:test";
import { caCertificate } from "#pathlet/validation/ca-certificate";
import { loadChildren, storedChildren } from "#pathlet/validation/stored-children";
import { findingsOf, mirrorCache, refreshed } from "../support/cache.js";
import { scratch } from "../support/scratch.js";
import { createWorld, HOUR } from "../support/world.js";

const [CHILD, NEW] = ["AS1 10.1.0.0/16", "AS2 10.2.0.0/16"];

async function family(childOptions = {}) {
  const world = await createWorld();
  const parent = await world.ta.child("parent", { resources: ["10.0.0.0/8"] });
  const child = await parent.child("child", { resources: ["10.1.0.0/16"], ...childOptions });
  await child.roa("a.roa", 1, "10.1.0.0/16");
  return { world, parent, child };
}

const changes = {
  "nothing else changes": [() => {}, [CHILD, NEW], []],
  "it is revoked": [({ parent, child }) => parent.revoke(child), [NEW], ["cert.revoked child.cer"]],
  "it is replaced": [
    ({ child }) => child.reissue({ resources: ["11.0.0.0/8"] }),
    [NEW],
    ["resources.not-held child.cer"],
  ],
  "it leaves the manifest": [({ parent }) => parent.remove("child.cer"), [NEW], []],
  "its issuer loses the resources": [
    ({ parent }) => parent.reissue({ resources: ["10.2.0.0/16"] }),
    [NEW],
    ["resources.not-held child.cer"],
  ],
  "its issuer's CRL has another name": [
    ({ parent }) => parent.reissue({ crlName: "other.crl" }),
    [NEW],
    ["cert.other-crl child.cer"],
  ],
};

for (const [what, [change, table, findings]] of Object.entries(changes)) {
  test(`under a new manifest, a CA certificate is judged rightly if ${what}`, async (t) => {
    const { world, ...cas } = await family();
    const [running, dataDir] = [await mirrorCache(t, world), scratch()];
    const stopped = await mirrorCache(t, world, { dataDir });
    for (const cache of [running, stopped]) assert.deepEqual(await refreshed(cache), [CHILD]);
    await stopped.close();

    await change(cas);
    await cas.parent.roa("new.roa", 2, "10.2.0.0/16");
    for (const cache of [await mirrorCache(t, world, { dataDir }), running]) {
      assert.deepEqual(await refreshed(cache), table);
      assert.deepEqual(await findingsOf(cache), findings);
    }
  });
}

test("a CA certificate that kept its verdict still expires", async (t) => {
  const { world, parent, child } = await family();
  await child.reissue({ notAfter: world.time + HOUR });
  const dataDir = scratch();
  for (const name of ["first.roa", "second.roa"]) {
    await parent.roa(name, 2, "10.2.0.0/16");
    const cache = await mirrorCache(t, world, { dataDir });
    assert.deepEqual(await refreshed(cache), [CHILD, NEW]);
    await cache.close();
  }
  const later = await mirrorCache(t, world, { dataDir, time: world.time + 2 * HOUR });
  assert.deepEqual(await refreshed(later), [NEW]);
  assert.deepEqual(await findingsOf(later), ["cert.expired child.cer"]);
});

test("a warning that was left out beyond the first ten comes once there is room for it", async (t) => {
  const elsewhere = { issuer: { certificateUri: "rsync://rpki.test/repo/other.cer" } };
  const { world, parent } = await family(elsewhere);
  for (let i = 0; i < 10; i++) await parent.roa(`${i}.roa`, 2, "10.2.0.0/16", elsewhere);
  const cache = await mirrorCache(t, world);
  await refreshed(cache);
  assert.ok(!(await findingsOf(cache)).includes("cert.other-issuer child.cer"));
  parent.remove("0.roa");
  await world.write();
  await refreshed(cache);
  assert.ok((await findingsOf(cache)).includes("cert.other-issuer child.cer"));
});

test("stored CA certificates come back the same, and share a long list that they inherit", () => {
  const long = Array.from({ length: 2000 }, (_, i) => 2 * i);
  const content = {
    subject: "CN=a",
    ski: "00",
    key: "AA==",
    directory: "rsync://a/b/",
    manifest: "a.mft",
  };
  const certificate = (resources, notify, more) =>
    caCertificate({
      uri: "rsync://a/b/a.cer",
      content: { ...content, notify },
      resources: { ipv4: [], ipv6: [], asns: [], ...resources },
      notBefore: 1,
      notAfter: 2,
      serial: "01",
      isOrdinary: false,
      ...more,
    });
  const issuer = certificate({ ipv4: long }, "https://a/");
  const children = [
    certificate({ ipv4: long, asns: [1, 2] }, "https://a/", { keyIsStored: true }),
    certificate({ ipv4: long.slice(0, 100) }, "https://other/", { isOrdinary: true }),
    certificate({ ipv4: [0, 2] }, undefined, {
      rsyncUris: ["rsync://a/b/a.cer", "rsync://a/b/b.cer"],
    }),
  ];
  const text = JSON.stringify(
    storedChildren(
      issuer,
      children.map((it) => ({ certificate: it })),
    ),
  );
  const loaded = loadChildren(issuer, JSON.parse(text));
  assert.deepEqual(loaded, children);
  assert.equal(loaded[0].packedResources.ipv4, long);
  assert.ok(text.length < long.length);
});
