import assert from "node:assert/strict";
import { test } from "node:test";
import { DerError } from "#pathlet/der/element";
import { inspectObject } from "#pathlet/objects/inspect";
import { readSignedObject } from "#pathlet/objects/signed-object";
import { signedTypes } from "#pathlet/objects/signed-types";
import { forMutations } from "../support/mutations.js";
import { issueChecklist, issuePrefixList, issueTak } from "../support/other-objects.js";
import { specimenWorld } from "../support/specimens.js";

const world = await specimenWorld();
const issued = world.cas.flatMap((ca) =>
  [...ca.files].map(([name, bytes]) => ({ name, bytes, issuer: ca.bytes })),
);

for (const issue of [issueTak, issuePrefixList, issueChecklist]) {
  const { name, bytes } = await issue(world.ta);
  issued.push({ name, bytes, issuer: world.ta.bytes });
}

for (const extension of ["cer", "crl", "mft", "roa", "asa", "for", "tak", "spl", "sig"]) {
  const samples = issued.filter(({ name }) => name.endsWith(extension));
  test(`a mutated .${extension} gives findings, or else says just what it said before`, () =>
    forMutations(
      samples.map(({ bytes }) => bytes),
      (bytes, original) => {
        const { name, issuer } = samples.find((it) => it.bytes.equals(original));
        const inspect = (input) => ({
          ...inspectObject(input, { name, issuer, time: world.time }),
          sha256: "",
        });
        const inspection = inspect(bytes);
        if (inspection.valid) assert.deepEqual({ ...inspection, findings: [] }, inspect(original));
        else assert.ok(inspection.findings.some(({ severity }) => severity === "error"));
      },
    ));
}

// A CA signs what it likes, so contents are also mutated alone, with no wrapper to stop them first.
for (const [type, { extension, decode, describe }] of Object.entries(signedTypes)) {
  const wrapped = issued.filter(({ name }) => name.endsWith(extension));
  const contents = wrapped.map(({ bytes }) => readSignedObject(bytes, assert.fail).content);
  const vcard = "BEGIN:VCARD\r\nVERSION:4.0\r\nFN:NOC\r\nEMAIL:noc@example.net\r\nEND:VCARD\r\n";
  test(`a mutated ${type} content is decoded, or refused as DER`, () =>
    forMutations(type === "ghostbusters" ? [vcard] : contents, (bytes) => {
      try {
        describe(decode(bytes, () => {}));
      } catch (error) {
        assert.ok(error instanceof DerError, error);
      }
    }));
}

test("a mutated TAL, PEM or nameless file is valid exactly when it has no error", async () => {
  const pem = `-----BEGIN CERTIFICATE-----\n${world.ta.bytes.toString("base64")}\n-----END CERTIFICATE-----\n`;
  for (const [name, samples] of [
    ["a.tal", [world.tal]],
    ["a", [pem, ...issued.map(({ bytes }) => bytes)]],
  ]) {
    await forMutations(samples, (bytes) => {
      const { valid, findings } = inspectObject(bytes, { name });
      assert.equal(valid, !findings.some(({ severity }) => severity === "error"));
    });
  }
});
