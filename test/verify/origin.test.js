import assert from "node:assert/strict";
import { test } from "node:test";
import { verifyRoute } from "#pathlet/verify/index";
import { tableOf } from "../support/routes.js";

const table = tableOf({
  vrps: [
    ["192.0.2.0/24", 25, 64496],
    ["192.0.0.0/16", 16, 64497],
    ["2001:db8::/32", 48, 64496],
    ["203.0.113.0/24", 24, 0],
  ],
});
const origin = (prefix, asPath, more) => verifyRoute({ prefix, asPath, ...more }, table).origin;

test("RFC 6811: a matching VRP makes a route valid, and every covering VRP is listed", () => {
  assert.deepEqual(origin("192.0.2.128/25", [64500, 64496]), {
    state: "valid",
    reason: "AS64496 may originate 192.0.2.0/24 up to /25",
    originAs: 64496,
    vrps: [
      { asn: 64496, prefix: "192.0.2.0/24", maxLength: 25, ta: "test", result: "match" },
      { asn: 64497, prefix: "192.0.0.0/16", maxLength: 16, ta: "test", result: "wrong-as" },
    ],
  });
  assert.equal(origin("2001:db8:1::/48", [64496]).state, "valid");
});

test("RFC 6811: a covered route without a match is invalid, by length or by AS", () => {
  const long = origin("192.0.2.0/26", [64496]);
  assert.deepEqual(
    [long.state, long.offender, long.vrps[0].result],
    ["invalid", 64496, "too-long"],
  );
  assert.match(long.reason, /only up to \/25/);
  const stranger = origin("192.0.2.0/24", [64496, 64499]);
  assert.deepEqual([stranger.state, stranger.offender], ["invalid", 64499]);
  assert.match(stranger.reason, /no VRP that covers the prefix allows AS64499/);
});

test("RFC 6811: a more specific VRP does not cover", () => {
  assert.equal(origin("192.0.0.0/15", [64496]).state, "not-found");
});

test("RFC 6811: neither a final AS_SET nor AS 0 can match", () => {
  const set = origin("192.0.2.0/24", [64500, [64496]]);
  assert.deepEqual([set.state, set.originAs], ["invalid", null]);
  assert.equal(origin("198.51.100.0/24", [64500, [64496]]).state, "not-found");
  assert.equal(origin("192.0.2.0/24", [[64500], 64496]).state, "valid");
  assert.equal(origin("203.0.113.0/24", [0]).vrps[0].result, "wrong-as");
});

test("RFC 6811: a route from within has our own AS, or our confederation's, as its origin", () => {
  assert.equal(origin("192.0.2.0/24", [], { localAs: 64496 }).state, "valid");
  const inside = { localAs: 65002, confederation: { id: 64496, members: [65001, 65002] } };
  assert.equal(origin("192.0.2.0/24", "(65001)", inside).state, "valid");
});

test("origin validation names the input that it lacks", () => {
  assert.deepEqual(origin(undefined, [64496]).missing, ["prefix"]);
  assert.deepEqual(origin("192.0.2.0/24", []).missing, ["localAs"]);
  assert.deepEqual(origin("192.0.2.0/24", "(65001)", { localAs: 64496 }).missing, [
    "confederation",
  ]);
});

test("RFC 8893: at egress the origin is the one that the neighbour will see", () => {
  assert.equal(origin("192.0.2.0/24", [], { direction: "egress", localAs: 64496 }).state, "valid");
  assert.equal(origin("192.0.2.0/24", [], { direction: "egress", localAs: 64499 }).offender, 64499);
});
