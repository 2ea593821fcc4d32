import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { counted, printable } from "../base/text.js";
import { Cache } from "../cache/cache.js";
import { checkSelection } from "../cache/exports.js";
import { describeLoss } from "../cache/health.js";
import type { CacheStatus, RefreshReport } from "../cache/status.js";
import { everyAnchorFailed } from "../cache/validated.js";
import { type FormatName, formats } from "../payloads/formats/index.js";
import { kindNames, kinds } from "../payloads/kinds/index.js";
import { noPayloads } from "../payloads/payloads.js";
import { buildSnapshot, countPayloads, type Snapshot } from "../payloads/snapshot.js";
import { createLogger } from "../service/logger.js";
import { cacheOptions } from "../service/settings/options.js";
import { settingGroups } from "../service/settings/schema.js";
import { databasePath } from "../store/database.js";
import { type Output, openOutput } from "./output.js";
import { type ProgressLine, startProgress } from "./progress.js";
import { addSelectionFlags, type SelectionFlags, selectionOf } from "./selection-flags.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";
import { tuneForOneRun } from "./v8-flags.js";

interface Flags extends SelectionFlags {
  export?: Target[];
  format: FormatName;
  output?: string;
  maxLoss?: number;
}

/** Without a file, standard output. */
interface Target {
  format: FormatName;
  file: string | undefined;
}

function addTarget(text: string, all: Target[] = []): Target[] {
  const [, format = "", file] = /^([^=]*)=(.+)$/s.exec(text) ?? [];
  if (Object.hasOwn(formats, format)) return [...all, { format: format as FormatName, file }];
  const names = Object.keys(formats).join(", ");
  throw new InputError(`--export: "${text}" is not FORMAT=FILE, with a format among ${names}`);
}

function targetsOf({ format, output: file, export: more = [] }: Flags, command: Command): Target[] {
  const isImplied = file === undefined && command.getOptionValueSource("format") === "default";
  const targets = more.length > 0 && isImplied ? more : [{ format, file }, ...more];
  const places = targets.map(({ file = "-" }) =>
    file === "-" ? "standard output" : resolve(file),
  );
  const twice = places.find((place, index) => places.indexOf(place) < index);
  if (twice) throw new InputError(`two outputs would go to ${twice}`);
  return targets;
}

function summary(snapshot: Snapshot, status: CacheStatus, { seconds }: RefreshReport): string[] {
  const counts = countPayloads(snapshot);
  const parts = kindNames.map((name) => kinds[name].describeCount(counts[name]));
  const lines = [`${parts.slice(0, -1).join(", ")} and ${parts.at(-1)} in ${seconds.toFixed(1)} s`];
  const failing = status.repositories.filter((it) => it.state === "failing").length;
  if (failing > 0)
    lines.push(`${counted(failing, "repository", "repositories")} could not be fetched`);
  const fetching = status.repositories.filter((it) => it.state === "fetching").length;
  if (fetching > 0)
    lines.push(`${counted(fetching, "repository", "repositories")} took too long to wait for`);
  for (const severity of ["error", "warning"]) {
    const codes = status.findings.filter((it) => it.severity === severity);
    if (codes.length === 0) continue;
    const total = codes.reduce((sum, it) => sum + it.count, 0);
    const commonest = codes.sort((a, b) => b.count - a.count).slice(0, 3);
    const list = commonest.map((it) => `${it.code} (${it.count})`).join(", ");
    lines.push(`${counted(total, severity)}: ${list}${codes.length > 3 ? " and others" : ""}`);
  }
  return lines;
}

function say(line: string): void {
  console.error(printable(line));
}

