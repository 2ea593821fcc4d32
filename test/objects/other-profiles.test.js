// Each case breaks one rule, and must give that rule's finding and no other.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Null } from "asn1js";
import { inspectObject } from "#pathlet/objects/inspect";
import {
  entry,
  family,
  issueChecklist,
  issuePrefixList,
  issueTak,
  signedWithAddresses,
  signedWithAs,
  taKey,
} from "../support/other-objects.js";
import { asn1, contentTypes, createWorld, generateKey, rsaKey } from "../support/world.js";

const { sequence, integer, explicit, octets } = asn1;
const world = await createWorld();
const { ta } = world;
const inspect = ({ name, bytes }) =>
  inspectObject(bytes, { name, issuer: ta.bytes, time: world.time });

function rules(profile, issue, cases) {
  for (const [rule, options, ...codes] of cases) {
    test(`${profile}: ${rule}`, async () => {
      const { findings } = inspect(await issue(ta, options));
      assert.deepEqual(
        findings.map(({ code }) => code),
        codes,
      );
    });
  }
}

const current = taKey(ta.key);
const withCurrent = (options) => ({ members: [taKey(ta.key, options)] });
const versionZero = explicit(0, integer(0));

// biome-ignore format: a table reads best with one rule to a line
rules("RFC 9691", issueTak, [
  ["a TAK with all three keys is valid", { members: [current, explicit(0, taKey(rsaKey())), explicit(1, taKey(rsaKey()))] }],
  ["§2.1 the content type", { contentType: contentTypes.roa }, "cms.content-type"],
  ["§2.2.1 a comment has no line break", withCurrent({ comments: ["a\nb"] }), "tak.comment"],
  ["§2.2.1 a comment may be in any script", withCurrent({ comments: ["ключ"] })],
  ["§2.2.1 there is a URI", withCurrent({ uris: [] }), "tak.uris"],
  ["§2.2.1 it is rsync or HTTPS", withCurrent({ uris: ["http://rpki.test/ta.cer"] }), "tak.uris"],
  ["§2.2.1 a key is RSA", { members: [current, explicit(1, taKey(await generateKey("ec")))] }, "tak.public-key"],
  ["§2.2.2 version 1 is unknown", { members: [integer(1), current] }, "tak.version"],
  ["§2.2.2 DER omits version 0", { members: [integer(0), current] }, "tak.version"],
  ["§2.2.2 the predecessor comes first", { members: [current, explicit(1, current), explicit(0, current)] }, "der.malformed"],
  ["§2.3 the certificate inherits", { resources: "AS1" }, "tak.ee-not-inherit"],
  ["§2.3 the current key is the issuer's", { members: [taKey(rsaKey())] }, "tak.current-key"],
]);

const [ipv4, ipv6] = [family("0001", "10.0.0.0/8"), family("0002", "2001:db8::/32")];

// biome-ignore format: a table reads best with one rule to a line
rules("Prefix list", issuePrefixList, [
  ["both families are valid", { blocks: [ipv4, ipv6] }],
  ["so is none", { blocks: [] }],
  ["§2 the content type", { contentType: contentTypes.roa }, "cms.content-type"],
  ["§3.1 DER omits version 0", { first: [versionZero] }, "prefix-list.version"],
  ["§3 the AS is not 0", { asn: 0, resources: "AS0" }, "prefix-list.as-zero"],
  ["§3.3 IPv4 comes first", { blocks: [ipv6, ipv4] }, "prefix-list.address-family"],
  ["§3.3 a family comes once", { blocks: [ipv4, ipv4] }, "prefix-list.address-family"],
  ["§3.3 it has no SAFI", { blocks: [family("000101", "10.0.0.0/8")] }, "prefix-list.address-family"],
  ["§3 it has a prefix", { blocks: [family("0001")] }, "prefix-list.empty-family"],
  ["§3 a prefix fits its family", { blocks: [family("0001", "2001:db8::/48")] }, "der.malformed"],
  ["§3.3 addresses ascend", { blocks: [family("0001", "11.0.0.0/8", "10.0.0.0/8")] }, "prefix-list.order"],
  ["§3.3 so do lengths", { blocks: [family("0001", "10.0.0.0/9", "10.0.0.0/8")] }, "prefix-list.order"],
  ["§3.3 none repeats", { blocks: [family("0001", "10.0.0.0/8", "10.0.0.0/8")] }, "prefix-list.order"],
  ["§5 the certificate has AS numbers", { resources: [] }, "resources.missing", "prefix-list.ee-lacks-as-numbers"],
  ["§5 it holds the AS", { resources: "AS2" }, "prefix-list.as-not-held"],
  ["§5 it does not inherit", { resources: "inherit-asns" }, "prefix-list.ee-inherits"],
  ["§5 it has no addresses", { resources: ["AS1", "10.0.0.0/8"] }, "prefix-list.ee-has-addresses"],
]);

