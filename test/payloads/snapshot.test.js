import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { noPayloads } from "#pathlet/payloads/payloads";
import { buildSnapshot } from "#pathlet/payloads/snapshot";
import { vrpTableOf } from "#pathlet/payloads/vrp-builder";
import { coveringVrps, eachVrp } from "#pathlet/payloads/vrp-table";
import { addressBytes, covers, prefixFromBytes } from "#pathlet/resources/prefix";

const seeded = { seed: 6811, numRuns: 300 };
const bytes = fc.array(fc.constantFrom(0, 0, 0, 128, 255), { minLength: 16, maxLength: 16 });
const prefixes = fc
  .tuple(fc.constantFrom(4, 6), bytes, fc.constantFrom(0, 1, 8, 9, 16, 32, 33, 64, 128))
  .map(([family, address, length]) =>
    prefixFromBytes(family, address, family === 4 ? length % 33 : length),
  );
const vrps = fc.array(
  fc
    .record({
      prefix: prefixes,
      asn: fc.constantFrom(0, 1, 2 ** 32 - 1),
      ta: fc.constantFrom("a", "b"),
      expires: fc.nat(3),
    })
    .map((vrp) => ({ ...vrp, maxLength: vrp.prefix.length })),
  { size: "+1" },
);
const keyOf = ({ prefix, asn }) =>
  [prefix.family, addressBytes(prefix).toString("hex"), 1000 + prefix.length, 1e10 + asn].join();

test("a table is sorted and free of repeats, and keeps each VRP's latest expiry", () => {
  const holds = (list) => {
    const best = [...list].sort((a, b) => a.expires - b.expires || b.ta.localeCompare(a.ta));
    const expected = [...new Map(best.map((vrp) => [keyOf(vrp), vrp]))].sort(([a], [b]) =>
      a < b ? -1 : 1,
    );
    assert.deepEqual(
      [...eachVrp(vrpTableOf(list))],
      expected.map(([, vrp]) => vrp),
    );
  };
  fc.assert(fc.property(vrps, holds), seeded);
});

test("the search for covering VRPs finds what a scan finds", () => {
  const holds = (list, prefix) => {
    const table = vrpTableOf(list);
    const expected = [...eachVrp(table)].filter((vrp) => covers(vrp.prefix, prefix));
    assert.deepEqual(coveringVrps(table, prefix).map(keyOf).sort(), expected.map(keyOf));
  };
  fc.assert(fc.property(vrps, prefixes, holds), seeded);
});

const aspa = (providers, expires, source) => ({ asn: 1, providers, expires, sources: [source] });

test("a union lasts as long as its first part, and what is left of it then stands alone", () => {
  const payloads = { ...noPayloads, aspas: [aspa([0], 20, "b"), aspa([7, 9], 10, "a")] };
  const whole = buildSnapshot(payloads, 10);
  assert.deepEqual(whole.aspas.get(1), {
    asn: 1,
    providers: [7, 9],
    expires: 10,
    sources: ["a", "b"],
  });
  assert.equal(whole.expires, 10);
  assert.deepEqual(buildSnapshot(payloads, 11).aspas.get(1).providers, [0]);
  assert.equal(buildSnapshot(payloads, 21).aspas.size, 0);
});

test("an AS is kept whole at the limit of a union, and left out whole past it", () => {
  const run = (from, count) => Array.from({ length: count }, (_, i) => from + i);
  const commitment = (previousASes, source) => {
    return {
      asn: 1,
      intents: [{ previousASes, nexthopASes: [2], originASes: [] }],
      expires: 9,
      sources: [source],
    };
  };
  const snapshotWith = (extra) => {
    const aspas = [aspa(run(2, 5000), 9, "a.asa"), aspa(run(6000, 5000 + extra), 9, "b.asa")];
    const commitments = [
      commitment(run(2, 124_999), "a.for"),
      commitment(run(3, 124_999 + extra), "b.for"),
    ];
    return buildSnapshot({ ...noPayloads, aspas, commitments }, 0);
  };
  const [at, past] = [snapshotWith(0), snapshotWith(1)];
  assert.deepEqual([at.aspas.size, at.commitments.size, at.findings], [1, 1, []]);
  assert.deepEqual([past.aspas.size, past.commitments.size], [0, 0]);
  assert.deepEqual(
    past.findings.map(({ code, uri }) => `${code} ${uri}`),
    [
      "aspa.too-many-providers a.asa",
      "aspa.too-many-providers b.asa",
      "fc.too-many-as-numbers a.for",
      "fc.too-many-as-numbers b.for",
    ],
  );
});
