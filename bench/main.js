import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { formatRow, heading } from "./report.js";

const benchmarks = {
  cold: "./cold.js",
  refresh: "./refresh.js",
  churn: "./churn.js",
  scale: "./scale.js",
  routers: "./rtr-routers.js",
  restart: "./rtr-restart.js",
  replicas: "./replicas.js",
  startup: "./startup.js",
  history: "./history.js",
  fcbgp: "./fcbgp.js",
  audit: "./audit.js",
  bmp: "./bmp.js",
  incidents: "./incidents.js",
  plan: "./plan.js",
  compare: "./compare.js",
};

const usage = `Usage: npm run bench -- [${Object.keys(benchmarks).join("|")}]... [options]

Runs Pathlet and each installed peer in turns, checks that they agree, and prints medians.
Nothing is fetched but from loopback. With no arguments: "cold", on a small tree issued on the spot.

  --tal FILE|DIR --mirror DIR   cold: the repositories to validate; a peer works on a copy
  --tree DIR                    cold, refresh, churn: a tree that --issue has made
  --issue CAS                   first issue a tree with this many CAs there; 56000 is the global size
  --peer TEXT                   cold, refresh: only the peers whose names match, such as '9.7|Routinator'
  --routinator FILE             cold, refresh: this program is a peer too
  --evict                       cold: each run finds its files on the disk, and not in memory
  --churn N                     churn: how many refreshes (default 2000)
  --table FILE                  routers, restart, replicas, startup: another cache's JSON, plain or .bz2
  --mrt FILE                    audit: a further dump to measure
  --runs N                      how many turns each (default 3)`;

const text = { type: "string" };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    tal: text,
    mirror: text,
    tree: text,
    issue: text,
    peer: text,
    routinator: text,
    evict: { type: "boolean" },
    churn: text,
    table: text,
    mrt: text,
    runs: text,
    help: { type: "boolean" },
  },
});
const names = positionals.length > 0 ? positionals : ["cold"];
const options = { ...values, runs: Number(values.runs ?? 3), churn: Number(values.churn ?? 2000) };
const wrong =
  names.some((name) => !benchmarks[name]) ||
  !(options.runs >= 1 && options.churn >= 4) ||
  !values.tal !== !values.mirror ||
  ((names.includes("refresh") || names.includes("churn") || values.issue) && !values.tree) ||
  (values.issue && !(values.issue >= 1 && values.issue <= 56_000));

if (values.help || wrong) {
  console.error(usage);
  process.exitCode = values.help ? 0 : 2;
} else {
  if (values.issue) (await import("./tree.js")).issueTree(values.tree, Number(values.issue));
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n\n${heading}`);
  for (const name of names) {
    const { default: run } = await import(benchmarks[name]);
    for (const result of await run(options)) console.log(formatRow(result));
  }
}
