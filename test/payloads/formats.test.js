import assert from "node:assert/strict";
import { ECDH } from "node:crypto";
import { test } from "node:test";
import fc from "fast-check";
import Value from "typebox/value";
import { NEVER } from "#pathlet/base/time";
import { formats } from "#pathlet/payloads/formats/index";
import { readExport } from "#pathlet/payloads/import";
import { loadSlurm } from "#pathlet/payloads/slurm/index";
import { buildSnapshot } from "#pathlet/payloads/snapshot";
import { eachVrp } from "#pathlet/payloads/vrp-table";
import { fileWith, projectFile } from "../support/files.js";
import {
  anyTable,
  BUILT,
  linesOf,
  manyVrps,
  sample,
  snapshotFrom,
  testKeys,
} from "../support/tables.js";

const textOf = (name, ...args) => [...formats[name].write(...args)].join("");
const read = (text) => readExport(Buffer.from(text), "up.json");
const forTables = (check) =>
  fc.assert(
    fc.property(anyTable, (it) => check(snapshotFrom(it))),
    { seed: 2, numRuns: 30, examples: [[[]], [sample]] },
  );

for (const name of Object.keys(formats).filter((it) => !["bird-intents", "ccr"].includes(it))) {
  test(`${name} is as in its golden file`, () => {
    assert.equal(
      textOf(name, snapshotFrom(sample)),
      projectFile(`test/golden/exports/${name}.txt`),
    );
  });
}

test("a large table comes in chunks of about 64 kB", () => {
  const sizes = [...formats.json.write(snapshotFrom(manyVrps(3000)))].map((it) => it.length);
  assert.ok(sizes.length > 3 && sizes.slice(0, -1).every((it) => it > 65_000 && it < 66_000));
});

test("json and slurm fit their schemas, and the schemas refuse a wrong record", () => {
  for (const [name, file] of [
    ["json", "export"],
    ["slurm", "slurm"],
  ]) {
    const schema = JSON.parse(projectFile(`schemas/${file}.schema.json`));
    forTables((snapshot) =>
      assert.deepEqual([...Value.Errors(schema, JSON.parse(textOf(name, snapshot)))], []),
    );
    const wrong = textOf(name, snapshotFrom(sample)).replace("[64502]", "[]");
    assert.equal(Value.Check(schema, JSON.parse(wrong)), false);
  }
});

test("what json, routinator-json and slurm write is read back as the same table", () => {
  forTables((snapshot) => {
    const { payloads, builtAt } = read(textOf("json", snapshot));
    assert.equal(textOf("json", buildSnapshot(payloads, BUILT, builtAt)), textOf("json", snapshot));
    const routinator = read(textOf("routinator-json", snapshot));
    assert.deepEqual(
      linesOf(routinator.payloads),
      linesOf(snapshot).filter((it) => !it.startsWith("fc")),
    );
    assert.equal(routinator.builtAt, BUILT);
    assert.deepEqual(
      linesOf(loadSlurm([fileWith(textOf("slurm", snapshot))]).assertions),
      linesOf(snapshot),
    );
  });
});

test("Routinator's JSON leaves out the members that it is told to", () => {
  const text = textOf("routinator-json", snapshotFrom(sample), new Set(["vrps", "aspas"]));
  assert.deepEqual(Object.keys(JSON.parse(text)), ["metadata", "routerKeys"]);
});

test("a trust anchor's name stays text in every format", () => {
  const ta = '=cmd|"x",\n}; include "y';
  const snapshot = snapshotFrom(sample, { ta });
  assert.equal(JSON.parse(textOf("json", snapshot)).roas[0].ta, ta);
  for (const name of ["csv", "routinator-csv"]) {
    assert.ok(textOf(name, snapshot).includes(`,24,"'=cmd|""x"",\n}; include ""y"`));
  }
  for (const name of Object.keys(formats).filter((it) => /bird|bgpd/.test(it))) {
    assert.doesNotMatch(textOf(name, snapshot), /cmd/);
  }
});

