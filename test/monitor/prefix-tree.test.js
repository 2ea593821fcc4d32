import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { PrefixTree } from "#pathlet/monitor/rib/prefix-tree";
import { comparePrefixes, covers, formatPrefix, wordMask } from "#pathlet/resources/prefix";

/** Few distinct words, so that prefixes nest and share their starts. */
function anyPrefix(family) {
  const count = family === 4 ? 1 : 4;
  const word = fc.constantFrom(0, 1, 0x8000_0000, 0x8000_0100, 0xffff_ffff);
  return fc
    .tuple(fc.array(word, { minLength: count, maxLength: count }), fc.nat(32 * count))
    .map(([words, length]) => ({
      family,
      length,
      words: words.map((it, k) => (it & wordMask(length, k)) >>> 0),
    }));
}

for (const family of [4, 6]) {
  test(`the IPv${family} tree finds what a sorted list does, and gives back its nodes`, () => {
    const prefix = anyPrefix(family);
    const property = fc.property(
      fc.array(fc.tuple(fc.boolean(), prefix), { maxLength: 60, size: "max" }),
      prefix,
      prefix,
      (steps, wanted, from) => {
        const [tree, held] = [new PrefixTree(family), new Map()];
        for (const [adds, it] of steps) {
          const [gone] = adds ? [] : [...held.values()].filter((other) => covers(it, other));
          if (gone) {
            tree.setFirstRoute(tree.find(gone), 0);
            held.delete(formatPrefix(gone));
          } else {
            tree.setFirstRoute(tree.add(it), 1);
            held.set(formatPrefix(it), it);
          }
        }
        const sorted = [...held.values()].sort(comparePrefixes);
        const found = (walk) => {
          const all = [];
          walk((node) => all.push(tree.prefixOf(node)) > 0);
          return all;
        };
        assert.deepEqual(
          found((visit) => tree.eachWithin(undefined, visit)),
          sorted,
        );
        assert.deepEqual(
          found((visit) => tree.eachWithin(wanted, visit, from)),
          sorted.filter((it) => covers(wanted, it) && comparePrefixes(it, from) >= 0),
        );
        assert.deepEqual(
          found((visit) => tree.eachAbove(wanted, visit)),
          sorted.filter((it) => covers(it, wanted) && it.length < wanted.length),
        );
        const { end } = tree;
        for (const it of sorted) tree.setFirstRoute(tree.find(it), 0);
        for (const it of sorted) tree.setFirstRoute(tree.add(it), 1);
        assert.equal(tree.end, end);
      },
    );
    fc.assert(property, { seed: 7854, numRuns: 300 });
  });
}
