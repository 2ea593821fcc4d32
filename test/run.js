// Runs one suite. Node 20's test runner takes no globs, and would run the support files as tests.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join, sep } from "node:path";

const needMoreThanNode = ["corpus", "interop"];
const [suite, ...options] = process.argv.slice(2);
const suiteOf = (file) => needMoreThanNode.find((name) => file.startsWith(name + sep)) ?? "unit";
const files = readdirSync(import.meta.dirname, { recursive: true })
  .filter((file) => file.endsWith(".test.js") && suiteOf(file) === suite)
  .sort()
  .map((file) => join(import.meta.dirname, file));

if (files.length === 0) throw new Error(`no tests in the suite "${suite}"`);
const flags = ["--test", "--test-reporter=spec", "--test-concurrency=2", "--test-timeout=420000"];
const { status } = spawnSync(process.execPath, [...flags, ...options, ...files], {
  stdio: "inherit",
});
process.exitCode = status ?? 1;
