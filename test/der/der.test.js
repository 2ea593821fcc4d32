import assert from "node:assert/strict";
import { test } from "node:test";
import { Integer, ObjectIdentifier } from "asn1js";
import fc from "fast-check";
import { Element, NestingError } from "#pathlet/der/element";
import {
  berOctets,
  bitCount,
  counter,
  flag,
  ia5,
  integer,
  oid,
  takeNull,
  time,
} from "#pathlet/der/values";

const parseBytes = (bytes, ber) => Element.parse(bytes, bytes[0], ber);
const parse = (hex, ber) => parseBytes(Buffer.from(hex.replaceAll(" ", ""), "hex"), ber);
const text = (tag, value) => parseBytes(Buffer.from([tag, value.length, ...Buffer.from(value)]));
const seeded = { seed: 690, numRuns: 300 };

for (const [rule, hex, read, reason] of [
  ["an indefinite length", "30 80 0500 0000", String, /indefinite/],
  ["a long form where the short one fits", "04 81 01 00", String, /shortest form/],
  ["a length with a leading zero", `04 82 0080 ${"00".repeat(128)}`, String, /shortest form/],
  ["a length with its top bit set", "04 84 ffffffff", String, /cut short/],
  ["a length of five octets", "04 85 0100000000", String, /out of range/],
  ["a child that overruns its parent", "30 03 0402 00", (it) => it.skip(), /cut short/],
  ["octets after the end", "0500 00", String, /1 octets follow/],
  ["a tag in the long form", "1f 01 00", String, /unexpected tag/],
  ["an empty integer", "0200", integer, /empty/],
  ["an integer padded with zeros", "0202 007f", integer, /shortest form/],
  ["an integer padded with ones", "0202 ff80", integer, /shortest form/],
  ["set padding in a bit string", "0302 01 01", bitCount, /padding/],
  ["eight unused bits", "0302 08 00", bitCount, /malformed/],
  ["unused bits of nothing", "0301 01", bitCount, /malformed/],
  ["a default written out", "3003 010100", flag, /must be absent/],
  ["true as 1", "3003 010101", flag, /0xFF/],
  ["a NULL with content", "3003 050100", takeNull, /NULL has content/],
  ["a padded OID arc", "0603 2a 8001", oid, /shortest form/],
  ["an unfinished OID arc", "0602 2a 81", oid, /cut short/],
  ["an IA5String beyond ASCII", "1601 e9", ia5, /beyond ASCII/],
]) {
  test(`X.690: ${rule} is refused`, () => assert.throws(() => read(parse(hex)), reason));
}

test("BER lengths and pieces are read only with leave, which notes its use", () => {
  const ber = { used: false };
  assert.equal(berOctets(parse("0402 0102", ber), ber).toString("hex"), "0102");
  assert.equal(ber.used, false);
  assert.equal(berOctets(parse("2480 0401 01 048101 02 0000", ber), ber).toString("hex"), "0102");
  assert.equal(ber.used, true);
  assert.throws(() => parse("3080 3080 0000 0000", ber).any("").strict(), /indefinite/);
});

test("nesting is allowed to 32 levels and no further, in DER and in BER", () => {
  const nest = (levels) =>
    levels ? `30${(2 * levels - 2).toString(16).padStart(2, "0")}${nest(levels - 1)}` : "";
  parse(nest(32)).skip();
  assert.throws(() => parse(nest(33)).skip(), NestingError);
  assert.throws(() => parse("3080".repeat(100_000), { used: false }), NestingError);
});

test("a SET OF must be sorted", () => {
  assert.equal(parse("3106 020101 020102").sorted, true);
  assert.equal(parse("3106 020102 020101").sorted, false);
});

test("integers, counters and OIDs read as asn1js writes them", () => {
  const read = (value) => parseBytes(Buffer.from(value.toBER()));
  const check = (arbitrary, holds) => fc.assert(fc.property(arbitrary, holds), seeded);
  check(
    fc.integer({ min: -(2 ** 31), max: 2 ** 40 }),
    (value) => integer(read(new Integer({ value }))) === value,
  );
  check(
    fc.bigInt(0n, 2n ** 159n - 1n),
    (value) => BigInt(`0x${counter(read(Integer.fromBigInt(value)))}`) === value,
  );
  assert.equal(counter(read(Integer.fromBigInt(2n ** 159n))), undefined);
  check(fc.array(fc.nat(), { minLength: 1, maxLength: 9 }), (arcs) => {
    const value = `1.2.${arcs.join(".")}`;
    return oid(read(new ObjectIdentifier({ value }))) === value;
  });
});

test("RFC 5280 §4.1.2.5: times are in UTC, to the second, and exist", () => {
  assert.equal(time(text(0x17, "491231235959Z")), Date.parse("2049-12-31T23:59:59Z") / 1000);
  assert.equal(time(text(0x17, "500101000000Z")), Date.parse("1950-01-01T00:00:00Z") / 1000);
  assert.equal(time(text(0x18, "20280229000000Z")), Date.parse("2028-02-29T00:00:00Z") / 1000);
  for (const wrong of [
    "20270229000000Z",
    "20271301000000Z",
    "20270101240000Z",
    "2027010100 000Z",
  ]) {
    assert.throws(() => time(text(0x18, wrong)), /does not exist/);
  }
  for (const wrong of ["202701010000Z", "20270101000000.5Z", "20270101000000+0100"]) {
    assert.throws(() => time(text(0x18, wrong)), /in UTC, to the second/);
  }
});
