import assert from "node:assert/strict";
import {
  chmodSync,
  lstatSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openOutput } from "#pathlet/cli/output";
import { pathlet, sourceFlags } from "../support/cli.js";
import { scratch } from "../support/scratch.js";
import { writeUpstream } from "../support/service.js";
import { smallRpki } from "../support/small-rpki.js";
import { createWorld } from "../support/world.js";

const { written } = await smallRpki();
const validate = (args, options) =>
  pathlet(["validate", ...sourceFlags(written), ...args], options);

function existingFile() {
  const dir = scratch();
  const file = join(dir, "out");
  writeFileSync(file, "before");
  return { dir, file };
}

test("the table goes to standard output, a summary to standard error, and no server library loads", async () => {
  const report = 'process.on("exit", () => console.error(Object.keys(require.cache).join(" ")))';
  const preload = join(scratch(), "report.cjs");
  writeFileSync(preload, `if (require("node:worker_threads").isMainThread) ${report}`);
  const { code, stdout, stderr } = await validate(["--log-level", "error"], {
    env: { NODE_OPTIONS: `-r ${preload}` },
  });
  assert.equal(code, 0);
  assert.deepEqual(
    JSON.parse(stdout).roas.map((it) => it.prefix),
    ["192.0.2.0/24"],
  );
  assert.match(
    stderr,
    /^1 VRP, 1 router key, 1 ASPA and the intents of 1 AS in [\d.]+ s\n1 error: \S+revoked \(1\)\n/,
  );
  assert.match(stderr, /node_modules\/commander/);
  assert.doesNotMatch(stderr, /node_modules\/(fastify|pino|prom-client|ssh2|undici|cli-progress)/);
});

test("--output replaces the file behind a link, and keeps its mode", async () => {
  const { dir, file } = existingFile();
  chmodSync(file, 0o640);
  symlinkSync(file, join(dir, "link"));
  const { ino } = statSync(file);
  const { code, stdout } = await validate(["--format", "csv", "--output", join(dir, "link")]);
  assert.deepEqual([code, stdout], [0, ""]);
  assert.match(readFileSync(file, "utf8"), /^AS64496,192\.0\.2\.0\/24,24,ta,\d+$/m);
  assert.notEqual(statSync(file).ino, ino);
  assert.equal(statSync(file).mode & 0o777, 0o640);
  assert.ok(lstatSync(join(dir, "link")).isSymbolicLink());
  assert.deepEqual(readdirSync(dir), ["link", "out"]);
});

test("--output writes through a link whose file does not exist yet", async () => {
  const dir = scratch();
  symlinkSync("out", join(dir, "link"));
  await (await openOutput(join(dir, "link")))(["table"]);
  assert.equal(readFileSync(join(dir, "out"), "utf8"), "table");
  symlinkSync("loop", join(dir, "loop"));
  await assert.rejects(openOutput(join(dir, "loop")), /its links form a loop/);
});

test("a write that breaks off leaves the file as it was, and nothing beside it", async () => {
  const { dir, file } = existingFile();
  function* chunks() {
    yield "half";
    throw Object.assign(new Error("write"), { code: "ENOSPC" });
  }
  await assert.rejects((await openOutput(file))(chunks()), /cannot write .*out: the disk is full/);
  assert.deepEqual([readFileSync(file, "utf8"), readdirSync(dir)], ["before", ["out"]]);
  await assert.rejects(openOutput(join(dir, "no/out")), /its directory does not exist/);
  await assert.rejects(openOutput(`${dir}/no/`), /it is not the name of a file/);
  await assert.rejects(openOutput(""), /it is not the name of a file/);
  await assert.rejects(openOutput(dir), /it is a directory/);
});

test("a failed refresh does not pass off the stored table as its result", async () => {
  const upstream = writeUpstream({ roas: [{ asn: 1, prefix: "10.0.0.0/8", maxLength: 8 }] });
  const args = ["validate", "--upstream", upstream, "--data-dir", scratch()];
  assert.equal((await pathlet(args)).code, 0);
  rmSync(upstream);
  const { file } = existingFile();
  const { code, stderr } = await pathlet([...args, "--output", file]);
  assert.deepEqual([code, readFileSync(file, "utf8")], [1, "before"]);
  assert.match(stderr, /the refresh failed: .*rpki\.json.*\n.*out is left as it was/);
  assert.equal((await pathlet(args)).stdout, "");
});

test("a trust anchor that gives nothing makes the exit code 1; if all do, the file stays", async () => {
  const other = await (
    await createWorld({ name: "other", base: "rsync://other.test/repo/" })
  ).write();
  const { file } = existingFile();
  const alone = await pathlet([
    "validate",
    ...sourceFlags({ ...written, tal: other.tal }),
    "--output",
    file,
  ]);
  assert.deepEqual([alone.code, readFileSync(file, "utf8")], [1, "before"]);
  const { code, stderr } = await validate(["--tal", other.tal, "--output", file]);
  assert.equal(code, 1);
  assert.match(stderr, /pathlet: trust anchor other gave nothing: \S/);
  assert.equal(JSON.parse(readFileSync(file, "utf8")).roas.length, 1);
});

test("once everything has expired, the stored table is not printed", async () => {
  const dataDir = ["--data-dir", scratch()];
  assert.equal((await validate(dataDir)).code, 0);
  const { code, stdout } = await validate([...dataDir, "--time", "2040-01-01"]);
  assert.deepEqual([code, JSON.parse(stdout).roas], [1, []]);
});

test("wrong usage gives exit code 2", async () => {
  const { code, stderr } = await validate(["--format", "xml"]);
  assert.equal(code, 2);
  assert.match(stderr, /Allowed choices are json, csv/);
});
