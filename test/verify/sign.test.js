import assert from "node:assert/strict";
import { createPublicKey, generateKeyPairSync, verify } from "node:crypto";
import { test } from "node:test";
import { decodeFcAttribute, decodeUpdate } from "#pathlet/verify/decode";
import { originateRoute, propagateRoute } from "#pathlet/verify/sign";
import { bytes, plainAttributes, u32, update } from "../support/bgp-wire.js";
import { PREFIX, router, send } from "../support/routes.js";

const key = router(2).privateKey;
const pass = (route, more) => propagateRoute({ ...route, localAs: 2, neighborAs: 3, ...more }, key);
const triples = ({ fcAttribute }, format) =>
  decodeFcAttribute(fcAttribute, format).segments.map((it) =>
    [it.previousAs, it.currentAs, it.nexthopAs, ...it.flags].join(" "),
  );
const received = send([1], 2);

test("§3: the segment's layout, the signed bytes and the UPDATE", () => {
  const signed = originateRoute(
    { prefix: PREFIX, localAs: 2, neighborAs: 3, nextHop: "198.51.100.1" },
    key,
  );
  const attribute = Buffer.from(signed.route.fcAttribute, "hex");
  const signature = attribute.subarray(40);
  const triple = bytes(u32(0), u32(2), u32(3));
  assert.deepEqual(
    attribute,
    bytes(
      "d04000",
      36 + signature.length,
      triple,
      router(2).ski,
      1,
      0,
      0,
      signature.length,
      signature,
    ),
  );
  assert.ok(verify("sha256", bytes(triple, "c000020018"), createPublicKey(key), signature));
  assert.equal(signed.update, update(bytes(plainAttributes([2]), attribute)).toString("hex"));
});

test("an IPv6 route with a long path travels in MP_REACH_NLRI and several path segments", () => {
  const route = send([{ localAs: 1, prependCount: 255 }], 2, { prefix: "2001:db8::/32" });
  const sent = pass(route, { nextHop: "2001:db8::1" });
  const { prefix, ...rest } = sent.route;
  assert.deepEqual(decodeUpdate(sent.update), { prefixes: [prefix], ...rest });
  assert.equal(rest.asPath.length, 256);
  assert.throws(
    () => pass(route, { nextHop: "198.51.100.1" }),
    /nextHop: .* is not an IPv6 address/,
  );
});

test("§4.1: prepends share one segment", () => {
  const { route } = pass(received, { prependCount: 3 });
  assert.deepEqual(
    [route.asPath, triples(route)],
    [
      [2, 2, 2, 1],
      ["1 2 3", "0 1 2"],
    ],
  );
});

test("§4.1: a transparent route server sets RS, and the next AS names it", () => {
  const route = send([1, { localAs: 8, transparent: true }, 2], 3);
  assert.deepEqual(
    [route.asPath, triples(route)],
    [
      [2, 1],
      ["8 2 3", "1 8 2 RS", "0 1 8"],
    ],
  );
});

test("§4.1: an UPDATE that is too long for the session is not made", () => {
  const hops = Array.from({ length: 35 }, (_, i) => ({ localAs: 100 + i, key: 2 }));
  const long = send(hops, 2);
  assert.throws(
    () => pass(long, { prependCount: 40 }),
    /would take 4\d+ octets and BGP allows 4096/,
  );
  assert.equal(triples(pass(long, { prependCount: 40, extendedMessage: true }).route).length, 36);
});

test("§4.2: iBGP changes nothing, and our own route goes there without an attribute", () => {
  assert.deepEqual(pass(received, { neighborAs: 2 }).route, received);
  assert.deepEqual(originateRoute({ prefix: PREFIX, localAs: 2, neighborAs: 2 }, key).route, {
    prefix: PREFIX,
    asPath: [],
  });
});

test("§4.2: an unsigned route stays unsigned unless asked, and one with an AS_SET always", () => {
  const unsigned = { prefix: PREFIX, asPath: [1] };
  assert.deepEqual(pass(unsigned).route, { prefix: PREFIX, asPath: [2, 1] });
  assert.deepEqual(triples(pass(unsigned, { signUnsigned: true }).route), ["1 2 3"]);
  assert.equal(pass({ ...received, asPath: [1, [5, 6]] }).route.fcAttribute, undefined);
});

test("RFC 4271 §5: the Partial bit stays set", () => {
  assert.match(
    pass({ ...received, fcAttribute: `e040${received.fcAttribute.slice(6)}` }).route.fcAttribute,
    /^f04000/,
  );
});

test("§4.3: members sign with CS, and the border replaces their segments with one", () => {
  const confederation = { id: 4, members: [65001, 65002, 65003] };
  const members = confederation.members.map((localAs) => ({ localAs, confederation, key: 4 }));
  const hops = [{ localAs: 1, neighborAs: 4 }, ...members];
  assert.deepEqual(triples(send(hops.slice(0, 3), 65003)), [
    "65001 65002 65003 CS",
    "1 65001 65002 CS",
    "0 1 4",
  ]);
  const out = send(hops, 5);
  assert.deepEqual(
    [out.asPath, triples(out)],
    [
      [4, 1],
      ["1 4 5", "0 1 4"],
    ],
  );
  assert.deepEqual(triples(send(members, 5)), ["0 4 5"]);
});

test("§4.4: the role sets OTC", () => {
  const flagFor = (neighborRole) => triples(pass(received, { neighborRole }).route)[0];
  for (const role of ["customer", "peer", "rs-client"]) assert.equal(flagFor(role), "1 2 3 OTC");
  for (const role of ["provider", "route-server", "mutual-transit"])
    assert.equal(flagFor(role), "1 2 3");
});

test("§4.4: a flagged route goes to customers only", () => {
  const confined = send([{ localAs: 1, neighborRole: "peer" }], 2);
  assert.equal(triples(pass(confined, { neighborRole: "customer" }).route)[0], "1 2 3 OTC");
  for (const neighborRole of ["provider", "peer", "route-server"]) {
    assert.throws(() => pass(confined, { neighborRole }), {
      message: `AS1 flagged the route OTC, so sending it to a ${neighborRole} is a leak`,
    });
  }
  assert.throws(() => pass(confined), /neighborRole is required/);
});

test("the key may be PEM or DER, and must be a private P-256 key", () => {
  const request = { prefix: PREFIX, localAs: 2, neighborAs: 3 };
  for (const [format, type] of [
    ["pem", "pkcs8"],
    ["pem", "sec1"],
    ["der", "pkcs8"],
  ]) {
    const { fcAttribute } = originateRoute(request, key.export({ format, type })).route;
    assert.equal(decodeFcAttribute(fcAttribute).segments[0].ski, router(2).ski);
  }
  for (const wrong of [
    generateKeyPairSync("ec", { namedCurve: "P-384" }).privateKey,
    createPublicKey(key),
  ]) {
    assert.throws(() => originateRoute(request, wrong), /private ECDSA P-256 key/);
  }
  assert.throws(() => originateRoute(request, "hello"), /not an unencrypted private key/);
});

test("a malformed attribute is not passed on", () => {
  assert.throws(
    () => pass({ ...received, fcAttribute: "d0400001" }),
    /fcAttribute: the FC list's length/,
  );
});
