import fc from "fast-check";

/** Mutations per parser. Raise it through the environment for a long run. */
export const mutationRuns = Number(process.env.PATHLET_MUTATIONS ?? 500);

const edges = [0, 1, 2, 0x1f, 0x30, 0x3c, 0x7f, 0x80, 0x81, 0x84, 0xa0, 0xff];
const edit = fc.record({
  kind: fc.constantFrom("set", "set", "set", "flip", "flip", "insert", "delete", "repeat", "cut"),
  place: fc.noBias(fc.nat()),
  value: fc.oneof(fc.constantFrom(...edges), fc.nat(255)),
});

function apply(bytes, { kind, place, value }) {
  if (bytes.length === 0) return Buffer.of(value);
  const at = place % bytes.length;
  const splice = (drop, added) =>
    Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + drop)]);
  if (kind === "set") return splice(1, [value]);
  if (kind === "flip") return splice(1, [bytes[at] ^ (1 << (value % 8))]);
  if (kind === "insert") return splice(0, [value]);
  if (kind === "delete") return splice(1 + (value % 16), []);
  if (kind === "repeat") return splice(0, bytes.subarray(at, at + value));
  return bytes.subarray(0, at);
}

/** Calls `check(mutated, original)`, which may be async, on seeded mutations of the samples. */
export function forMutations(samples, check) {
  const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
  return fc.assert(
    fc.asyncProperty(fc.noBias(fc.nat(samples.length - 1)), edits, async (index, chosen) => {
      const original = Buffer.from(samples[index]);
      await check(chosen.reduce(apply, original), original);
    }),
    { seed: 6480, numRuns: mutationRuns },
  );
}
