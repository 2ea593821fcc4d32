// The results of CAs with children are stored when the validator closes, which may be in the middle of a pass.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { silentLogger } from "#pathlet/base/log";
import { mirrorFetcher } from "#pathlet/fetch/mirror";
import { Validator } from "#pathlet/incremental/tree";
import { readTal } from "#pathlet/objects/tal";
import { openStore } from "#pathlet/store/store";
import { scratch } from "../support/scratch.js";
import { createWorld } from "../support/world.js";

/** A validator that has made one pass over a parent and its child. */
async function afterOnePass(t) {
  const world = await createWorld();
  const parent = await world.ta.child("parent");
  await parent.child("child");
  const [store, errors] = [openStore(scratch()), []];
  t.after(() => store.close());
  const validator = new Validator(store, {
    workers: 1,
    workerHeapMegabytes: 256,
    fcOids: [],
    logger: { ...silentLogger, error: ({ error }) => errors.push(error) },
    clock: () => world.time,
    onWork() {},
  });
  async function pass() {
    const { tal, mirror } = await world.write();
    const fetcher = mirrorFetcher(mirror);
    fetcher.beginPass();
    await validator.pass([{ name: "ta", ...readTal(readFileSync(tal, "utf8"), "ta") }], fetcher);
  }
  await pass();
  const areStored = () =>
    validator.reached.map(({ result }) => store.pointResults.get(result.pointId) !== undefined);
  return { parent, store, validator, errors, pass, areStored };
}

test("a parent's result is stored at the close, and not before", async (t) => {
  const { validator, areStored } = await afterOnePass(t);
  assert.deepEqual(areStored(), [false, false, true]);
  await validator.close();
  assert.deepEqual(areStored(), [true, true, true]);
});

test("it is not stored if a pass that did not finish has read the parent again", async (t) => {
  const { parent, validator, pass, areStored } = await afterOnePass(t);
  const lastFinished = validator.reached;
  await parent.roa("a.roa", 1, "10.1.0.0/16");
  await pass();
  validator.reached = lastFinished;
  await validator.close();
  assert.deepEqual(areStored(), [true, false, true]);
});

test("a mistake of ours in storing it is logged, and does not stop the close", async (t) => {
  const { store, validator, errors } = await afterOnePass(t);
  t.mock.method(store.pointResults, "put", () => assert.fail("planted"));
  await validator.close();
  assert.deepEqual(errors, ["planted"]);
});
