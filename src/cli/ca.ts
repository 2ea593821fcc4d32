import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { counted, printable } from "../base/text.js";
import { currentTime } from "../base/time.js";
import { readAuthorities } from "../fetch/http/authorities.js";
import { connectCa, initCa, requestFiles } from "../issuer/ca/enrol.js";
import { readState } from "../issuer/ca/state.js";
import { statusOf } from "../issuer/ca/status.js";
import { leaveCa, rollCa, type SyncReport, syncCa } from "../issuer/ca/sync.js";
import { endpoint, integer } from "../service/settings/kinds.js";
import { describeDue, describeRoll, describeStatus } from "./issuer/ca-status.js";
import { printChanges, reportDecision, showProgress } from "./issuer/report.js";
import { addTrialFlags, type TrialFlags, trialOptions } from "./issuer/trial.js";
import { complain, warn } from "./messages.js";
import { stopSignal } from "./signals.js";
import { readFlag } from "./verify/flags.js";

interface Flags {
  dir: string;
}

interface ConnectFlags extends Flags {
  parent?: string;
  repository?: string;
  httpsCa?: string[];
  allowPrivateHosts?: boolean;
}

interface SyncFlags extends Flags, TrialFlags {
  serve?: boolean;
  listen?: string;
  interval?: number;
}

const DAY = 86_400;
const DEFAULT_LISTEN = "127.0.0.1:8324";
const DEFAULT_INTERVAL = 600;

function secondsFlag(least: number, most: number): (text: string) => number {
  return (text) => readFlag((it) => integer("SECONDS", least, most).read(it, ""), text);
}

function folderFlag(text: string): string {
  if (text === "") throw new InputError("--dir is empty; name a folder");
  return text;
}

async function init({ dir, handle }: Flags & { handle: string }): Promise<void> {
  await initCa(dir, handle);
  const { child, publisher } = requestFiles(dir);
  console.log(
    `Give ${printable(child)} to the parent, and ${printable(publisher)} to the repository.`,
  );
  console.log('Then give their responses to "pathlet ca connect".');
}

async function connect({
  dir,
  httpsCa = [],
  allowPrivateHosts = false,
  ...files
}: ConnectFlags): Promise<void> {
  if (!files.parent && !files.repository && httpsCa.length === 0 && !allowPrivateHosts)
    throw new InputError("give --parent FILE, --repository FILE, or both");
  const given = { ...files, httpsCa: httpsCa.flatMap(readAuthorities), allowPrivateHosts };
  const { parent, repository } = await connectCa(dir, given, warn);
  const { child, publisher } = requestFiles(dir);
  if (parent)
    console.log(
      printable(`The parent is ${parent.parentHandle}, which calls this CA ${parent.childHandle}.`),
    );
  else console.log(`A parent is still needed: give it ${printable(child)}.`);
  if (repository) console.log(printable(`This CA publishes under ${repository.base}.`));
  else {
    const offer = parent?.offersRepository ? ", and the parent offers to be it" : "";
    console.log(`A repository is still needed${offer}: give it ${printable(publisher)}.`);
  }
}

/** Gives the exit code. */
function report(
  { changes, decision, failures, warnings, state }: SyncReport,
  isDryRun = false,
): number {
  const status = statusOf(state, currentTime());
  printChanges(changes);
  warnings.forEach(warn);
  const code = reportDecision(decision, isDryRun);
  for (const failure of failures) if (failure !== decision.failure) complain(failure);
  if (!isDryRun)
    for (const line of [...status.classes.flatMap(describeRoll), ...describeDue(status)])
      console.log(line);
  return failures.length > 0 ? 2 : code;
}

