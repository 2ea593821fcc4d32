import assert from "node:assert/strict";
import { test } from "node:test";
import { fromDER } from "asn1js";
import fc from "fast-check";
import { encode } from "#pathlet/issuer/encoding/asn1";
import { asIdentifiers, ipAddrBlocks } from "#pathlet/issuer/encoding/resources";
import { inspectObject } from "#pathlet/objects/inspect";
import { createWorld } from "../support/world.js";

const hex = (value) => encode(value).toString("hex");

test("RFC 3779 §2.1.2: a range's ends lose their trailing zeros and ones", () => {
  // 129.64.0.0 to 143.255.255.255
  const ipv4 = [[0x8140_0000n, 0x8fff_ffffn]];
  assert.equal(hex(ipAddrBlocks({ ipv4 })), "3013301104020001300b3009030306814003020480");
});

test("touching ranges are merged, and a range that is a prefix is written as one", () => {
  const ipv4 = [
    [0x0a80_0000n, 0x0aff_ffffn],
    [0x0a00_0000n, 0x0a7f_ffffn],
    [0x0a00_0001n, 0x0a00_0002n],
  ];
  assert.equal(hex(ipAddrBlocks({ ipv4 })), "300c300a0402000130040302000a");
  assert.equal(
    hex(
      asIdentifiers([
        [7n, 7n],
        [2n, 3n],
        [1n, 1n],
      ]),
    ),
    "300fa00d300b3006020101020103020107",
  );
});

test("any resources come out in the canonical form that the validator demands", async () => {
  const world = await createWorld();
  const ca = await world.ta.child("ca");
  const ends = fc.tuple(fc.nat(255), fc.nat(255)).map((pair) => pair.sort((a, b) => a - b));
  const forms = [
    ([a, b]) => `AS${a}-${b}`,
    ([a, b]) => `192.0.2.${a}-192.0.2.${b}`,
    ([a, b]) => `${a}.0.0.0-${b}.255.255.255`,
    ([a, b]) => `2001:db8::${a}-2001:db8::${b}`,
  ];
  const range = fc.tuple(fc.constantFrom(...forms), ends).map(([form, pair]) => form(pair));
  const property = fc.asyncProperty(fc.array(range, { minLength: 1 }), async (resources) => {
    const { bytes } = await ca.reissue({ resources });
    const options = { issuer: world.ta.bytes, time: world.time };
    assert.deepEqual(inspectObject(bytes, options).findings, []);
  });
  await fc.assert(property, { seed: 3779, numRuns: 100 });
});

test("objects stay DER past 64 kB and past the year 2049", async () => {
  const world = await createWorld({ time: Date.parse("2049-12-31T12:00:00Z") / 1000 });
  const nexthopASes = Array.from({ length: 12_000 }, (_, i) => 4_200_000_000 + i);
  const { bytes } = await world.ta.fc("big.for", 1, [{ previousASes: [0], nexthopASes }]);
  assert.ok(bytes.length > 65_536);
  assert.equal(fromDER(bytes).offset, bytes.length);
  const { findings, intents } = inspectObject(bytes, { issuer: world.ta.bytes, time: world.time });
  assert.deepEqual([findings, intents[0].nexthopASes], [[], nexthopASes]);
});
