/** `pathlet compare` on the real table, against only parsing the other's JSON. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { pathlet } from "../test/support/cli.js";
import { corpus } from "../test/support/corpus.js";
import { fileWith } from "../test/support/files.js";
import { scratch } from "../test/support/scratch.js";
import { row } from "./report.js";

const DIFFERENCES = 5000;

async function timed(work) {
  const start = performance.now();
  return [await work(), (performance.now() - start) / 1000];
}

export default async function ({ runs }) {
  const packed = readFileSync(corpus("exports/rpkiclient_summary_20250720T093135Z.json.bz2"));
  const document = JSON.parse(execFileSync("bzip2", ["-d"], { input: packed, maxBuffer: 2 ** 28 }));
  const dataDir = ["--data-dir", scratch()];
  const source = [
    "--upstream",
    fileWith(JSON.stringify(document)),
    "--time",
    document.metadata.buildtime,
  ];
  const stored = await pathlet(["validate", ...source, ...dataDir, "--output", "/dev/null"]);
  assert.equal(stored.code, 0, stored.stderr);
  for (let i = 0; i < DIFFERENCES / 2; i++) document.roas[250 * i].asn = 4_200_000_000 + i;
  const theirs = fileWith(JSON.stringify(document));
  const parse = ["-e", "JSON.parse(require('fs').readFileSync(process.argv[1], 'utf8'))", theirs];
  const turns = [];
  for (let turn = 0; turn < runs; turn++) {
    const [{ stdout }, ours] = await timed(() =>
      pathlet(["compare", theirs, ...dataDir, "--json"]),
    );
    assert.ok(JSON.parse(stdout).total > 0.9 * DIFFERENCES);
    turns.push([ours, (await timed(() => execFileSync(process.execPath, parse)))[1]]);
  }
  return [
    row(`two tables of ${document.roas.length} VRPs are compared`, "JSON.parse of one", "s", turns),
  ];
}