async function sync(file: string, flags: SyncFlags): Promise<void> {
  const { dir, serve, listen, interval } = flags;
  const options = { ...trialOptions(flags), onProgress: showProgress };
  if (!serve) {
    if (listen !== undefined || interval !== undefined)
      throw new InputError("--listen and --interval go with --serve");
    process.exitCode = report(await syncCa(dir, file, options), flags.dryRun);
    return;
  }
  const { serveCa } = await import("../service/ca.js");
  const stopped = stopSignal();
  const service = await serveCa(dir, file, {
    ...options,
    listen: endpoint.read(listen ?? DEFAULT_LISTEN, "."),
    interval: interval ?? DEFAULT_INTERVAL,
    onSynced: report,
    onError: complain,
  });
  console.log(
    `Serving /metrics and /healthz on ${service.address}, and following ${printable(file)}.`,
  );
  await stopped;
  await service.close();
}

function status({ dir, json }: Flags & { json?: boolean }): void {
  const found = statusOf(readState(dir), currentTime());
  console.log(json ? JSON.stringify(found, null, 2) : describeStatus(found).join("\n\n"));
  if (found.problems.length > 0) process.exitCode = 1;
}

async function roll({ dir, staging }: Flags & { staging: number }): Promise<void> {
  process.exitCode = report(await rollCa(dir, staging));
}

async function leave({ dir, yes }: Flags & { yes?: boolean }): Promise<void> {
  const objects = counted(Object.keys(readState(dir).objects).length, "object");
  if (!yes)
    throw new InputError(
      `this withdraws ${objects}, and has this CA's keys revoked; give --yes to go on`,
    );
  const failures = await leaveCa(dir);
  failures.forEach(complain);
  if (failures.length > 0) throw new InputError('run "pathlet ca leave" again to finish');
  console.log("All is withdrawn, and the keys are revoked.");
}

export function register(program: Command): void {
  const ca = program
    .command("ca")
    .summary("be a CA in the real RPKI, under a parent")
    .description(
      "Issue FC objects, router certificates, ROAs and ASPAs under a parent (RFC 6492), " +
        "and publish them at a repository (RFC 8181).",
    );
  const command = (name: string, description: string): Command =>
    ca
      .command(name)
      .description(description)
      .requiredOption("--dir <DIR>", "where the CA keeps its keys and state", folderFlag);

  command("init", "make a CA, and write its requests for a parent and a repository")
    .requiredOption("--handle <NAME>", "what the CA calls itself")
    .action(init);
  command("connect", "take in the responses to those requests")
    .option("--parent <FILE>", "the parent's response")
    .option("--repository <FILE>", "the repository's response")
    .option(
      "--https-ca <FILE>",
      "a further certificate authority to trust for HTTPS, in PEM (repeatable)",
      (file, all: string[] = []) => [...all, file],
    )
    .option("--allow-private-hosts", "they may have loopback or private addresses")
    .action(connect);
  const syncing = command(
    "sync",
    "bring the certificates and the repository in line with a topology",
  )
    .argument("<FILE>", "the topology, as for publish")
    .option("--serve", "stay running: renew, and follow the parent and edits to FILE")
    .option("--listen <HOST:PORT>", `for /metrics and /healthz (default: ${DEFAULT_LISTEN})`)
    .option(
      "--interval <SECONDS>",
      `how often --serve asks the parent (default: ${DEFAULT_INTERVAL})`,
      secondsFlag(1, DAY),
    )
    .addHelpText(
      "after",
      "\nThe exit code is 1 if a change is held back for a route's sake, and 2 if something failed.",
    )
    .action(sync);
  addTrialFlags(syncing);
  command("status", "say what is published, until when, and what is due; exit with 1 on a problem")
    .option("--json", "print it as JSON")
    .action(status);
  command("roll", "start a key roll (RFC 6489), which later syncs finish")
    .option("--staging <SECONDS>", "how long the new key waits", secondsFlag(0, 30 * DAY), DAY)
    .action(roll);
  command("leave", "withdraw everything, and have the keys revoked")
    .option("--yes", "really do it")
    .action(leave);
}
