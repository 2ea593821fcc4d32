import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { decodeText, printable } from "#pathlet/base/text";
import { parseTime } from "#pathlet/base/time";
import { parseAsn } from "#pathlet/resources/asn";
import { canonicalIntents } from "#pathlet/resources/intent";
import {
  formatAddress,
  formatPrefix,
  parsePrefix,
  prefixFromBytes,
} from "#pathlet/resources/prefix";
import {
  boundOf,
  firstNotHeld,
  holdsRange,
  noResources,
  prefixOfRange,
} from "#pathlet/resources/ranges";
import { isHttpsUri, isRsyncUri, normalUri } from "#pathlet/resources/uri";

const seeded = { seed: 3779, numRuns: 500 };
const sparseBytes = fc.array(fc.oneof(fc.constant(0), fc.constant(0), fc.nat(255)), {
  minLength: 16,
  maxLength: 16,
});
const prefixes = fc
  .tuple(fc.constantFrom(4, 6), sparseBytes, fc.nat(128))
  .map(([family, bytes, length]) =>
    prefixFromBytes(family, bytes, family === 4 ? length % 33 : length),
  );

test("an AS number is taken bare or after AS, in either case", () => {
  assert.deepEqual([64496, "64496", "AS64496", "as64496"].map(parseAsn), Array(4).fill(64496));
  for (const wrong of ["4294967296", "-1", "1.5", "", "AS", "0x10", "1e3", 1.5]) {
    assert.throws(() => parseAsn(wrong), /is not an AS number from 0 to 4294967295/);
  }
});

test("a prefix reads back as written, and is the one that spans its own range", () => {
  const holds = (prefix) => {
    assert.deepEqual(parsePrefix(formatPrefix(prefix)), prefix);
    assert.deepEqual(prefixOfRange(boundOf(prefix, "first"), boundOf(prefix, "last")), prefix);
  };
  fc.assert(fc.property(prefixes, holds), seeded);
});

test("RFC 5952: IPv6 is written as the URL standard writes it", () => {
  const holds = (bytes) => {
    const full = Buffer.from(bytes).toString("hex").match(/..../g).join(":");
    return (
      `[${formatAddress(prefixFromBytes(6, bytes, 128))}]` === new URL(`https://[${full}]`).hostname
    );
  };
  fc.assert(fc.property(sparseBytes, holds), seeded);
});

test("a bad prefix is told why, and what was probably meant", () => {
  assert.throws(() => parsePrefix("192.0.2.1/24"), /host bits set; did you mean 192.0.2.0\/24\?/);
  assert.throws(() => parsePrefix("2001:db8::1"), /did you mean 2001:db8::1\/128\?/);
  assert.throws(() => parsePrefix("192.0.2.0/33"), /longer than the 32 bits/);
  assert.throws(() => parsePrefix("192.0.2/24"), /is not a prefix/);
});

test("a range is held only if one held range contains it", () => {
  const held = fc
    .uniqueArray(fc.nat(40))
    .map((it) => it.sort((a, b) => a - b).slice(it.length % 2));
  const holds = (ranges, first, extra) => {
    const expected = ranges.some(
      (it, i) => i % 2 === 0 && it <= first && ranges[i + 1] >= first + extra,
    );
    return holdsRange(ranges, first, first + extra) === expected;
  };
  fc.assert(fc.property(held, fc.nat(40), fc.nat(5), holds), seeded);
  assert.equal(
    firstNotHeld({ ipv4: "inherit", asns: [1, 1, 5, 9] }, { ...noResources, asns: [1, 8] }),
    "AS5-AS9",
  );
});

test("canonical intents are sorted and free of repeats, and never merged", () => {
  const intent = (previousASes, nexthopASes, originASes = []) => ({
    previousASes,
    nexthopASes,
    originASes,
  });
  assert.deepEqual(
    canonicalIntents([
      intent([10, 9, 9], [1]),
      intent([2], [1], [7]),
      intent([2], [1]),
      intent([9, 10], [1]),
    ]),
    [intent([2], [1]), intent([2], [1], [7]), intent([9, 10], [1])],
  );
});

test("no rsync URI that could climb, expand or pass for an option is followed", () => {
  for (const uri of [
    "rsync://h.test/m/a_b-c.roa",
    "RSYNC://H.test:873/m/",
    "rsync://[::1]/m/~x/",
  ]) {
    assert.ok(isRsyncUri(uri), uri);
  }
  const paths = [
    "m/../x",
    "m/./x",
    "m//x",
    "m/.x",
    "m/*",
    "m/a?",
    "m/[a]",
    "m/a b",
    "m/a\\b",
    "m/\0",
    "m/x\n",
    "m/$x",
    "",
  ];
  const hosts = ["..", ".", "-e", "user@h", "", "h:x"];
  for (const uri of [
    ...paths.map((it) => `rsync://h/${it}`),
    ...hosts.map((it) => `rsync://${it}/m/`),
  ]) {
    assert.ok(!isRsyncUri(uri), uri);
  }
  assert.equal(normalUri("RSYNC://H.test/M/A.roa"), "rsync://h.test/M/A.roa");
  const https = ["https://h/n.xml", "http://h/n.xml", "https://u:p@h/", "https://h/a b"];
  assert.deepEqual(https.map(isHttpsUri), [true, false, false, false]);
});

test("times are ISO 8601, in UTC unless they say otherwise", () => {
  const same = ["2026-06-01T12:00:00Z", "2026-06-01 12:00", "2026-06-01T14:00:00.5+02:00"];
  assert.deepEqual(same.map(parseTime), Array(3).fill(1780315200));
  for (const wrong of ["2026-02-30", "01/02/2026", "now", "2026-06-01T25:00"]) {
    assert.throws(() => parseTime(wrong), /is not an ISO 8601 time/);
  }
});

test("text in a legacy code page is refused with its line, and foreign text cannot drive a terminal", () => {
  assert.throws(
    () => decodeText(Buffer.from("a\r\nb\xe9", "latin1"), "f"),
    /f line 2: this is not UTF-8/,
  );
  assert.equal(printable("é\x1b[2J\n\u202e"), "é\\u{1b}[2J\\u{a}\\u{202e}");
});
