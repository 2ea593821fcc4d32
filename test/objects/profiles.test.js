// Each case breaks one rule, and must give that rule's finding and no other.
import assert from "node:assert/strict";
import { generateKeyPairSync, hash } from "node:crypto";
import { test } from "node:test";
import { Utf8String } from "asn1js";
import { FC_CONTENT_TYPE } from "#pathlet/objects/fc";
import { inspectObject } from "#pathlet/objects/inspect";
import { projectFile } from "../support/files.js";
import {
  asn1,
  contentTypes,
  createWorld,
  HOUR,
  rsaKey,
  withAttribute,
  withExtension,
  without,
} from "../support/world.js";

const { sequence, integer, explicit, octets, bits, oid } = asn1;
const world = await createWorld();
const ca = await world.ta.child("ca", { resources: ["10.0.0.0/8", "::/0", "AS0-2000"] });
const inspect = ({ name, bytes }, options) =>
  inspectObject(bytes, { name, issuer: ca.bytes, time: world.time, ...options });
const codesOf = (object, options) => inspect(object, options).findings.map(({ code }) => code);

function rules(profile, issue, cases) {
  for (const [rule, options, ...codes] of cases) {
    test(`${profile}: ${rule}`, async () => assert.deepEqual(codesOf(await issue(options)), codes));
  }
}

const list = (...asns) => sequence(asns.map(integer));
const version = (value) => explicit(0, integer(value));
const intent = sequence([list(2), list(3)]);
const commitment = (...intents) => ({ content: sequence([integer(1), sequence(intents)]) });
const fc = (options) => ca.fc("a.for", 1, [{ previousASes: [2], nexthopASes: [3] }], options);

rules("FC profile", fc, [
  ["a well-formed object is valid", {}],
  ["§2 the content type is the FC's", { contentType: contentTypes.roa }, "cms.content-type"],
  [
    "§2 the signed content type is the same",
    { attributes: withAttribute("contentType", oid("1.2.3")) },
    "cms.content-type-attribute",
  ],
  [
    "§3.1 version 1 is unknown",
    { content: sequence([version(1), integer(1), sequence([intent])]) },
    "fc.version",
  ],
  [
    "§3.1 DER omits version 0",
    { content: sequence([version(0), integer(1), sequence([intent])]) },
    "fc.version",
  ],
  ["§3 there is an intent", commitment(), "fc.no-intents"],
  [
    "§3 an intent has a previous AS",
    commitment(intent, sequence([list(), list(3)])),
    "fc.no-previous",
  ],
  ["§3 an intent has a next hop", commitment(sequence([list(2), list()])), "fc.no-nexthop"],
  ["§3 the origins may be an empty list", commitment(sequence([list(2), list(3), list()]))],
  [
    "§3 lists may be unsorted and repeat",
    commitment(sequence([list(9, 2, 9), list(0, 4294967295)])),
  ],
  [
    "§4 the certificate has AS numbers",
    { resources: [] },
    "resources.missing",
    "fc.ee-lacks-as-numbers",
  ],
  ["§4 the certificate holds the AS", { resources: "AS2-9" }, "fc.as-not-held"],
  ["§4 it may hold it in a range", { resources: "AS0-9" }],
  ["§4 the certificate does not inherit", { resources: "inherit-asns" }, "fc.ee-inherits"],
  [
    "§4 the certificate has no addresses",
    { resources: ["AS1", "10.0.0.0/8"] },
    "fc.ee-has-addresses",
  ],
  [
    "§4 nor does it inherit addresses",
    { resources: ["AS1", "inherit-ipv6"] },
    "fc.ee-has-addresses",
  ],
]);

test("FC profile §3: a content outside the ASN.1 is told where", async () => {
  for (const [options, reason] of [
    [commitment(sequence([list(2 ** 32), list(3)])), /AS number is outside 0..4294967295/],
    [commitment(sequence([list(2), list(3), list(-1)])), /AS number is outside 0..4294967295/],
    [{ content: sequence([integer(2 ** 32), sequence([intent])]) }, /AS number is outside/],
    [commitment(sequence([list(2)])), /nexthopASes is missing/],
    [commitment(sequence([list(2), list(3), list(4), list(5)])), /unexpected follows originASes/],
    [
      { content: sequence([integer(1), sequence([intent]), integer(1)]) },
      /unexpected follows routingIntents/,
    ],
    [
      { content: Buffer.from("3080020101300c300a300302010230030201030000", "hex") },
      /length is indefinite/,
    ],
  ]) {
    const { findings } = inspect(await fc(options));
    assert.deepEqual(
      findings.map(({ code }) => code),
      ["der.malformed"],
    );
    assert.match(findings[0].message, reason);
  }
});