/** What to write, if anything, and the faults that make the exit code 1. */
function outcomeOf(
  cache: Cache,
  report: RefreshReport,
  flags: Flags,
): { snapshot?: Snapshot; isEmpty?: boolean; faults: string[] } {
  const { trustAnchors, vrpCounts, health, upstream } = cache.status();
  const failedAnchors = trustAnchors.filter(({ ok }) => !ok);
  const faults = failedAnchors.map(
    ({ name, error }) => `trust anchor ${name} gave nothing: ${error}`,
  );
  if (report.error !== null) return { faults: [...faults, `the refresh failed: ${report.error}`] };

  // A cache that is down still has the table that last good states give, and we print that.
  const snapshot = (cache.table ?? cache.withheld)?.snapshot;
  const allFailed = everyAnchorFailed(trustAnchors, upstream !== null);
  if (!snapshot || allFailed || health.reasons[0]?.code === "no-payloads") {
    if (!allFailed) faults.push("no trust anchor gave a payload: all have failed or run out");
    return { snapshot: buildSnapshot(noPayloads, cache.now()), isEmpty: true, faults };
  }
  const { maxLoss = Infinity } = flags;
  const losses = vrpCounts.filter(
    ({ vrps, highest }) => highest - vrps > (highest * maxLoss) / 100,
  );
  for (const loss of losses)
    faults.push(`${describeLoss(loss)}, which is more than --max-loss ${maxLoss}%`);
  return { snapshot: losses.length > 0 ? undefined : snapshot, faults };
}

function percentage(text: string): number {
  const [, digits] = /^(\d+(?:\.\d+)?)%?$/.exec(text) ?? [];
  if (Number(digits) <= 100) return Number(digits);
  throw new InputError(`--max-loss: "${text}" is not a percentage from 0 to 100`);
}

async function validate(flags: Flags, command: Command): Promise<void> {
  const { settings, warnings } = await loadSettings(command);
  const logger = createLogger({ ...settings, logLevel: settings.logLevel ?? "warn" });
  for (const warning of warnings) logger.warn({}, warning);
  tuneForOneRun(!existsSync(databasePath(settings.dataDir)));
  const selection = selectionOf(flags);
  const outputs: (Target & { write: Output })[] = [];
  for (const target of targetsOf(flags, command)) {
    checkSelection(target.format, selection);
    outputs.push({ ...target, write: await openOutput(target.file) });
  }
  let progress: ProgressLine | undefined;
  const cache = await Cache.open({
    ...cacheOptions(settings),
    logger,
    once: true,
    onProgress: (update) => progress?.update(update),
  });
  try {
    progress = await startProgress();
    const report = await cache.refresh();
    progress?.stop();
    const status = cache.status();
    const { snapshot, isEmpty, faults } = outcomeOf(cache, report, flags);
    // An empty table on standard output comes with the exit code. In a file it would stand alone.
    const written = snapshot ? outputs.filter(({ file }) => !isEmpty || file === undefined) : [];
    if (snapshot && written.length > 0) {
      for (const { format, write } of written)
        await write(await cache.exports.write(format, snapshot, selection));
      summary(snapshot, status, report).forEach(say);
    }
    for (const fault of faults) say(`pathlet: ${fault}`);
    for (const { file } of outputs.filter((it) => it.file && !written.includes(it)))
      say(`pathlet: ${file} is left as it was`);
    if (faults.length > 0) process.exitCode = 1;
  } finally {
    await cache.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command("validate")
    .summary("fetch and validate once, and print the table")
    .description("Fetch and validate once, print the table, and exit.")
    .addOption(
      new Option("--format <FORMAT>", "what to print")
        .choices(Object.keys(formats))
        .default("json"),
    )
    .option("--output <FILE>", "replace this file, in one step, instead of printing")
    .option("--export <FORMAT=FILE>", "write this file too, or instead; repeatable", addTarget)
    .option(
      "--max-loss <PERCENT>",
      "write nothing if a trust anchor has lost more of its VRPs than this in the last day",
      percentage,
    )
    .addHelpText(
      "after",
      `
Examples:
  pathlet validate --format csv --output vrps.csv --max-loss 10
  pathlet validate --export json=rpki.json --export bird=bird.conf --export ccr=rpki.ccr
  pathlet validate --tal lab/ta.tal --mirror lab/mirror --data-dir lab/cache

The exit code is 1 if a trust anchor gave nothing, the refresh failed, or --max-loss was passed.`,
    )
    .action(validate);
  addConfigFlag(command);
  addSelectionFlags(command);
  addSettingFlags(command, [...settingGroups.Source, "historyDays", ...settingGroups.Logging]);
}