const withAddresses = (...blocks) => ({
  block: [signedWithAddresses(...blocks)],
  resources: ["10.0.0.0/8", "2001:db8::/32"],
});

// biome-ignore format: a table reads best with one rule to a line
rules("RFC 9323", issueChecklist, [
  ["a checklist signed with an AS is valid", {}],
  ["so is one signed with addresses", withAddresses(ipv4, ipv6)],
  ["§2 its certificate names no location", { extensions: (list) => list }, "extension.forbidden"],
  ["§4.1 DER omits version 0", { first: [versionZero] }, "checklist.version"],
  ["§4.2 it has resources", { block: [] }, "checklist.resources"],
  ["§4.2 they are not inherited", withAddresses(sequence([octets(Buffer.of(0, 1)), new Null()])), "checklist.resources"],
  ["§4.2.2 IPv4 comes first", withAddresses(ipv6, ipv4), "resources.not-canonical"],
  ["§4.2.2.1.1 a family has no SAFI", withAddresses(ipv4, family("000201", "2001:db8::/32")), "resources.address-family"],
  ["§4.2.2.1.2 prefixes are merged", withAddresses(family("0001", "10.0.0.0/9", "10.128.0.0/9")), "resources.not-canonical"],
  ["§4.3 the digest is SHA-256", { algorithm: "1.3.14.3.2.26" }, "checklist.digest-algorithm"],
  ["§4.4 there is an entry", { entries: [] }, "checklist.empty"],
  ["§4.4.1 a hash has its length", { entries: [entry("a", "a", "sha1")] }, "checklist.hash-length"],
  ["§4.4.1 a name is portable", { entries: [entry("../a")] }, "checklist.file-name"],
  ["§4.4.1 a name comes once", { entries: [entry("a", "1"), entry("a", "2")] }, "checklist.entry-repeated"],
  ["§4.4.1 so does a hash without one", { entries: [entry(), entry()] }, "checklist.entry-repeated"],
  ["§4.4.1 two names may share a hash", { entries: [entry("a"), entry("b"), entry()] }],
  ["§5 the certificate holds the AS", { block: [signedWithAs(2)] }, "checklist.not-held"],
  ["§5 and the addresses", { block: [signedWithAddresses(ipv4)] }, "checklist.not-held"],
  ["§5 it does not inherit the AS", { resources: "inherit-asns" }, "checklist.ee-inherits"],
  ["§5 nor any address", { ...withAddresses(ipv4), resources: ["10.0.0.0/8", "inherit-ipv6"] }, "checklist.ee-inherits"],
]);

test("a CA that has its issuer's name is not taken for a trust anchor", async () => {
  const { bytes } = await ta.child("namesake", { commonName: ta.commonName });
  const { type, valid } = inspectObject(bytes, { time: world.time });
  assert.deepEqual([type, valid], ["certificate", true]);
});