test("the accepted FC content types are a setting", async () => {
  const other = await fc({ contentType: "1.2.840.113549.1.9.16.1.99" });
  assert.deepEqual(codesOf(other, { fcOids: ["1.2.3", "1.2.840.113549.1.9.16.1.99"] }), []);
  assert.deepEqual(codesOf(await fc(), { fcOids: ["1.2.3"] }), ["cms.content-type"]);
});

test("the decoder follows schemas/fc-object.asn", async () => {
  const module = projectFile("schemas/fc-object.asn");
  assert.equal(
    /OBJECT IDENTIFIER ::= \{ (.+) \}/.exec(module)[1].replaceAll(" ", "."),
    FC_CONTENT_TYPE,
  );
  const lists = [
    ...module.matchAll(/(\w+) +SEQUENCE \(SIZE\((\d)\.\.MAX\)\) OF AsNumber( OPTIONAL)?/g),
  ];
  const full = lists.map((_, i) => list(i));
  const { intents } = inspect(await fc(commitment(sequence(full))));
  assert.deepEqual(intents, [Object.fromEntries(lists.map(([, name], i) => [name, [i]]))]);
  for (const [i, [, , least, optional]] of lists.entries()) {
    assert.equal(
      inspect(await fc(commitment(sequence(full.with(i, list()))))).valid,
      least === "0",
    );
    assert.equal(
      inspect(await fc(commitment(sequence(full.slice(0, i))))).valid,
      Boolean(optional),
    );
  }
});

const aspa = (...members) => ({ content: sequence(members) });
rules("ASPA profile", (options) => ca.aspa("a.asa", 1, [2], options), [
  ["AS 0 alone says there is no provider", aspa(version(1), integer(1), list(0))],
  ["the version is written", aspa(integer(1), list(2)), "aspa.version"],
  [
    "the customer is not AS 0",
    { ...aspa(version(1), integer(0), list(2)), resources: 0 },
    "aspa.customer-zero",
  ],
  ["there is a provider", aspa(version(1), integer(1), list()), "aspa.no-providers"],
  ["providers ascend", aspa(version(1), integer(1), list(3, 2)), "aspa.provider-order"],
  ["providers do not repeat", aspa(version(1), integer(1), list(2, 2)), "aspa.provider-order"],
  ["the customer is no provider", aspa(version(1), integer(1), list(1, 2)), "aspa.own-provider"],
  ["AS 0 stands alone", aspa(version(1), integer(1), list(0, 2)), "aspa.zero-beside-others"],
  ["the certificate is the customer's", { resources: 2 }, "aspa.ee-as-numbers"],
  ["the certificate has no range", { resources: "AS1-2" }, "aspa.ee-as-numbers"],
  [
    "not even a range of one",
    {
      extensions: withExtension(
        "1.3.6.1.5.5.7.1.8",
        sequence([explicit(0, sequence([list(1, 1)]))]),
        true,
      ),
    },
    "resources.not-canonical",
  ],
  ["the certificate does not inherit", { resources: "inherit-asns" }, "aspa.ee-as-numbers"],
  ["the certificate has no addresses", { resources: [1, "10.0.0.0/8"] }, "aspa.ee-has-addresses"],
]);

const family = (afi, ...prefixes) => sequence([octets(Buffer.of(0, afi)), sequence(prefixes)]);
const ten = sequence([bits(Buffer.of(10))]);
const roa = (...families) => ({ content: sequence([integer(1), sequence(families)]) });
rules("RFC 9582", (options) => ca.roa("a.roa", 1, options.prefixes ?? "10.0.0.0/8", options), [
  [
    "DER omits version 0",
    { content: sequence([version(0), integer(1), sequence([family(1, ten)])]) },
    "roa.version",
  ],
  ["there is an address family", roa(), "roa.empty"],
  ["a family has a prefix", roa(family(1)), "roa.empty"],
  ["a family comes once", roa(family(1, ten), family(1, ten)), "roa.address-family"],
  ["the maximum length is not below the length", { prefixes: "10.0.0.0/8-7" }, "roa.max-length"],
  ["nor beyond the address", { prefixes: "10.0.0.0/8-33" }, "roa.max-length"],
  ["no prefix is IPv4-mapped", { prefixes: "::ffff:10.0.0.0/104" }, "roa.prefix"],
  ["the certificate holds each prefix", { resources: "10.0.0.0/9" }, "roa.prefix-not-held"],
  ["the certificate does not inherit", { resources: "inherit-ipv4" }, "roa.ee-inherits"],
  [
    "the certificate has no AS numbers",
    { resources: ["10.0.0.0/8", 1] },
    "roa.ee-has-as-resources",
  ],
  [
    "the certificate has addresses",
    { resources: [] },
    "resources.missing",
    "roa.ee-lacks-addresses",
  ],
]);

