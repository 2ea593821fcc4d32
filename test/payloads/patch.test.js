import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { ServedTables } from "#pathlet/cache/served-tables";
import { readVrps } from "#pathlet/payloads/kinds/vrps";
import { applyPatch } from "#pathlet/payloads/patch";
import { vrpTableOf } from "#pathlet/payloads/vrp-builder";
import { uniteVrps } from "#pathlet/payloads/vrp-sets";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { anyTable, BUILT, EXPIRES, payloadsFrom } from "../support/tables.js";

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
  const property = fc.property(anyPayloads, anyPayloads, (before, other) => {
    const isPatched = ({ asn }) => asn % 2 === 1;
    const brought = [...eachVrp(other.vrps)].filter(isPatched);
    const [gone, kept] = [true, false].map((it) =>
      [...eachVrp(before.vrps)].filter((vrp) => isPatched(vrp) === it),
    );
    const asns = new Set([...gone, ...brought].map(({ asn }) => asn));
    const patched = applyPatch(before, { asns, payloads: { ...other, vrps: vrpTableOf(brought) } });
    assert.deepEqual(whole(patched), whole({ ...other, vrps: vrpTableOf([...kept, ...brought]) }));
  });
  fc.assert(property, { seed: 17, numRuns: 300 });
});

test("the same payloads are stored once, and again if the database was replaced meanwhile", async () => {
  const writes = [];
  async function save({ put }) {
    writes.push(put.has("validated"));
    if (writes.length === 2) tables.forgetSaved();
  }
  const tables = new ServedTables(undefined, true, save, () => BUILT);
  const payloads = payloadsFrom(["::/0-0 AS1"]);
  for (let i = 0; i < 4; i++)
    await tables.adopt({ payloads, builtAt: BUILT, trustAnchors: [] }, undefined);
  assert.deepEqual(writes, [true, false, true, false]);
});
