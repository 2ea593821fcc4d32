import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { launch, pathlet, serve } from "../support/cli.js";
import { fileWith } from "../support/files.js";
import { exportFile } from "../support/routes.js";
import { scratch } from "../support/scratch.js";
import { slurmText } from "../support/slurm.js";
import { until } from "../support/until.js";

const upstream = exportFile({ vrps: [["192.0.2.0/24", 24, 64496]] });
const asserting = (asn, prefix) => fileWith(slurmText({ prefixAssertions: [{ asn, prefix }] }));

test("SIGHUP does not end a serve that has not yet read its settings", async (t) => {
  const none = ["--rtr", "none", "--rtr-fc", "none", "--http", "none"];
  const { child, output } = launch(["serve", "--upstream", upstream, ...none]);
  t.after(() => child.kill("SIGKILL"));
  const caught = () =>
    BigInt(`0x${/SigCgt:\s*(\w+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1]}`);
  const HANGS_UP = 1n;
  await until("it takes the signal", () => (caught() & HANGS_UP) !== 0n);
  assert.equal(output.stderr, "");
  child.kill("SIGHUP");
  await until("the start", () => output.stderr.includes("started") || child.signalCode);
  assert.equal(child.signalCode, null);
});

test("what-if fails a file that overlaps one in force, and compare takes a cache's address", async (t) => {
  const flags = [
    "--slurm",
    asserting(64497, "192.0.2.0/24"),
    "--routes",
    fileWith("192.0.2.128/25 64496\n"),
  ];
  const cache = await serve(t, ["--upstream", upstream, ...flags]);
  await cache.ready();
  const whatIf = (file) => pathlet(["what-if", file, "--cache", cache.url]);
  const refused = await whatIf(asserting(64496, "192.0.2.128/25"));
  assert.match(
    refused.stderr,
    /would refuse it as a further file: .*192.0.2.128\/25 overlaps 192.0.2.0\/24/,
  );
  assert.deepEqual([refused.code, (await whatIf(asserting(1, "10.0.0.0/8"))).code], [1, 0]);

  const dataDir = ["--data-dir", scratch()];
  await pathlet(["validate", "--upstream", upstream, ...dataDir]);
  const { code, stdout } = await pathlet(["compare", cache.url, ...dataDir]);
  assert.match(stdout, /AS64497/);
  assert.equal(code, 1);
});

test("a flag for one value that is given twice gets a warning, and one for a list does not", async () => {
  const twice = ["--refresh", "5", "--refresh", "6", "--watch", "1", "--watch", "2"];
  const { stdout, stderr } = await pathlet(["config", ...twice]);
  assert.equal(stderr, "pathlet: warning: --refresh is given more than once; the last counts\n");
  assert.match(stdout, /^refresh = 6/m);
});

test("an empty path in a paste is the router's own, unless a neighbour is named", async () => {
  const row = "*> 192.0.2.0/24     0.0.0.0                  0         32768 i";
  const verify = (...flags) =>
    pathlet([
      "verify",
      row,
      "--upstream",
      upstream,
      "--local-as",
      "64496",
      "--role",
      "customer",
      ...flags,
    ]);
  assert.equal((await verify()).code, 0);
  assert.match((await verify("--neighbor-as", "64500")).stdout, /aspa +INVALID +the path is empty/);
});
