import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { InputError } from "#pathlet/base/errors";
import { formatAsPath, parseAsPath } from "#pathlet/bgp/as-path";
import { verifyRoute, verifyUpdate } from "#pathlet/verify/index";
import {
  attribute,
  bytes,
  NLRI6,
  plainAttributes,
  reach6,
  SEQUENCE,
  segment,
  u16,
  update,
} from "../support/bgp-wire.js";
import { bgpsecAttribute, secured } from "../support/bgpsec.js";
import { bmpSample } from "../support/bmp-sample.js";
import { dumpText, fileOf, readAll, records } from "../support/dumps.js";
import { forMutations } from "../support/mutations.js";
import { PREFIX, send, tableOf } from "../support/routes.js";

const table = tableOf({ keys: [1, 2, 8], aspas: { 1: [2] }, intents: { 2: [[[1], [9]]] } });
const hops = [1, { localAs: 8, transparent: true }, 2];
const session = { localAs: 9, neighborRole: "customer" };

/** Gives the result, or nothing for an InputError. Any other error fails the test. */
function refusedOr(parse) {
  try {
    return parse();
  } catch (error) {
    assert.ok(error instanceof InputError, error.stack);
    return undefined;
  }
}

for (const revision of ["2025-04", "06"]) {
  test(`a mutated FC path attribute of ${revision} gets a verdict, and proves no other path`, () => {
    const route = send(hops, 9, { revision });
    const signers = ({ hops: all }) => all.map(({ asn, state }) => [asn, state]);
    const honest = signers(verifyRoute({ ...route, ...session, revision }, table).fcbgp);
    return forMutations([Buffer.from(route.fcAttribute, "hex")], (fcAttribute, original) => {
      const { fcbgp } = verifyRoute({ ...route, ...session, revision, fcAttribute }, table);
      if (fcbgp.state !== "valid") return;
      assert.deepEqual(signers(fcbgp), honest);
      if (revision === "06") assert.deepEqual(fcAttribute.subarray(1), original.subarray(1));
    });
  });
}

test("a mutated BGPsec_PATH gets a verdict, which is valid only if no signed octet has changed", () => {
  const signed = bgpsecAttribute(secured([1, { asn: 8, pCount: 0 }, 2], 9));
  const route = { prefix: PREFIX, asPath: [2, 1], ...session };
  return forMutations([signed], (mutated) => {
    const { state } = verifyRoute({ ...route, bgpsecAttribute: mutated }, table).bgpsec;
    if (state === "valid") assert.deepEqual(mutated.subarray(1), signed.subarray(1));
  });
});

test("a mutated UPDATE gets verdicts or an InputError", () => {
  const samples = [
    update(bytes(plainAttributes([2, 1]), send(hops, 9).fcAttribute)),
    update(bytes(attribute(33, u16(14), "018000000002020000000001"), reach6(NLRI6))),
    update(bytes(plainAttributes([2, 23456], u16), attribute(17, segment(SEQUENCE, [70000])))),
  ];
  return forMutations(samples, (mutated) => {
    // With its length mended, a mutation gets past the header.
    if (mutated.length >= 19) mutated.writeUInt16BE(mutated.length, 16);
    for (const fourOctetAs of [true, false])
      refusedOr(() => verifyUpdate({ update: mutated, fourOctetAs, ...session }, table));
  });
});

test("a mutated path is refused, or means what its canonical text means", () =>
  forMutations(["(65001 65002) AS64500 1.10 {1,2} [3,4] i"], (mutated) => {
    const path = refusedOr(() => parseAsPath(mutated.toString("latin1")));
    if (path)
      assert.deepEqual(parseAsPath(formatAsPath(path).replace(/^\[(.*)\]$/, "([$1])")), path);
  }));

test("a mutated request gets a verdict or an InputError", () => {
  const request = {
    ...send(hops, 9),
    fcAttribute: "d0400000",
    ...session,
    direction: "egress",
    confederation: { id: 9, members: [9] },
    routeServers: [8],
  };
  return forMutations([JSON.stringify(request)], (mutated) => {
    let body;
    try {
      body = JSON.parse(mutated);
    } catch {
      return;
    }
    refusedOr(() => verifyRoute(body, table));
  });
});

test("a mutated dump reads the same wherever its pieces are cut, and throws only InputErrors", () =>
  forMutations(
    [fileOf(records), gzipSync(fileOf(records)), dumpText, bmpSample],
    async (mutated) => {
      const [whole, pieces] = [await readAll(mutated), await readAll(mutated, 97)];
      assert.equal(whole.error === undefined, pieces.error === undefined);
      if (!whole.error) assert.deepEqual(pieces, whole);
    },
  ));
