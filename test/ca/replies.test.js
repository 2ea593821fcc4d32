// A parent and a repository that misbehave.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { currentTime } from "#pathlet/base/time";
import { draftCrl, nameOfKey, signDraft } from "#pathlet/issuer/encoding/certificate";
import { caRole } from "#pathlet/issuer/encoding/extensions";
import { signObject } from "#pathlet/issuer/encoding/signed-object";
import { draftMessage } from "#pathlet/issuer/protocols/cms";
import { enrolledCa } from "../support/child-ca.js";
import { useClock } from "../support/clock.js";
import { rsaKey } from "../support/keys.js";
import { parentError, parentReply, repositoryError, repositoryReply } from "../support/registry.js";

const clock = useClock();
const shared = await enrolledCa({ after }, { clock });
await shared.sync();
const { identity } = shared.registry;

const edited =
  (from, to) =>
  async ({ apply }) =>
    (await apply()).replace(from, to);

/** `fieldsFor` gets the signer's serial, and gives the fields of another CRL, or nothing for none. */
function withCrl(fieldsFor) {
  return async ({ apply }) => {
    const now = currentTime();
    const draft = await draftMessage(await apply(), identity, now);
    const fields = fieldsFor(draft.certificates[0].serialNumber.toBigInt(), now);
    const { key = identity.key } = fields ?? {};
    const usual = { number: 1, thisUpdate: now - 60, nextUpdate: now + 60, revoked: [] };
    const crl = draftCrl({ key, commonName: nameOfKey(key.id) }, { ...usual, ...fields });
    await signDraft(crl, key);
    if (fields) draft.crls = [crl];
    else delete draft.crls;
    return signObject(draft, identity.messageKey);
  };
}

async function altered({ apply, sign }) {
  const bytes = await sign(await apply());
  bytes.write('recipient="chile"', bytes.indexOf('recipient="child"'));
  return bytes;
}

const signedAt =
  (offset) =>
  async ({ apply, sign }) =>
    sign(await apply(), identity, currentTime() + offset);

const faults = {
  "is altered": [altered, /its signature does not verify/],
  "is signed by a stranger": [
    async ({ apply, sign }) => sign(await apply(), { key: rsaKey(), messageKey: rsaKey() }),
    /is not signed under the identity/,
  ],
  "is our own request": [({ bytes }) => bytes, /is not signed under the identity/],
  "has no CRL": [withCrl(() => undefined), /it has no CRL/],
  "has a stranger's CRL": [
    withCrl(() => ({ key: rsaKey() })),
    /its CRL is not from its signer's issuer/,
  ],
  "has a stale CRL": [withCrl((_, now) => ({ nextUpdate: now - 30 })), /its CRL ran out/],
  "has a revoked signer": [
    withCrl((serial, now) => ({ revoked: [{ serial, revokedAt: now }] })),
    /is revoked/,
  ],
  "is older than the last": [signedAt(-300), /before the last reply, so it may be a replay/],
  "has a signer that ran out": [signedAt(-2000), /its signer's certificate ran out/],
  "is from the future": [signedAt(1200), /in the future; check both clocks/],
  "is from another sender": [
    edited('sender="parent"', 'sender="x"'),
    /from x to child, not from parent to child/,
  ],
  "is for another child": [
    edited('recipient="child"', 'recipient="x"'),
    /from parent to x, not from/,
  ],
  "has another version": [edited('version="1"', 'version="2"'), /its version is not 1/],
  "answers another request": [
    edited("list_response", "issue_response"),
    /does not answer our request/,
  ],
  "lacks a set of resources": [
    edited(/resource_set_ipv4="[^"]*"/, ""),
    /lacks the attribute resource_set_ipv4/,
  ],
  "declares an entity": [
    edited(/^/, '<!DOCTYPE a [<!ENTITY b "c">]>'),
    /a document type is not allowed/,
  ],
  "is nested deeply": [() => parentReply("list_response", "<a>".repeat(100)), /nested too deeply/],
  "is a web page": [() => Buffer.from("<html>Log in</html>"), /it is not a CMS message/],
  "is an HTTP error": [
    () => ({ status: 400, body: '{"msg":"Unknown child"}' }),
    /HTTP status 400 \("Unknown child"\); ask its operator/,
  ],
  "is a redirect": [() => ({ status: 307, body: "" }), /HTTP status 307/],
  "is too large": [() => Buffer.alloc(70_000_000), /larger than the limit/],
};

for (const [fault, [reply, reason]] of Object.entries(faults)) {
  test(`a parent's reply that ${fault} is refused, and nothing is withdrawn`, async () => {
    const before = shared.registry.held;
    shared.registry.tamper = (exchange) => (exchange.type === "list" ? reply(exchange) : undefined);
    const { failures } = await shared.trySync();
    assert.equal(failures.length, 1);
    assert.match(failures[0], /^the parent at http/);
    assert.match(failures[0], reason);
    assert.equal(shared.registry.held, before);
  });
}

test("each error of a repository is named, and the change is published later", async () => {
  shared.edit("[64500]", "[64501]");
  for (const [reply, reason] of [
    [repositoryError("permission_failure"), /refuses with permission_failure: it does not let us/],
    [repositoryError("bad_cms_signature"), /check both clocks/],
    [repositoryError("no_object_matching_hash"), /is another CA publishing there/],
    [repositoryError("other_error"), /it has failed of itself/],
    [repositoryReply(""), /does not answer our request/],
  ]) {
    shared.registry.tamper = ({ type }) => (type === "publish" ? reply : undefined);
    const { failures, changes } = await shared.trySync();
    assert.match(failures[0], reason);
    assert.deepEqual([changes, shared.status().published], [[], false]);
  }
  shared.registry.tamper = undefined;
  await shared.sync();
  assert.equal(shared.status().published, true);
});

test("each error code of a parent says what to do, and 1104 and 1204 are acted on", async (t) => {
  const ca = await enrolledCa(t, { clock });
  async function refused(status) {
    ca.registry.tamper = ({ type }) => (type === "issue" ? parentError(status) : undefined);
    return (await ca.trySync()).failures[0];
  }
  for (const status of [1101, 1102, 1103, 1201, 1202, 1203, 2001])
    assert.match(
      await refused(status),
      new RegExp(`refuses with error ${status}: it .*; (ask|tell|the next)`),
    );
  assert.match(await refused(9), /RFC 6492 has no such code/);
  const { key } = ca.status().classes[0];
  await refused(1204);
  assert.notEqual(ca.status().classes[0].key, key);
  await refused(1104);
  ca.registry.tamper = undefined;
  assert.match(
    (await ca.trySync()).failures[0],
    /has yet to issue the certificate that it scheduled/,
  );
  assert.equal(ca.registry.held.size, 0);
  clock.pass(86_400);
  await ca.sync();
  assert.equal(ca.registry.held.size, 10);
});

test("a certificate for another key or other URIs is not used", async (t) => {
  const ca = await enrolledCa(t, { clock });
  const elsewhere = { directory: "rsync://x/y/", manifestUri: "rsync://x/y/z.mft" };
  for (const [misissue, reason] of [
    [{ spki: rsaKey().spki }, /in the class "main" is not for our key/],
    [{ role: caRole(elsewhere) }, /has other URIs than we asked for/],
    [{ role: [] }, /is invalid: /],
  ]) {
    ca.registry.misissue = misissue;
    assert.match((await ca.trySync()).failures[0], reason);
    assert.equal(ca.registry.held.size, 0);
  }
});