const addresses = (...items) => ({
  extensions: withExtension("1.3.6.1.5.5.7.1.7", sequence([family(1, ...items)]), true),
});
const nine = (octet) => bits(Buffer.of(10, octet), 9);
const utf8Subject = ({ subject }) => {
  subject.typesAndValues[0].value = new Utf8String({ value: "name" });
  // pkijs would otherwise write the bytes that it read.
  subject.valueBeforeDecode = new ArrayBuffer(0);
};
rules("RFC 6487 and 6488", (options) => ca.roa("a.roa", 1, "10.0.0.0/9", options), [
  ["the signing time is there", { attributes: without("signingTime") }, "cms.signing-time-missing"],
  [
    "the digest is the content's",
    { attributes: withAttribute("messageDigest", octets(Buffer.alloc(32))) },
    "cms.digest-mismatch",
  ],
  ["the certificate's key signed it", { objectSigner: rsaKey() }, "cms.signature-invalid"],
  ["the CA's key signed the certificate", { signer: rsaKey() }, "signature.invalid"],
  ["the issuer's name is the CA's", { issuer: { commonName: "other" } }, "issuer.name-mismatch"],
  ["a UTF-8 name is only warned of", { edit: utf8Subject }, "name.utf8"],
  ["the certificate has begun", { notBefore: world.time + 1 }, "cert.not-yet-valid"],
  ["the certificate has not ended", { notAfter: world.time - 1 }, "cert.expired"],
  ["its first and last seconds count", { notBefore: world.time, notAfter: world.time }],
  ["the CA holds its resources", { resources: "10.0.0.0/7" }, "resources.not-held"],
  ["adjoining prefixes are merged", addresses(nine(0), nine(128)), "resources.not-canonical"],
  [
    "a prefix is not written as a range",
    addresses(sequence([bits(Buffer.of(10), 7), bits(Buffer.of(10))])),
    "resources.not-canonical",
  ],
  ["its location cannot climb", { objectUri: "rsync://rpki.test/repo/../a.roa" }, "cert.sia"],
  [
    "every fault is reported",
    {
      attributes: without("signingTime"),
      signer: rsaKey(),
      notAfter: world.time - HOUR / 2,
      resources: "11.0.0.0/8",
    },
    "cms.signing-time-missing",
    "roa.prefix-not-held",
    "signature.invalid",
    "cert.expired",
    "resources.not-held",
  ],
]);

function curveKey(namedCurve, size, damage = () => {}) {
  const spki = generateKeyPairSync("ec", { namedCurve }).publicKey.export({
    type: "spki",
    format: "der",
  });
  damage(spki);
  return { spki, id: hash("sha1", spki.subarray(-size), "buffer") };
}
const eku = "2.5.29.37";
rules("RFC 8209", (options) => ca.router("r.cer", 1, options), [
  ["a router may have 1,000 AS numbers", { resources: "AS1-1000" }],
  ["and no more", { resources: "AS1-1001" }, "router.too-many-as-numbers"],
  ["it does not inherit them", { resources: "inherit-asns" }, "router.inherits"],
  ["it has no addresses", { resources: [1, "10.0.0.0/8"] }, "extension.forbidden"],
  ["it has an extended key usage", { extensions: without(eku) }, "extension.missing"],
  [
    "which names BGPsec",
    { extensions: withExtension(eku, sequence([oid("2.5.29.37.0")])) },
    "router.key-purpose",
  ],
  ["its key is not RSA", { key: rsaKey() }, "router.public-key"],
  ["nor on another curve", { key: curveKey("P-384", 97) }, "router.public-key"],
  [
    "nor off the curve",
    { key: curveKey("P-256", 65, (spki) => spki.fill(1, 80)) },
    "router.public-key",
  ],
  ["its name may be UTF-8", { edit: utf8Subject }],
]);

const listing = (...names) => ({
  files: () => names.map((name) => ({ name, hash: Buffer.alloc(32) })),
});
rules(
  "RFC 9286",
  async (options) => (await ca.publish({ number: 1, ...listing("a.crl"), ...options })).manifest,
  [
    ["a name cannot climb", listing("../a.roa"), "manifest.file-name"],
    ["a name has one dot", listing("a.b.roa"), "manifest.file-name"],
    ["a name comes once", listing("a.roa", "a.roa"), "manifest.file-repeated"],
    [
      "a number has at most 20 octets",
      { number: 2n ** 159n, crl: { number: 1 } },
      "manifest.number",
    ],
    [
      "the certificate inherits",
      { manifest: { resources: "10.0.0.0/8" } },
      "manifest.ee-not-inherit",
    ],
    ["FC objects beside ROAs are a hazard", listing("a.for", "a.roa"), "manifest.fc-beside-roas"],
  ],
);
