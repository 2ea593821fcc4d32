import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { verifyRoute } from "#pathlet/verify/index";
import { corpus } from "../support/corpus.js";
import { readAll, routesInText } from "../support/dumps.js";
import { layout, tableOf } from "../support/routes.js";

const vector = (name) => JSON.parse(readFileSync(corpus("vectors", name), "utf8"));

test("the 25 ASPA examples of Sriram, Borchert and Matejka", () => {
  const roles = {
    upstream: ["customer", "peer", "rs-client", "route-server"],
    downstream: ["provider", "mutual-transit"],
  };
  let count = 0;
  for (const { aspas, cases } of ["aspa-sriram.json", "aspa-sriram-complex.json"].map(vector)) {
    const table = tableOf({
      aspas: Object.fromEntries(aspas.map((it) => [it.customer, it.providers])),
    });
    for (const { path, direction, expected, source } of cases) {
      for (const neighborRole of roles[direction])
        assert.equal(
          verifyRoute({ asPath: path, neighborRole }, table).aspa.state,
          expected,
          source,
        );
      count++;
    }
  }
  assert.equal(count, 25);
});

test("the FC-BGP authors' segment verifies, and fails once any signed byte is changed", () => {
  const { prefix, casn, nasn, ski, spkiDer, attributeAssembled } = vector("fcbgp-reference.json");
  const pubkey = Buffer.from(spkiDer, "hex").toString("base64");
  // The path, the receiver and the key follow each change, so that only the signature can object.
  const judge = (fcAttribute, announced = prefix) => {
    const [previous, current, localAs] = [4, 8, 12].map((at) => fcAttribute.readUInt32BE(at));
    const request = {
      prefix: announced,
      asPath: previous ? [current, previous] : [current],
      localAs,
      neighborRole: "customer",
      fcAttribute,
    };
    return verifyRoute(request, tableOf({ keys: [{ asn: current, ski, pubkey }] })).fcbgp;
  };
  const attribute = Buffer.from(attributeAssembled, "hex");
  const { state, coverage, hops } = judge(attribute);
  assert.deepEqual(
    [state, coverage, hops[0].asn, hops[0].segment.nexthopAs],
    ["valid", "full", casn, nasn],
  );

  const verdicts = [
    "22.0.0.0/24",
    "23.1.0.0/24",
    "23.0.1.0/24",
    "23.0.0.0/25",
    "23.0.0.128/25",
  ].map((other) => judge(attribute, other));
  const { ski: signedEnd, signature } = layout["2025-04"];
  for (let at = 0; at < attribute.length - 4; at++) {
    if (at >= signedEnd && at < signature) continue;
    const changed = Buffer.from(attribute);
    changed[4 + at] ^= 1;
    verdicts.push(judge(changed));
  }
  assert.equal(verdicts.length, 5 + 12 + 71);
  for (const verdict of verdicts)
    assert.match(
      `${verdict.state}: ${verdict.reason}`,
      /^not-valid: the signature of AS\d+ does not hold/,
    );
});

function assertSameRoutes(actual, expected) {
  const at = expected.findIndex((line, i) => line !== actual[i]);
  assert.equal(actual[at], expected[at], `route ${at}`);
  assert.equal(actual.length, expected.length);
}

for (const name of readdirSync(corpus("mrt/test_data"))) {
  test(`${name} has the prefixes and paths that bgpdump prints, and so has that text`, async () => {
    const text = readFileSync(corpus("mrt/test_expect", `${name}.bgp.gz`));
    const expected = routesInText(gunzipSync(text).toString());
    for (const data of [readFileSync(corpus("mrt/test_data", name)), text]) {
      const { routes, ...trouble } = await readAll(data);
      assert.deepEqual(trouble, { faults: [], error: undefined });
      assertSameRoutes(routes, expected);
    }
  });
}

test("half of a real gzip file gives the routes before the cut, and an error", async () => {
  const data = readFileSync(corpus("mrt/test_data/updates.20071015.1505.gz"));
  const [whole, half] = [await readAll(data), await readAll(data.subarray(0, data.length / 2))];
  assert.equal(half.error, "its gzip stream is cut short");
  assert.ok(half.routes.length > whole.routes.length / 3);
  assertSameRoutes(half.routes, whole.routes.slice(0, half.routes.length));
});
