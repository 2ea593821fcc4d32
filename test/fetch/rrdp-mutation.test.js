import assert from "node:assert/strict";
import { hash, randomBytes } from "node:crypto";
import { test } from "node:test";
import fc from "fast-check";
import { RrdpError } from "#pathlet/fetch/rrdp/error";
import { readNotification, stageFile } from "#pathlet/fetch/rrdp/files";
import { forMutations } from "../support/mutations.js";

const HASH = "ab".repeat(32);
const root = (name, body) =>
  `<${name} xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="a1" serial="7">\n${body}\n</${name}>\n`;
const publish = (content, uri = "rsync://h/m/a.roa") =>
  `<publish uri="${uri}">${content}</publish>`;

/** What a file stages, by name, when it arrives in pieces of this size. */
async function staged(text, { kind = "snapshot", size = 65536 } = {}) {
  const bytes = Buffer.from(text);
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
  const files = new Map();
  const staging = {
    held: (_, name) => (name === "old.roa" ? { hash: HASH, size: 1 } : undefined),
    add: (_, name, file) => !files.has(name) && Boolean(files.set(name, file.bytes)),
    change: (_, name, file) => files.set(name, file?.bytes),
  };
  await stageFile(
    chunks,
    kind,
    { session: "a1", serial: 7n, uri: "it", hash: hash("sha256", bytes) },
    staging,
  );
  return Object.fromEntries(files);
}

test("content reads the same however XML writes it, and wherever the stream is cut", () => {
  const forms = [
    "YWJjZGU=",
    "\r\n  YWJj\n\tZGU=\n",
    "YW&#74;j&#13;ZGU=",
    "YW<!-- > < -->Jj<![CDATA[ZG]]>U=",
    "YWJj<?x y?>ZGU=",
  ];
  const holds = async (content, size, lead) => {
    const body = `${publish(content)}<!-- <publish> -->\n<publish uri='rsync://h/m/b.roa' x=">"/>`;
    assert.deepEqual(await staged(lead + root("snapshot", body), { size }), {
      "a.roa": Buffer.from("abcde"),
      "b.roa": Buffer.alloc(0),
    });
  };
  const lead = fc.constantFrom("", '<?xml version="1.0" encoding="US-ASCII"?>\n');
  return fc.assert(
    fc.asyncProperty(fc.constantFrom(...forms), fc.integer({ min: 1, max: 300 }), lead, holds),
    { seed: 8182 },
  );
});

test("an object larger than one piece of decoding arrives whole", async () => {
  const bytes = randomBytes(1_000_001);
  const files = await staged(
    root("snapshot", publish(bytes.toString("base64").replace(/.{76}/g, "$&\n"))),
  );
  assert.ok(files["a.roa"].equals(bytes));
});

test("a file with an unsafe URI is passed over, and its neighbours stay", async () => {
  const body =
    publish("YQ==", "rsync://h/m/../../x.roa") + publish("YQ==", "file:///x.roa") + publish("YQ==");
  assert.deepEqual(Object.keys(await staged(root("snapshot", body))), ["a.roa"]);
});

for (const [fault, text, reason] of [
  [
    "a DOCTYPE",
    `<!DOCTYPE snapshot [<!ENTITY a "YQ==">]>${root("snapshot", publish("&a;"))}`,
    /DOCTYPE is not allowed/,
  ],
  ["an entity", root("snapshot", publish("&a;")), /undefined entity/],
  ["another namespace", root("snapshot", "").replace("rrdp", "other"), /not in the RRDP namespace/],
  ["another version", root("snapshot", "").replace('"1"', '"2"'), /malformed version/],
  ["another root", root("delta", ""), /root element is <delta>/],
  ["a second root", root("snapshot", "").repeat(2), /only one root/],
  ["nesting", root("snapshot", publish(publish(""))), /nested too deeply/],
  ["stray text", root("snapshot", "text"), /text outside a publish element/],
  [
    "a withdrawal",
    root("snapshot", `<withdraw uri="rsync://h/m/a.roa" hash="${HASH}"/>`),
    /unexpected <withdraw>/,
  ],
  ["a URI twice", root("snapshot", publish("YQ==").repeat(2)), /a.roa twice/],
  ["no URI", root("snapshot", "<publish/>"), /has no uri/],
  [
    "a tag without end",
    root("snapshot", `<publish uri="${"a".repeat(200_000)}`),
    /longer than the limit/,
  ],
  ...["YQ", "Y*==", "YQ==YQ==", "Y-_a"].map((it) => [
    `the base64 ${it}`,
    root("snapshot", publish(it)),
    /not base64/,
  ]),
]) {
  test(`a snapshot with ${fault} is refused`, () => assert.rejects(staged(text), reason));
}

const refusedClearly = (error) => assert.ok(error instanceof RrdpError, error);

test("a mutated notification is read, or refused clearly", () => {
  const reference = (name, more = "") =>
    `<${name} ${more} uri="https://h/${name}.xml" hash="${HASH}"/>`;
  const sample = root("notification", reference("snapshot") + reference("delta", 'serial="7"'));
  return forMutations([sample], (bytes) =>
    readNotification([bytes], "https://h/n.xml").then(
      ({ snapshot }) => assert.equal(new URL(snapshot.uri).origin, "https://h"),
      refusedClearly,
    ),
  );
});

for (const [kind, body] of [
  ["snapshot", publish("YWJj\n&#90;GU=") + publish("<![CDATA[YQ==]]>", "rsync://h/m/b.roa")],
  ["delta", `${publish("YWJjZGU=")}<withdraw uri="rsync://h/m/old.roa" hash="${HASH}"/>`],
]) {
  test(`a mutated ${kind} is staged, or refused clearly`, () =>
    forMutations([root(kind, body)], (bytes) =>
      staged(bytes, { kind, size: 97 }).catch(refusedClearly),
    ));
}
