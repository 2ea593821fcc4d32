// Runs one suite, or the test files that are named. Options go to Node's test runner, which in
// Node 20 takes no globs, and would run the support files as tests.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join, sep } from "node:path";

/** The folders of each. All other tests are the suite "unit". */
const suites = {
  service: ["ca", "cache", "cli", "fetch", "history", "incidents", "monitor"],
  stress: ["stress"],
  corpus: ["corpus"],
  interop: ["interop"],
  packages: ["packages"],
  image: ["image"],
};
const suiteOf = (file) =>
  Object.keys(suites).find((name) => suites[name].includes(file.split(sep)[0])) ?? "unit";

function filesOf(name) {
  if (name.endsWith(".js")) return [name];
  const files = readdirSync(import.meta.dirname, { recursive: true }).filter(
    (file) => file.endsWith(".test.js") && suiteOf(file) === name,
  );
  if (files.length === 0) throw new Error(`"${name}" is neither a suite nor a test file`);
  return files.sort().map((file) => join(import.meta.dirname, file));
}

const args = process.argv.slice(2);
const options = args.filter((it) => it.startsWith("--"));
const files = args.filter((it) => !it.startsWith("--")).flatMap(filesOf);
if (files.length === 0) throw new Error("name a test file, such as test/der/der.test.js");

const reporter = options.some((it) => it.startsWith("--test-reporter"))
  ? []
  : ["--test-reporter=spec"];
const flags = ["--test", ...reporter, "--test-concurrency=2", "--test-timeout=900000"];
const { status } = spawnSync(process.execPath, [...flags, ...options, ...files], {
  stdio: "inherit",
});
process.exitCode = status ?? 1;
