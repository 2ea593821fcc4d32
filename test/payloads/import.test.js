import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { decompressWhole } from "#pathlet/base/compression";
import { readExport } from "#pathlet/payloads/import";
import { snapshotFromExport } from "#pathlet/verify/from-export";
import { pathlet, serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { linesOf } from "../support/tables.js";

const roas = [{ asn: 64496, prefix: "192.0.2.0/24", maxLength: 24 }];
const gzipped = gzipSync(JSON.stringify({ roas }));
/** The bare array, since Node cannot write bzip2. */
const bzipped = Buffer.from(
  "QlpoOTFBWSZTWbuWUl0AABCfgBAF9TAABAAKI+NcSiAAUKAAaAAAij1PU2oNlGnqNNPTUPZ2rcwNECYbgSik5GgyJS0wWkZWdqtFjjMYe8DFPxdyRThQkLuWUl0=",
  "base64",
);
const read = (data) => readExport(Buffer.from(data), "up.json");
const expected = linesOf(read(JSON.stringify({ roas })).payloads);

test("an export may be a bare array, or compressed", () => {
  assert.equal(expected.length, 1);
  for (const data of [Buffer.from(JSON.stringify(roas)), gzipped, bzipped]) {
    assert.deepEqual(linesOf(read(data).payloads), expected);
    assert.deepEqual(linesOf(snapshotFromExport(data)), expected);
  }
});

test("a long bare array is read whole, and a fault in it has its line", () => {
  const many = Array.from({ length: 3000 }, (_, asn) =>
    JSON.stringify({ ...roas[0], asn, roas: [] }),
  );
  const text = `[\n${many.join(",\n")}\n]`;
  assert.equal(linesOf(read(text).payloads).length, 3000);
  assert.throws(() => read(text.replace(":2900,", ":-1,")), /line 2902: .* \(at \[2900\].asn\)/);
  assert.throws(() => read(`${text}[]`), /text follows the end/);
});

test("a compressed export that is cut, too large or of another format is refused", () => {
  assert.throws(() => read(gzipped.subarray(0, 30)), /up.json: its gzip stream is cut short/);
  assert.throws(() => read(bzipped.subarray(0, 50)), /up.json: its bzip2 stream is cut short/);
  assert.throws(
    () => read(Buffer.from("28b52ffd00", "hex")),
    /up.json: it is compressed with zstd/,
  );
  for (const data of [gzipped, bzipped]) {
    assert.throws(() => decompressWhole(data, "up", 20), /more than the limit of 20 bytes/);
  }
});

test("obsolete ASPAs bring a warning, in a replica's log and from verify", async (t) => {
  const withAspas = (ipv4) => JSON.stringify({ roas, provider_authorizations: { ipv4, ipv6: [] } });
  assert.deepEqual(read(withAspas([])).warnings, []);
  const file = fileWith(gzipSync(withAspas([{ customer_asid: 1, providers: [2] }])), "up.json.gz");
  const [replica, { code, stderr }] = await Promise.all([
    serve(t, ["--upstream", file]),
    pathlet(["verify", "192.0.2.0/24", "64496", "--upstream", file]),
  ]);
  assert.equal(code, 0);
  assert.match(stderr, /warning: the ASPAs in "provider_authorizations" of \S+ are passed over/);
  assert.equal((await replica.logged("provider_authorizations")).level, "warn");
  await replica.ready();
  assert.equal((await replica.json("/rpki.json")).roas.length, 1);
});

test("an expiry in quotes and a null trust anchor are read as meant", () => {
  const payloads = (more) => read(JSON.stringify([{ ...roas[0], ...more }])).payloads;
  assert.deepEqual(
    payloads({ expires: "1900000000", ta: null }),
    payloads({ expires: 1900000000 }),
  );
});
