/** Where `verify` and `audit` get their table. Neither fetches or validates the RPKI itself. */
import type { Command } from "commander";
import { InputError } from "../../errors.js";
import { type Export, readExport } from "../../payloads/import.js";
import { buildSnapshot, type Snapshot } from "../../payloads/snapshot.js";
import { printable, readInputFile } from "../../text.js";
import { currentTime, formatTime } from "../../time.js";
import { currentTable } from "../../verify/table.js";
import {
  addConfigFlag,
  addSettingFlags,
  loadSettings,
  settingsFromFlags,
} from "../settings/load.js";
import { ask, publicUrl } from "./remote.js";

export interface Table {
  /** With the exceptions of --slurm. */
  snapshot: Snapshot;
  /** Without them; only if there are any. */
  before: Snapshot | undefined;
  /** Where it is from, and how old. */
  description: string;
}

export function addSourceFlags(command: Command): void {
  addSettingFlags(command, ["dataDir", "upstream", "time", "slurm"]);
  command.optionsGroup("Source:");
  addConfigFlag(command);
}

export function warn(message: string): void {
  console.error(`pathlet: warning: ${printable(message)}`);
}

async function readPayloads(
  upstream: string | undefined,
  dataDir: string,
): Promise<[Export, name: string]> {
  if (upstream === undefined) {
    const { readStoredPayloads } = await import("../../cache/stored-table.js");
    return [readStoredPayloads(dataDir), `the table in ${dataDir}`];
  }
  const remote = /^https?:/i.test(upstream);
  const name = remote ? publicUrl(upstream) : upstream;
  return [readExport(remote ? await ask(upstream) : readInputFile(upstream), name), name];
}

export async function loadTable(command: Command): Promise<Table> {
  // A cache's own upstream and exceptions have already gone into the table that it stored.
  const { upstream, slurm: slurmFiles, dataDir } = settingsFromFlags(command);
  if (upstream !== undefined && dataDir !== undefined) {
    throw new InputError("--upstream and --data-dir each name a table; give one of them");
  }
  const { settings } = await loadSettings(command);
  const now = settings.time ?? currentTime();
  const [stored, name] = await readPayloads(upstream, settings.dataDir);
  let table: ReturnType<typeof currentTable>;
  try {
    table = currentTable(stored, name, now);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${error.message} with --time`) : error;
  }
  table.warnings.forEach(warn);
  const description =
    stored.builtAt === undefined ? name : `${name}, validated at ${formatTime(stored.builtAt)}`;
  if (!slurmFiles) return { snapshot: table.snapshot, before: undefined, description };

  const { applySlurm, loadSlurm } = await import("../../payloads/slurm/index.js");
  const slurm = loadSlurm(slurmFiles);
  const snapshot = buildSnapshot(applySlurm(stored.payloads, slurm), now, stored.builtAt);
  const findings = snapshot.findings.map((finding) => finding.message);
  [...slurm.warnings, ...findings.filter((it) => !table.warnings.includes(it))].forEach(warn);
  return { snapshot, before: table.snapshot, description: `${description}, with local exceptions` };
}