test("an export with no times never expires, and members that we do not know are passed over", () => {
  const roa = { asn: "as1", prefix: "2001:DB8::/32", maxLength: 32, source: [] };
  const { payloads, builtAt } = read(JSON.stringify({ roas: [roa], aspas: null, spls: 1 }));
  const [{ expires, ta }] = eachVrp(payloads.vrps);
  assert.deepEqual(
    [linesOf(payloads), builtAt, expires, ta],
    [["2001:db8::/32-32 AS1"], undefined, NEVER, "unknown"],
  );
});

test("a large export, which is read in slices, gives the same table and the same faults", () => {
  const table = [...manyVrps(3000), ...sample].sort();
  const text = textOf("json", snapshotFrom(table, { ta: 'a"],{\\' }));
  const utf16 = Buffer.from(text, "utf16le");
  for (const it of [
    text,
    `\ufeff${text}`,
    utf16,
    text.replace("{", '{"x":{"roas":[1]},"y":"roas","z":[2],'),
  ]) {
    assert.deepEqual(linesOf(read(it).payloads), table);
  }
  assert.throws(
    () => read(text.replace("10.0.11.0/32", "10.0.11.0/33")),
    /line 2829: .* \(at roas\[2816\].prefix\)/,
  );
  const trailingComma = text.replace("}\n  ],", `}${" ".repeat(70_000)},],`);
  assert.throws(() => read(trailingComma), /not valid JSON: expected a value/);
});

const whole = textOf("json", snapshotFrom(sample));
const faults = [
  ["", /line 1: it is empty/],
  ["<html>502</html>", /line 1: not valid JSON: unexpected text/],
  [whole.slice(0, 400), /line 14: not valid JSON: it ends too soon/],
  [`${whole}{}`, /text follows the end/],
  ["[".repeat(100_000), /nested too deeply/],
  ["{}", /the member "roas" is missing/],
  [
    whole.replace("192.0.2.0", "192.0.2.1"),
    /line 13: 192.0.2.1\/24 has host bits set.* \(at roas\[0\].prefix\)/,
  ],
  [
    whole.replace('"maxLength":26', '"maxLength":23'),
    /line 14: the maximum length must be from 24 to 32, not 23/,
  ],
  [whole.replace("4200000000", "4294967296"), /"4294967296" is not an AS number/],
  [whole.replace('"expires":', '"expires":-'), /expected whole seconds/],
  [whole.replace("2027-01-15", "15.01.2027"), /line 3: .* is not an ISO 8601 time/],
  [whole.replace(testKeys[0].ski, "00"), /not a key identifier of 40 hex digits/],
  [whole.replace("[64500,64501]", "[]"), /the list is empty/],
  [whole.replace('"originASes":[64496]', '"originAses":[64496]'), /did you mean "originASes"/],
];
for (const [text, message] of faults) {
  test(`an export is refused whole: ${message.source}`, () => {
    assert.throws(() => read(text), { name: "InputError", message });
  });
}

test("an upstream's key that would end a router's session is left out alone, with a finding", () => {
  const { pubkey } = testKeys[0];
  const compressed = Buffer.concat([
    Buffer.from("3039301306072a8648ce3d020106082a8648ce3d030107032200", "hex"),
    ECDH.convertKey(
      Buffer.from(pubkey, "base64").subarray(26),
      "prime256v1",
      null,
      null,
      "compressed",
    ),
  ]);
  const others = linesOf(read(whole).payloads).filter((line) => !line.startsWith("key"));
  for (const odd of [
    compressed.toString("base64"),
    `${pubkey.slice(0, -2)}A=`,
    "A".repeat(90_000),
  ]) {
    const snapshot = buildSnapshot(read(whole.replace(pubkey, odd)).payloads, 0);
    assert.deepEqual(linesOf(snapshot), others);
    assert.deepEqual(
      snapshot.findings.map(({ code }) => code),
      ["router.public-key"],
    );
  }
});
