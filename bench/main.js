import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { formatRow, heading } from "./report.js";

const benchmarks = {
  cold: "./cold.js",
  refresh: "./refresh.js",
  scale: "./scale.js",
  routers: "./rtr-routers.js",
  restart: "./rtr-restart.js",
  history: "./history.js",
  fcbgp: "./fcbgp.js",
  audit: "./audit.js",
  bmp: "./bmp.js",
  compare: "./compare.js",
};

const usage = `Usage: npm run bench -- [${Object.keys(benchmarks).join("|")}]... [options]

Runs Pathlet and each installed peer in turns, checks that they agree, and prints medians.
Nothing is fetched but from loopback. With no arguments: "cold", on a small tree issued on the spot.

  --tal FILE|DIR --mirror DIR   cold: the repositories to validate; a peer works on a copy
  --tree DIR                    refresh: DIR/https.tal and DIR/rrdp, with serials 1 and 2
  --churn N                     refresh: how many refreshes with churn to add (default 0)
  --table FILE                  routers, restart: another cache's JSON, plain or .bz2
  --mrt FILE                    audit: a further dump to measure
  --runs N                      how many turns each (default 3)`;

const text = { type: "string" };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    tal: text,
    mirror: text,
    tree: text,
    churn: text,
    table: text,
    mrt: text,
    runs: text,
    help: { type: "boolean" },
  },
});
const names = positionals.length > 0 ? positionals : ["cold"];
const options = { ...values, runs: Number(values.runs ?? 3), churn: Number(values.churn ?? 0) };
const wrong =
  names.some((name) => !benchmarks[name]) ||
  !(options.runs >= 1) ||
  !values.tal !== !values.mirror ||
  (names.includes("refresh") && !values.tree);

if (values.help || wrong) {
  console.error(usage);
  process.exitCode = values.help ? 0 : 2;
} else {
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n\n${heading}`);
  for (const name of names) {
    const { default: run } = await import(benchmarks[name]);
    for (const result of await run(options)) console.log(formatRow(result));
  }
}
