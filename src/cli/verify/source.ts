/** Where `verify`, `audit` and `fcbgp sign` get their table. None fetches or validates the RPKI itself. */
import { statSync } from "node:fs";
import { type Command, Option } from "commander";
import { InputError, messageOf } from "../../base/errors.js";
import { readInputFile } from "../../base/text.js";
import { currentTime, formatTime } from "../../base/time.js";
import type { Export } from "../../payloads/import.js";
import { countRecords, type Payloads } from "../../payloads/payloads.js";
import { buildSnapshot, type Snapshot } from "../../payloads/snapshot.js";
import type { Settings } from "../../service/settings/schema.js";
import { currentTable } from "../../verify/table.js";
import { publicUrl } from "../cache-client.js";
import { warn } from "../messages.js";
import {
  addConfigFlag,
  addSettingFlags,
  loadSettings,
  settingsFromFlags,
} from "../setting-flags.js";
import type { StoredIn } from "./earlier.js";
import { timeFlag } from "./flags.js";

export interface Table {
  /** With the exceptions of --slurm. */
  snapshot: Snapshot;
  /** Without them; only if there are any. */
  before: Snapshot | undefined;
  /** Where it is from, and how old. */
  description: string;
  /** Only if it is from a data directory. */
  stored?: StoredIn | undefined;
}

/** Payloads, and where they are from. */
type Loaded = [Export & Pick<StoredIn, "unfiltered">, name: string];

export function addAtFlag(command: Command): void {
  const option = new Option("--at <TIME>", "use the table that was served then, from the history");
  command.addOption(option.argParser(timeFlag).conflicts(["upstream", "time"]));
}

export function addSourceFlags(command: Command): void {
  addSettingFlags(command, ["dataDir", "upstream", "time", "slurm"]);
  command.optionsGroup("Source:");
  addConfigFlag(command);
}

/** Whether any flag of `addSourceFlags` is given. */
export function namesTable(command: Command): boolean {
  const settings = Object.values(settingsFromFlags(command));
  return settings.some((value) => value !== undefined) || command.opts().config !== undefined;
}

/** Another cache's export at a URL. The engine's modules load only when one is asked for. */
async function download(url: string, settings: Settings, now: number): Promise<Loaded> {
  const upstream = (await import("../../engine/upstream.js")).openUpstream(url, settings);
  try {
    const { payloads, builtAt, warnings } = await upstream.poll(now);
    warnings.forEach(warn);
    return [{ payloads: payloads!, builtAt }, publicUrl(url)];
  } catch (error) {
    throw new InputError(`cannot use ${publicUrl(url)}: ${messageOf(error)}`);
  } finally {
    await upstream.close();
  }
}

/** An export that does not say when it was made is dated by its file. */
async function readFile(path: string): Promise<Loaded> {
  const { readExport } = await import("../../payloads/import.js");
  const { payloads, builtAt, warnings } = readExport(readInputFile(path), path);
  warnings?.forEach(warn);
  return [{ payloads, builtAt: builtAt ?? Math.floor(statSync(path).mtimeMs / 1000) }, path];
}

async function readStored(dataDir: string): Promise<Loaded> {
  const { readStoredPayloads } = await import("../../cache/stored-table.js");
  const [stored, name] = [readStoredPayloads(dataDir), `the table in ${dataDir}`];
  const failedAnchors = stored.trustAnchors.filter((anchor) => !anchor.ok);
  if (failedAnchors.length > 0 && failedAnchors.length === stored.trustAnchors.length) {
    throw new InputError(`no trust anchor gave anything to ${name}: ${failedAnchors[0]!.error}`);
  }
  for (const anchor of failedAnchors)
    warn(`${name} lacks the trust anchor ${anchor.name}: ${anchor.error}`);
  const lost = stored.atLastSuccess - countRecords(stored.payloads);
  if (lost > 0)
    warn(
      `${lost} of the ${stored.atLastSuccess} payloads of ${name} have run out since its last refresh`,
    );
  return [stored, name];
}

export async function loadTable(command: Command): Promise<Table> {
  // A cache's own upstream and exceptions have already gone into the table that it stored.
  const { upstream, slurm: slurmFiles, dataDir } = settingsFromFlags(command);
  if (upstream !== undefined && dataDir !== undefined) {
    throw new InputError("--upstream and --data-dir each name a table; give one of them");
  }
  const { settings } = await loadSettings(command);
  const { at } = command.opts<{ at?: number }>();
  if (at !== undefined) {
    const { payloads, snapshot, description } = (await import("./earlier.js")).tableAt(
      settings.dataDir,
      at,
    );
    const earlier = {
      snapshot,
      before: undefined,
      description,
      stored: { dataDir: settings.dataDir, now: at },
    };
    // As at time 0: whatever was served then counts, whichever expiry it was recorded with.
    return slurmFiles ? withExceptions(earlier, payloads, slurmFiles, 0) : earlier;
  }
  const now = settings.time ?? currentTime();
  const [stored, name] = await (upstream === undefined
    ? readStored(settings.dataDir)
    : /^https?:/i.test(upstream)
      ? download(upstream, settings, now)
      : readFile(upstream));
  let table: ReturnType<typeof currentTable>;
  try {
    table = currentTable(stored, name, now);
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(`${error.message} with --time`, { code: error.code })
      : error;
  }
  table.warnings.forEach(warn);
  const description = `${name}, validated at ${formatTime(table.snapshot.builtAt)}`;
  const { unfiltered } = stored;
  const place = upstream === undefined ? { dataDir: settings.dataDir, now, unfiltered } : undefined;
  const current = { snapshot: table.snapshot, before: undefined, description, stored: place };
  return slurmFiles ? withExceptions(current, stored.payloads, slurmFiles, now) : current;
}

async function withExceptions(
  table: Table,
  payloads: Payloads,
  files: readonly string[],
  now: number,
): Promise<Table> {
  const { applySlurm, loadSlurm } = await import("../../payloads/slurm/index.js");
  const slurm = loadSlurm(files, now);
  const before = table.snapshot;
  const snapshot = buildSnapshot(applySlurm(payloads, slurm), now, before.builtAt);
  const known = new Set(before.findings.map(({ message }) => message));
  const findings = snapshot.findings.map(({ message }) => message).filter((it) => !known.has(it));
  [...slurm.warnings, ...findings].forEach(warn);
  return { ...table, snapshot, before, description: `${table.description}, with local exceptions` };
}
