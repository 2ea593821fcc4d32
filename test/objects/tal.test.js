import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadTals } from "#pathlet/engine/settings/tals";
import { fileWith } from "../support/files.js";
import { scratch } from "../support/scratch.js";
import { generateKey, rsaKey } from "../support/world.js";

const uris = ["https://rpki.test/ta.cer", "rsync://rpki.test/repo/ta.cer"];
const spki = Buffer.from(rsaKey().spki);
const key = spki.toString("base64");
const clean = `${uris.join("\n")}\n\n${key.replace(/.{64}/g, "$&\n")}\n`;
const load = (content) => loadTals([fileWith(content, "lab.tal")]);

for (const [form, content] of Object.entries({
  "as RFC 8630 has it": clean,
  "with comments": `# Lab: é\n#\n${clean}# the end\n`,
  "with CRLF": clean.replaceAll("\n", "\r\n"),
  "with a byte-order mark": `\uFEFF${clean}`,
  "in UTF-16": Buffer.from(`\uFEFF${clean}`, "utf16le"),
  "in big-endian UTF-16": Buffer.from(`\uFEFF${clean}`, "utf16le").swap16(),
  "in UTF-16 without a mark": Buffer.from(clean, "utf16le"),
  "with one long key line and no final newline": `${uris.join("\n")}\n\n${key}`,
  "without the blank line": clean.replace("\n\n", "\n"),
  "indented, with trailing spaces": `\n${clean.replace(/^(.+)$/gm, "  $1 \t")}`,
})) {
  test(`a TAL is read ${form}`, () => {
    assert.deepEqual(
      load(content).map(({ file: _file, ...tal }) => tal),
      [{ name: "lab", uris, key: spki.subarray(24).toString("base64") }],
    );
  });
}

test("a bad TAL is refused with its place and the cause", async () => {
  const ec = Buffer.from((await generateKey("ec")).spki).toString("base64");
  for (const [content, reason] of [
    ["", /lab.tal: there is no URI/],
    [uris[0], /there is no key/],
    [key, /line 1: expected the certificate's rsync or HTTPS URI/],
    [clean.replace("https", "http"), /line 1: .* is not the rsync or HTTPS URI of a file/],
    [clean.replace("repo/ta.cer", "repo/"), /line 2: .* of a file/],
    [`${uris[0]}\n\n${key}\n${uris[1]}`, /line 4: a URI follows the key/],
    [`${uris[0]}\n\n-----BEGIN PUBLIC KEY-----`, /line 3: expected the key in base64/],
    [`${uris[0]}\n\n${key.slice(0, 200)}`, /the key is damaged or incomplete/],
    [`${uris[0]}\n\n${ec}`, /must be RSA-2048, not P-256/],
  ]) {
    assert.throws(() => load(content), reason);
  }
});

test("a directory gives its .tal files; equal names are told apart, and equal keys joined", () => {
  const dir = scratch();
  assert.throws(() => loadTals([dir]), /there is no .tal file in/);
  writeFileSync(join(dir, "lab.tal"), clean);
  writeFileSync(join(dir, "README"), "not a TAL");
  const other = fileWith(`${uris[1]}\n${Buffer.from(rsaKey().spki).toString("base64")}`, "lab.tal");
  const tals = loadTals([dir, other, fileWith(clean.replace("ta.cer", "more.cer"), "copy.tal")]);
  assert.deepEqual(
    tals.map((it) => [it.name, it.uris.length]),
    [
      ["lab", 3],
      ["lab-2", 1],
    ],
  );
});

test("the five registries are built in, each by HTTPS and rsync", () => {
  const tals = loadTals();
  assert.deepEqual(
    tals.map(({ name }) => name),
    ["afrinic", "apnic", "arin", "lacnic", "ripe"],
  );
  for (const tal of tals)
    assert.deepEqual(
      tal.uris.map((uri) => uri.split(":")[0]),
      ["https", "rsync"],
    );
});
