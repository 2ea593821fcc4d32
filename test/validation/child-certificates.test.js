// A CA certificate under its issuer's next manifest, in a running cache and after a start.
import assert from "node:assert/strict";
import { test } from "node:test";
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

test("a CA certificate that outlasts many manifests still expires", async (t) => {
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
