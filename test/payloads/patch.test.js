import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readPatchedPart, writePatchedPart } from "#pathlet/cache/patched-part";
import { ServedTables } from "#pathlet/cache/served-tables";
import { readVrps } from "#pathlet/payloads/kinds/vrps";
import { applyPatch, asnsThatDiffer, patchTo } from "#pathlet/payloads/patch";
import { vrpTableOf } from "#pathlet/payloads/vrp-builder";
import { uniteVrps } from "#pathlet/payloads/vrp-sets";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { anyTable, BUILT, EXPIRES, manyVrps, payloadsFrom } from "../support/tables.js";

const whole = ({ vrps, ...others }) => ({
  vrps: [...readVrps(vrps)],
  names: vrps.trustAnchors.toSorted(),
  ...others,
});

/** Its VRPs come from two trust anchors, and expire at various times. */
const anyPayloads = fc
  .tuple(anyTable, anyTable, fc.constantFrom("a", "b"), fc.nat(1))
  .map(([first, second, ta, later]) => {
    const payloads = payloadsFrom(first, { ta });
    const more = payloadsFrom(second, { ta: "b", expires: EXPIRES + later });
    return { ...payloads, vrps: vrpTableOf(eachVrp(uniteVrps(payloads.vrps, more.vrps))) };
  });

test("a patch gives the later payloads, with their expiry and trust anchors", () => {
  const property = fc.property(anyPayloads, anyPayloads, (before, after) => {
    const patch = patchTo(after, asnsThatDiffer(before.vrps, after.vrps));
    assert.deepEqual(whole(applyPatch(before, patch)), whole(after));
  });
  fc.assert(property, { seed: 17, numRuns: 300 });
});

test("an AS differs by one VRP, its expiry or its trust anchor, and by nothing else", () => {
  const lines = ["10.0.0.0/8-8 AS1", "::/0-0 AS2"];
  const differing = (...args) => [
    ...asnsThatDiffer(payloadsFrom(lines).vrps, payloadsFrom(...args).vrps),
  ];
  assert.deepEqual(differing([...lines, "aspa AS1 5"]), []);
  assert.deepEqual(differing([...lines, "10.0.0.0/8-9 AS3"]), [3]);
  assert.deepEqual(differing(lines.slice(0, 1)), [2]);
  assert.deepEqual(differing(lines, { expires: EXPIRES + 1 }), [1, 2]);
  assert.deepEqual(differing(lines, { ta: "other" }), [1, 2]);
});

/** The parts of a served table, under the rule that what is neither put nor kept is dropped. */
function storedParts() {
  let [parts, stored] = [new Map(), undefined];
  return {
    write(payloads) {
      const change = { put: new Map(), keep: [] };
      stored = writePatchedPart(change, "table", payloads, stored);
      parts = new Map([...change.keep.map((name) => [name, parts.get(name)]), ...change.put]);
      return change.put.has("table") ? "whole" : "patch";
    },
    restart() {
      const isPatched = stored.patchedAsns !== undefined;
      stored = readPatchedPart("table", isPatched, (name) => Buffer.from(parts.get(name)));
      return whole(stored.payloads);
    },
  };
}

test("a stored table is patched, across restarts, until the patch has an eighth of it", () => {
  const parts = storedParts();
  const writes = [];
  let lines = manyVrps(800);
  for (let asn = 1; asn <= 8; asn++) {
    // Each round brings one AS, and takes away the one before the last.
    lines = [...lines.filter((it) => !it.endsWith(` AS${asn - 2}`)), ...manyVrps(10 * asn, asn)];
    const payloads = payloadsFrom([...lines, `aspa AS${asn} 9`]);
    writes.push(parts.write(payloads));
    assert.deepEqual(parts.restart(), whole(payloads));
  }
  assert.deepEqual(writes, ["whole", ...Array(4).fill("patch"), "whole", "patch", "whole"]);
});

test("a patch takes away the name of a trust anchor that has gone", () => {
  const parts = storedParts();
  const payloads = payloadsFrom(manyVrps(800));
  const other = payloadsFrom(["::/0-0 AS1"], { ta: "other" });
  parts.write({ ...payloads, vrps: uniteVrps(other.vrps, payloads.vrps) });
  assert.equal(parts.write(payloads), "patch");
  assert.deepEqual(parts.restart(), whole(payloads));
});

test("a table is written whole again if the database was replaced while a patch was on its way", async () => {
  const wholeWrites = [];
  async function save({ put }) {
    wholeWrites.push(put.has("table"));
    if (wholeWrites.length === 2) tables.forgetSaved();
  }
  const tables = new ServedTables(undefined, true, save, () => BUILT);
  for (const asn of [1, 2, 3, 4]) {
    const payloads = payloadsFrom([...manyVrps(800), `::/0-0 AS${asn}`]);
    await tables.adopt({ payloads, builtAt: BUILT, trustAnchors: [] }, undefined);
  }
  assert.deepEqual(wholeWrites, [true, false, true, false]);
});
