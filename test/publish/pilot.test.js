import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { dryRun, publish } from "#pathlet/issuer/publish/publish";
import { readTopology } from "#pathlet/issuer/topology/topology";
import { findingsOf, openCache, refreshed } from "../support/cache.js";
import { cheapKeys, createLab, readTree } from "../support/lab.js";
import { TIME } from "../support/world.js";

const text = `[repository]
name = "acme"
resources = ["AS1", "192.0.2.0/24"]
[AS1]
prefixes = ["192.0.2.0/24"]
providers = [2]
derive-intents = true
routers.lab = "generate"
`;

function publishWith(lab, options) {
  lab.time += 60;
  return publish(readTopology(lab.file), lab.out, { ...cheapKeys, time: lab.time, ...options });
}

test("an anchor with resources holds only those, and comes with constraints that its objects meet", async (t) => {
  const lab = createLab(text, TIME);
  await lab.publish();
  assert.equal(
    readFileSync(`${lab.out}/acme.constraints`, "utf8"),
    "allow 192.0.2.0/24\nallow 1\n",
  );
  assert.deepEqual(lab.inspect("ta.cer").resources, { ipv4: ["192.0.2.0/24"], asns: ["AS1"] });
  const cache = await openCache(t, {
    tals: [`${lab.out}/acme.tal`],
    mirror: lab.mirror,
    time: TIME,
  });
  assert.deepEqual([(await refreshed(cache)).length, await findingsOf(cache)], [4, []]);
  lab.edit('prefixes = ["192.0.2.0/24"]', 'prefixes = ["192.0.2.0/23"]');
  await assert.rejects(publishWith(lab), /AS1.roa needs 192.0.2.0\/23; add that to "resources"/);
});

test("a key roll keeps the anchor and every payload", async (t) => {
  const lab = createLab(text, TIME);
  await lab.publish();
  const cache = await openCache(t, { tals: [lab.tal], mirror: lab.mirror, time: TIME + 600 });
  const keys = () => ["ta.cer", "ta/routing.cer", "ta/fc.cer"].map((name) => lab.inspect(name).ski);
  const [table, before] = [await refreshed(cache), keys()];
  await publishWith(lab, { rollKey: true });
  assert.deepEqual(
    keys().map((key, i) => key === before[i]),
    [true, false, false],
  );
  assert.deepEqual([await refreshed(cache), await findingsOf(cache)], [table, []]);
});

test("a dry run writes nothing, and a change that is held back is not published", async () => {
  const lab = createLab(text, TIME);
  assert.equal((await dryRun(readTopology(lab.file), lab.out, {})).proposed.length, 4);
  assert.equal(existsSync(lab.out), false);
  await lab.publish();
  const before = readTree(lab.mirror);
  lab.edit("[2]", "[3]");
  const { decision } = await publishWith(lab, { tryOnRoutes: async () => 1 });
  assert.deepEqual(
    decision.proposed.map(({ product }) => product.file),
    ["AS1.asa", "AS1.for"],
  );
  assert.deepEqual(readTree(lab.mirror), before);
});
