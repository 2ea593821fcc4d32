import { join } from "node:path";
import type { Command } from "commander";
import { InputError, messageOf } from "../base/errors.js";
import { printable } from "../base/text.js";
import { formatTime, parseTime } from "../base/time.js";
import { layout } from "../issuer/publish/output.js";
import { dryRun, type Publication, publish } from "../issuer/publish/publish.js";
import { serveRepository } from "../issuer/publish/server.js";
import { readTopology } from "../issuer/topology/topology.js";
import { endpoint } from "../service/settings/kinds.js";
import { printChanges, reportDecision, showProgress } from "./issuer/report.js";
import { addTrialFlags, type TrialFlags, trialOptions } from "./issuer/trial.js";
import { complain } from "./messages.js";
import { stopSignal } from "./signals.js";

interface Flags extends TrialFlags {
  out: string;
  serve?: boolean;
  listen?: string;
  time?: string;
  rollKey?: boolean;
}

/** Gives the exit code. */
function report({ changes, decision, advanced, serial, renewAt, expires }: Publication): number {
  printChanges(changes);
  const code = reportDecision(decision);
  console.log(advanced ? `Published serial ${serial}.` : `Nothing to change in serial ${serial}.`);
  console.log(`Renewal is due from ${formatTime(renewAt)}, and needed by ${formatTime(expires)}.`);
  return code;
}

export function reportFailedPublication(error: unknown): void {
  complain(`${messageOf(error)} (the last publication stays)`);
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : printable(`'${text.replaceAll("'", "'\\''")}'`);
}

async function run(file: string, flags: Flags): Promise<void> {
  const { out, serve, listen, time, rollKey } = flags;
  if (out === "") throw new InputError("--out is empty; name a folder");
  if (listen !== undefined && !serve) throw new InputError("--listen goes with --serve");
  if (time !== undefined && serve) throw new InputError("--serve follows the clock; drop --time");
  const options = { ...trialOptions(flags), rollKey, onProgress: showProgress };
  if (flags.dryRun) {
    process.exitCode = reportDecision(await dryRun(readTopology(file), out, options), true);
    return;
  }
  const paths = layout(out);
  // With a database of its own, so that the check leaves a real cache's table alone.
  const dataDir = shellWord(join(out, "cache"));
  const validate = `pathlet validate --tal ${shellWord(paths.tal)} --data-dir ${dataDir}`;
  if (!serve) {
    const at = time === undefined ? undefined : parseTime(time);
    if (at !== undefined && (at < parseTime("2000-01-01") || at > parseTime("3000-01-01"))) {
      throw new InputError("--time must be from 2000 to 3000");
    }
    process.exitCode = report(await publish(readTopology(file), out, { ...options, time: at }));
    console.log(`To check it: ${validate} --mirror ${shellWord(paths.mirror)}`);
    return;
  }

  const server = await serveRepository(file, out, {
    ...options,
    listen: listen === undefined ? undefined : endpoint.read(listen, "."),
    onPublished: report,
    onError: reportFailedPublication,
  });
  const stopped = stopSignal();
  const address = endpoint.write({ host: server.address.address, port: server.address.port });
  const trust = `--https-ca ${shellWord(paths.httpsCa)} --allow-private-hosts --no-rsync`;
  console.log(`To check it: ${validate} ${trust}`);
  console.log(`Serving ${server.url} on ${address}, and following ${printable(file)}.`);
  await stopped;
  await server.close();
}

export function register(program: Command): void {
  const command = program
    .command("publish")
    .summary("issue a private RPKI, FC objects included, from one file")
    .description(
      "Issue ROAs, ASPAs, router certificates and FC objects under a trust anchor of your own. " +
        "Run it again after an edit, and daily to renew: only what must change does.",
    )
    .argument("<FILE>", "the topology, in TOML")
    .requiredOption("--out <DIR>", "where ta.tal, mirror, rrdp and the private keys go")
    .option("--serve", "stay running: serve RRDP over HTTPS, follow edits to FILE, and renew")
    .option(
      "--listen <HOST:PORT>",
      "where --serve listens (default: the RRDP URL's port, on loopback)",
    )
    .option("--time <TIME>", "issue as at this ISO 8601 time")
    .option("--roll-key", "give the CAs new keys, under the same anchor")
    .addHelpText(
      "after",
      `
A topology has a table for each AS:
  [AS64496]
  prefixes = ["192.0.2.0/24", "2001:db8::/32-48"]
  providers = [64500]          # also: customers, peers
  derive-intents = true        # or: intents = [{ previous = [0], nexthop = [64500] }]
  routers = { edge = "edge.csr", lab = "generate" }`,
    )
    .action(run);
  addTrialFlags(command);
}
