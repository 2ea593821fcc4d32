import assert from "node:assert/strict";
import { test } from "node:test";
import { readRequests } from "#pathlet/verify/batch";
import { snapshotFromExport } from "#pathlet/verify/from-export";
import { verifyRoute, verifyUpdate } from "#pathlet/verify/index";
import { bytes, NLRI4, plainAttributes, update } from "../support/bgp-wire.js";
import { exportOf, PREFIX, send, tableOf } from "../support/routes.js";

const table = tableOf({ vrps: [[PREFIX, 24, 1]], keys: [1] });

test("an AS number is read in each of its spellings, and null means absent", () => {
  const plain = verifyRoute({ prefix: PREFIX, asPath: [2, 1], localAs: 3, neighborAs: 2 }, table);
  const spelt = {
    prefix: PREFIX,
    asPath: ["AS2", "as1"],
    localAs: "AS3",
    neighborAs: "2",
    fcAttribute: null,
  };
  assert.deepEqual(verifyRoute(spelt, table), plain);
});

test("a malformed request is refused with the member at fault", () => {
  const cases = [
    [null, /expected an object/],
    [{}, /asPath is required/],
    [{ asPath: 7 }, /asPath: a path is a list/],
    [{ asPath: [true] }, /asPath: a path holds AS numbers/],
    [{ asPath: [1], prefix: "192.0.2.1/24" }, /prefix: .* host bits set/],
    [{ asPath: [1], prefix: 7 }, /prefix: expected text/],
    [{ asPath: [1], localAs: 2 ** 32 }, /localAs: "4294967296" is not an AS number/],
    [{ asPath: [1], neighbourRole: "peer" }, /"neighbourRole"; did you mean neighborRole/],
    [{ asPath: [1], neighborRole: "upstream" }, /neighborRole: expected one of "customer"/],
    [{ asPath: [1], fcAttribute: "d04" }, /fcAttribute: .* odd number/],
    [{ asPath: [1], fcAttribute: "d04g" }, /fcAttribute: "g" is not a hex digit/],
    [{ asPath: [1], fcAttribute: "0 ".repeat(1e6) }, /fcAttribute: .* limit of 524288 characters/],
    [{ asPath: [1], localAs: "9".repeat(1e6) }, /^localAs: .{1,200}$/],
    [{ asPath: ["9".repeat(1e6)] }, /^asPath: .{1,200}$/],
    [{ asPath: [1], prefix: "9".repeat(1e6) }, /^prefix: .{1,200}$/],
    [{ asPath: [1], revision: 6 }, /revision: expected one of "2025-04", "06"/],
    [{ asPath: [1], leakPrevention: "false" }, /leakPrevention: expected true or false/],
    [{ asPath: [1], routeServers: 7 }, /routeServers: expected a list/],
    [{ asPath: [1], fcAttributeType: 2 }, /2 is the type of AS_PATH/],
    [{ asPath: [1], confederation: { id: 1 } }, /confederation: members is required/],
    [{ asPath: [1], direction: "egress" }, /localAs is required at egress/],
  ];
  for (const [request, message] of cases)
    assert.throws(() => verifyRoute(request, table), { name: "InputError", message });
});

test("an UPDATE gives a verdict for each prefix, but a signed one may have only one", () => {
  const attributes = bytes(plainAttributes([1]), send([1], 2).fcAttribute);
  const [alone] = verifyUpdate({ update: update(attributes), localAs: 2 }, table);
  assert.deepEqual(
    [alone.prefix, alone.origin.state, alone.fcbgp.state],
    [PREFIX, "valid", "valid"],
  );
  const pair = verifyUpdate(
    { update: update(attributes, `${NLRI4}18c63364`).toString("hex"), localAs: 2 },
    table,
  );
  assert.deepEqual(
    pair.map((it) => [it.origin.state, it.fcbgp.state]),
    [
      ["valid", "withdraw"],
      ["not-found", "withdraw"],
    ],
  );
  assert.match(pair[0].fcbgp.reason, /only one prefix/);
});

test("an UPDATE is read a route at a time, so that a limit can stop it early", () => {
  const announcing = (nlri) => ({ update: update(plainAttributes([1]), nlri) });
  const steps = [
    ...readRequests({ routes: [announcing("0000"), announcing(""), { asPath: [1] }] }),
  ];
  assert.deepEqual(
    steps.map((entries) => entries.map(({ index }) => index)),
    [[0], [0], [], [2]],
  );
});

test("§6.11: a BGPsec_Path takes the place of the AS_PATH", () => {
  const securePath = bytes("80210e", "000e", "000000000009", "020000000001");
  const judge = (asPath) => {
    const attributes = bytes(asPath, securePath, send([1], 2).fcAttribute);
    return verifyUpdate({ update: update(attributes), localAs: 2 }, table)[0];
  };
  for (const verdict of [judge(""), judge(plainAttributes([1, 1]))])
    assert.deepEqual([verdict.asPath, verdict.fcbgp.state], [[1, 1], "valid"]);
  assert.throws(() => judge(plainAttributes([7])), /AS_PATH and the BGPsec_Path give different/);
});

test("an export loses what has expired, and is refused when stale or wholly expired", () => {
  const built = new Date(1_000_000_000_000);
  const json = exportOf({
    built,
    vrps: [
      [PREFIX, 24, 1, 1_000_000_100],
      [PREFIX, 24, 2, 1_000_000_200],
    ],
  });
  const stateAt = (time) =>
    verifyRoute({ prefix: PREFIX, asPath: [1] }, snapshotFromExport(json, time)).origin.state;
  assert.equal(stateAt(1_000_000_100), "valid");
  assert.equal(stateAt(1_000_000_101), "invalid");
  assert.throws(() => stateAt(1_000_000_201), /has wholly expired/);
  assert.throws(() => stateAt(1_000_086_401), /more than a day old.*2001-09-09T01:46:40Z/);
});
