import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { test } from "node:test";
import { inspectObject } from "#pathlet/objects/inspect";
import { corpus } from "../support/corpus.js";
import { assertPkijsAgrees } from "../support/second-opinion.js";

const objects = readdirSync(corpus("objects"), { recursive: true })
  .filter((path) => /\.[a-z]{3}$/.test(path))
  .map((path) => {
    const [name, bytes] = [basename(path), readFileSync(corpus("objects", path))];
    return { name, bytes, inspection: inspectObject(bytes, { name }) };
  });

test("our decoder and pkijs agree, field by field, on objects from several CA implementations", () => {
  assert.equal(objects.length, 47);
  for (const { name, bytes, inspection } of objects) assertPkijsAgrees(name, bytes, inspection);
});

test("apart from their age, only the objects with a known fault have an error", () => {
  const oldAspa = "aspa.version der.malformed";
  const errors = objects.flatMap(({ name, inspection }) => {
    const found = inspection.findings.filter(
      ({ severity, code }) => severity === "error" && !/expired|stale/.test(code),
    );
    return found.length > 0 ? [[name, found.map(({ code }) => code).join(" ")]] : [];
  });
  assert.deepEqual(Object.fromEntries(errors), {
    "aspa-bm.asa": `cms.signing-time-missing ${oldAspa}`,
    "BAD-profile-13-no-signingtime-aspa-rpkimancer.asa": `cms.signing-time-missing ${oldAspa}`,
    "BAD-profile-13-AS211321-profile-13.asa": oldAspa,
    "BAD-profile-15-APNIC-rpki-aspa-demo-AS1000.asa": "aspa.version",
    "BAD-profile-15-rpki-commons-propertytest-sample-implicit-tag.asa":
      "extension.missing aspa.version",
    // Its content is good, but its certificate names no CRL (RFC 6487 §4.8.6).
    "GOOD-profile-15-rpki-commons-propertytest-sample.asa": "extension.missing",
    "6C76EDB2225D11E286C4BD8F7A2F2747.roa": "cms.attribute-forbidden",
    "c6938fc00af6496d9d4e6e2d876e4b4811887b60f4f1bc9cd0b3cdb7c57c6d5e.sig":
      "cms.signing-time-missing",
    "router.cer": "router.too-many-as-numbers",
  });
});

test("a BER wrapper is accepted with a warning", () => {
  const { findings } = objects.find(({ name }) => name === "example-ripe.roa").inspection;
  assert.equal(findings.find(({ code }) => code === "cms.ber").severity, "warning");
});
