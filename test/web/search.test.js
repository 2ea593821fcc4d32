import assert from "node:assert/strict";
import { test } from "node:test";
import { readSearch } from "#pathlet/web/search";

test("the search box tells what it was given", () => {
  const route = (prefix, path) => ({ kind: "route", prefix, path });
  for (const [typed, expected] of [
    ["  ", { kind: "overview" }],
    ["64496", { kind: "as", asn: 64496 }],
    [" as 64496 ", { kind: "as", asn: 64496 }],
    ["192.0.2.0/24", { kind: "prefix", prefix: "192.0.2.0/24" }],
    ["192.0.2.7", { kind: "prefix", prefix: "192.0.2.7/32" }],
    ["2001:DB8::1", { kind: "prefix", prefix: "2001:DB8::1/128" }],
    ["64500 64496", route(undefined, "64500 64496")],
    ["192.0.2.0/24, AS64500 AS64496", route("192.0.2.0/24", "AS64500 AS64496")],
    ["64500 {1,2} 2001:db8::/32", route("2001:db8::/32", "64500 {1,2}")],
    ["192.0.2.0/24 64496", route("192.0.2.0/24", "64496")],
    ["rsync://192.0.2.1/a b.roa", { kind: "object", uri: "rsync://192.0.2.1/a b.roa" }],
    ["fc.as-not-held", { kind: "findings", code: "fc.as-not-held" }],
    ["hello", { kind: "unclear" }],
  ]) {
    assert.deepEqual(readSearch(typed), expected, typed);
  }
});
