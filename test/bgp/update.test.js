import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeUpdate } from "#pathlet/verify/decode";
import {
  attribute,
  bytes,
  CONFED_SEQUENCE,
  message,
  NLRI4,
  NLRI6,
  plainAttributes,
  reach6,
  SEQUENCE,
  SET,
  segment,
  u16,
  u32,
  update,
} from "../support/bgp-wire.js";

const TRANS = 23456;
const old = (type, ...asns) => segment(type, asns, u16);
const merged = (path, as4Path, ...more) =>
  decodeUpdate(update(bytes(attribute(2, path), attribute(17, as4Path), more)), {
    fourOctetAs: false,
  }).asPath;

test("an UPDATE announces the unicast prefixes of its NLRI and of MP_REACH_NLRI", () => {
  const both = update(bytes(plainAttributes([2, 1]), reach6(NLRI6)), `${NLRI4}0d0b0f`, "080a");
  assert.deepEqual(decodeUpdate(both), {
    prefixes: ["192.0.2.0/24", "11.8.0.0/13", "2001:db8::/32"],
    asPath: [2, 1],
  });
  assert.deepEqual(
    decodeUpdate(update(bytes(plainAttributes([1]), reach6(NLRI6, 2)), "")).prefixes,
    [],
  );
  assert.deepEqual(decodeUpdate(update("", "", NLRI4)).prefixes, []);
  const spaced = update(plainAttributes([1]), `00000007${NLRI4}`)
    .toString("hex")
    .replace(/../g, "$& ");
  assert.deepEqual(decodeUpdate(spaced, { addPath: true }).prefixes, ["192.0.2.0/24"]);
});

test("RFC 6793 §4.2.3: AS4_PATH replaces the tail of a two-octet AS_PATH", () => {
  const tail = segment(SEQUENCE, [70000, 1]);
  assert.deepEqual(merged(old(SEQUENCE, 3, TRANS, 1), tail), [3, 70000, 1]);
  assert.deepEqual(merged(bytes(old(CONFED_SEQUENCE, 9), old(SEQUENCE, TRANS, 1)), tail), [
    { confedSequence: [9] },
    70000,
    1,
  ]);
  assert.deepEqual(merged(bytes(old(SEQUENCE, 3), old(SET, TRANS, 1)), segment(SET, [70000, 1])), [
    3,
    [70000, 1],
  ]);
});

test("RFC 6793: AS4_PATH is ignored if too long, malformed, outdated by aggregation or needless", () => {
  const [path, tail] = [old(SEQUENCE, TRANS), segment(SEQUENCE, [70000])];
  assert.deepEqual(merged(path, segment(SEQUENCE, [70000, 1])), [TRANS]);
  assert.deepEqual(merged(path, "0201"), [TRANS]);
  const aggregators = (asn) => [attribute(7, u16(asn), u32(1)), attribute(18, u32(70000), u32(1))];
  assert.deepEqual(merged(path, tail, ...aggregators(5)), [TRANS]);
  assert.deepEqual(merged(path, tail, ...aggregators(TRANS)), [70000]);
  assert.deepEqual(
    decodeUpdate(update(bytes(plainAttributes([TRANS]), attribute(17, tail)))).asPath,
    [TRANS],
  );
});

test("RFC 8205 §4.4: a Secure_Path gives prepends and confederation segments, and hides pCount 0", () => {
  const segments = [
    [1, 0x80, 9],
    [1, 0x80, 8],
    [0, 0, 7],
    [2, 0, 1],
  ].map(([count, flags, asn]) => bytes(count, flags, u32(asn)));
  const { asPath } = decodeUpdate(
    update(bytes(attribute(33, u16(26), segments), reach6(NLRI6)), ""),
  );
  assert.deepEqual(asPath, [{ confedSequence: [9, 8] }, 1, 1]);
});

test("RFC 7606 §3: of a repeated attribute the first counts", () => {
  const decoded = decodeUpdate(
    update(bytes(plainAttributes([1]), "d0400000", plainAttributes([2]), "f0400000")),
  );
  assert.deepEqual([decoded.asPath, decoded.fcAttribute], [[1], "d0400000"]);
});

test("a malformed UPDATE is refused with its cause", () => {
  const good = update(plainAttributes([1]));
  const cases = [
    [good.subarray(19), /starts with sixteen octets of ff/],
    [good.subarray(0, -1), /length is given as 47, but is 46/],
    [message(4), /has type 4; an UPDATE has 2/],
    [update(attribute(1, 0)), /has no AS_PATH/],
    [update(attribute(2, "0501", u32(1))), /segment of type 5/],
    [update(attribute(2, "0202", u32(1))), /the AS_PATH is cut short/],
    [update(plainAttributes([1]), "21c000020000"), /IPv4 prefix of length 33/],
    [update(plainAttributes([1]), `${NLRI4}18c0`), /last prefix is cut short/],
    [update(bytes(reach6(NLRI6), reach6(NLRI6))), /MP_REACH_NLRI is repeated/],
    [update(attribute(33, u16(9))), /Secure_Path has length 9/],
    [update(attribute(33, u16(26), "ff0000000001".repeat(4))), /limit of 1000 ASes/],
  ];
  for (const [sent, reason] of cases)
    assert.throws(() => decodeUpdate(sent), { name: "InputError", message: reason });
});
