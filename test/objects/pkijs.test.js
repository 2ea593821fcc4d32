import assert from "node:assert/strict";
import { test } from "node:test";
import { inspectObject } from "#pathlet/objects/inspect";
import { createLab, demoTopology, readTree } from "../support/lab.js";
import { assertPkijsAgrees } from "../support/second-opinion.js";
import { specimenWorld } from "../support/specimens.js";

test("our decoder and pkijs agree on each field of each type of object", async () => {
  const world = await specimenWorld();
  const types = new Set();
  for (const [name, bytes] of world.files()) {
    const inspection = inspectObject(bytes, { name, time: world.time });
    assert.deepEqual(inspection.findings, []);
    assertPkijsAgrees(name, bytes, inspection);
    types.add(inspection.type);
  }
  assert.equal(types.size, 8);
});

test("they agree on every object of the demo", async () => {
  const lab = createLab(demoTopology);
  await lab.publish();
  const files = readTree(lab.mirror);
  assert.ok(files.size > 30);
  for (const [name, bytes] of files) assertPkijsAgrees(name, bytes, inspectObject(bytes, { name }));
});
