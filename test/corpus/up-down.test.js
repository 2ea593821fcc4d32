// The set-up files and messages of the registries, Krill and rpkid.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { checkSigner, readIdentity, readMessage } from "#pathlet/issuer/protocols/cms";
import * as provisioning from "#pathlet/issuer/protocols/provisioning";
import * as publication from "#pathlet/issuer/protocols/publication";
import { readParentResponse, readRepositoryResponse } from "#pathlet/issuer/protocols/setup";
import { parseXml } from "#pathlet/issuer/protocols/xml";
import { formatResources } from "#pathlet/resources/ranges";
import { corpus } from "../support/corpus.js";

const read = (file) => readFileSync(corpus("up-down", file));
const IDENTITY = /(-id\.der|\.cer)$/;
const files = readdirSync(corpus("up-down"), { recursive: true }).filter((it) =>
  /\.(xml|der|ber|cer|1|3)$/.test(it),
);

/** Reads a file as what it says it is. A request is only unwrapped, since a child takes none. */
function contentOf(file) {
  if (IDENTITY.test(file)) return readIdentity(read(file));
  const xml = file.endsWith(".xml") ? read(file).toString() : readMessage(read(file)).xml;
  const { name, attributes, children } = parseXml(xml);
  const [parentHandle, childHandle, type] = ["sender", "recipient", "type"].map((it) =>
    attributes.get(it),
  );
  if (name.startsWith("parent")) return readParentResponse(xml);
  if (name === "repository_response") return readRepositoryResponse(xml);
  if (type === "reply") return publication.readReply(xml);
  if (type?.endsWith("_response"))
    return provisioning.readReply(xml, { parentHandle, childHandle });
  return type ?? readIdentity(children[0].bytes());
}

const refusals = [
  [/A971C/, /it has no CRL/],
  [/dtag-/, /it is base64 text/],
  [/-csr\.der/, /it is not a CMS message/],
  [/lacnic-invalid/, /from nobody to nobody.*it reports error 2001/],
  [/not-performed/, /error 1101 \("already processing request"\)/],
  [/error-reply/, /object_already_present for /],
];

test("each file is read, or refused for its fault", () => {
  assert.equal(files.length, 127);
  for (const file of files) {
    const [, reason] = refusals.find(([name]) => name.test(file)) ?? [];
    if (reason) assert.throws(() => contentOf(file), reason, file);
    else assert.ok(contentOf(file), file);
  }
});

test("replies verify under their senders' identities, as at the time of signing", () => {
  const identityIn = (file, reader) =>
    Buffer.from(reader(read(file).toString()).identity, "base64");
  const krill = {
    rfc6492: identityIn("krill-0.16/parent-response.xml", readParentResponse),
    rfc8181: identityIn("krill-0.16/repository-response.xml", readRepositoryResponse),
  };
  const check = (file, identity) => {
    const message = readMessage(read(file));
    checkSigner(message, identity, message.signingTime);
  };
  const replies = files.filter((it) => /^krill-0.16.*reply\.der/.test(it));
  assert.equal(replies.length, 19);
  for (const file of replies) check(file, krill[/rfc\d+/.exec(file)[0]]);
  check("krill/remote/apnic-list-response.der", read("krill/remote/apnic-id.der"));
  check("krill/remote/lacnic-valid.ber", read("krill/remote/lacnic-id.der"));
  check("krill/remote/ncc-response.ber", read("krill/remote/ncc-id.der"));
  assert.throws(() => check(replies[0], krill.rfc6492), /not signed under the identity/);
  // AFRINIC signed this in September 2022.
  assert.throws(
    () => check("rpki-rs/rfc6492/afrinic-response.der", read("rpki-rs/id_afrinic.cer")),
    /its CRL ran out at 2021-03-31/,
  );
});

test("the dialects give the right values", () => {
  const resourcesIn = (file) =>
    Object.values(formatResources(contentOf(file).classes[0].resources)).flat();
  assert.deepEqual(resourcesIn("rpki-rs/rfc6492/afrinic-response.der"), [
    "196.10.119.0/24",
    "AS37610",
  ]);
  assert.deepEqual(resourcesIn("krill-0.16/19-rfc6492-reply.der"), ["192.0.2.0/24", "AS64496"]);
  assert.equal(
    contentOf("krill/oob/apnic/repository.response.xml").base,
    "rsync://rpki.sub.apnic.net/repository/A91872ED0000/",
  );
  assert.equal(contentOf("krill/remote/arin-pre-rfc8183-parent-response.xml").childHandle, "Bob");
  assert.equal(contentOf("krill/remote/rpkid-parent-response-offer.xml").offersRepository, true);
  assert.equal(contentOf("krill/remote/rpkid-parent-response-referral.xml").referrals.length, 1);
});
