import assert from "node:assert/strict";
import { test } from "node:test";
import { pathlet } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { specimenWorld } from "../support/specimens.js";

const world = await specimenWorld();
const [ta, ca, heir] = world.cas;
const save = (owner, name) => fileWith(owner.files.get(name), name);
const inspect = (...args) =>
  pathlet(["inspect", "--time", new Date(world.time * 1000).toISOString(), ...args]);
const pem = (label, bytes) =>
  `-----BEGIN ${label}-----\r\n${bytes.toString("base64").replace(/.{64}/g, "$&\r\n")}\r\n-----END ${label}-----\r\n`;

test("an object is shown readably, and says that its issuer was not checked", async () => {
  const { code, stdout } = await inspect(save(heir, "a.for"), save(ca, "a.roa"));
  assert.equal(code, 0);
  assert.match(stdout, /a.for: fc, valid on its own \(give --issuer/);
  assert.match(stdout, /intents +previous ASes 0, nexthop ASes 5 3, origin ASes \(any\)\n/);
  assert.match(stdout, /prefixes +10.0.0.0\/9, max length 32\n/);
});

test("--json gives an array in argument order, and the wrong --issuer gives exit code 1", async () => {
  const files = [save(ca, "r.cer"), save(ta, "ta.crl"), fileWith(world.tal, "ta.tal")];
  const { code, stdout } = await inspect(
    "--json",
    "--issuer",
    fileWith(pem("CERTIFICATE", ca.bytes)),
    ...files,
  );
  const answers = JSON.parse(stdout);
  assert.equal(code, 1);
  assert.deepEqual(
    answers.map(({ file, type, valid }) => [file, type, valid]),
    [
      [files[0], "router-certificate", true],
      [files[1], "crl", false],
      [files[2], "tal", true],
    ],
  );
  assert.deepEqual(answers[1].findings.at(-1), {
    code: "signature.invalid",
    severity: "error",
    message: "the signature does not verify with the issuer's key",
    reference: "RFC 6487 §7.2",
    uri: files[1],
  });
});

test("PEM is taken, and a file with no telling name is known by its content", async () => {
  const files = [
    fileWith(`Subject: a comment\n${pem("CERTIFICATE", ta.bytes)}`, "ta.pem"),
    fileWith(Buffer.from(`\uFEFF${pem("X509 CRL", ca.files.get("ca.crl"))}`, "utf16le"), "crl.pem"),
    fileWith(pem("CMS", ca.files.get("a.asa")), "a.asa"),
    fileWith(heir.files.get("a.for"), "download"),
  ];
  const { code, stdout } = await inspect("--json", ...files);
  assert.deepEqual(
    [code, JSON.parse(stdout).map(({ type }) => type)],
    [0, ["trust-anchor", "crl", "aspa", "fc"]],
  );
});

test("a file that is cut short still shows its ASN.1 outline", async () => {
  const { code, stdout } = await inspect(fileWith(ca.files.get("a.roa").subarray(0, 400), "a.roa"));
  assert.equal(code, 1);
  assert.match(stdout, /error: .* cut short \[der.malformed/);
  assert.match(stdout, /ASN.1 outline\n +SEQUENCE\n +OBJECT IDENTIFIER 1.2.840.113549.1.7.2\n/);
});

test("text from an object cannot drive the terminal", async () => {
  const { bytes } = await ca.child("odd", { commonName: "a\x1b[2J\nb" });
  const { stdout } = await inspect(fileWith(bytes, "odd.cer"));
  assert.match(stdout, /subject +CN=a\\u\{1b\}\[2J\\u\{a\}b\n/);
});

test("a missing file, or an issuer that is no certificate, is wrong usage", async () => {
  const missing = await inspect("no-such.roa");
  assert.deepEqual(
    [missing.code, missing.stderr],
    [2, "pathlet: cannot read no-such.roa: no such file\n"],
  );
  const issuer = await inspect("--issuer", save(ca, "a.roa"), save(ca, "a.roa"));
  assert.equal(issuer.code, 2);
  assert.match(issuer.stderr, /the issuer is not a certificate/);
});
