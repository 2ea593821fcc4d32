import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { vrpTableOf } from "#pathlet/payloads/vrp-builder";
import { searchVrps } from "#pathlet/payloads/vrp-search";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { covers, prefixFromBytes } from "#pathlet/resources/prefix";

const bytes = fc.array(fc.constantFrom(0, 0, 128, 255), { minLength: 16, maxLength: 16 });
const prefix = fc
  .tuple(fc.constantFrom(4, 6), bytes, fc.constantFrom(0, 1, 2, 8, 9, 32, 33, 128))
  .map(([family, it, length]) =>
    prefixFromBytes(family, it, Math.min(length, family === 4 ? 32 : 128)),
  );
const asn = fc.constantFrom(0, 1, 0xffff_ffff);
const vrp = fc.record({ prefix, asn, loose: fc.boolean() }).map(({ prefix, asn, loose }) => {
  const maxLength = loose ? prefix.words.length * 32 : prefix.length;
  return { prefix, asn, maxLength, ta: "ta", expires: 1 };
});

const meanings = {
  covering: (found, sought) => covers(found, sought),
  within: (found, sought) => covers(sought, found),
  exact: (found, sought) => covers(found, sought) && covers(sought, found),
  overlapping: (found, sought) => covers(found, sought) || covers(sought, found),
};

test("a search gives what a scan would, also when it resumes after a VRP that has gone", () => {
  const optional = (it) => fc.option(it, { nil: undefined, freq: 3 });
  const match = fc.constantFrom(...Object.keys(meanings));
  const query = fc.record({
    prefix: optional(prefix),
    asn: optional(asn),
    match,
    after: optional(vrp),
  });
  const property = fc.property(
    fc.array(vrp, { maxLength: 60, size: "max" }),
    query,
    (vrps, query) => {
      const { prefix, asn, match, after } = query;
      const all = [...eachVrp(vrpTableOf(after ? [...vrps, after] : vrps))];
      const place = all.findIndex(
        (it) =>
          after &&
          ["prefix", "asn", "maxLength"].every(
            (name) => JSON.stringify(it[name]) === JSON.stringify(after[name]),
          ),
      );
      const expected = all
        .slice(place + 1)
        .filter(
          (it) => (asn ?? it.asn) === it.asn && (!prefix || meanings[match](it.prefix, prefix)),
        );
      assert.deepEqual([...searchVrps(vrpTableOf(vrps), query)], expected);
    },
  );
  fc.assert(property, { seed: 6811, numRuns: 1000 });
});
