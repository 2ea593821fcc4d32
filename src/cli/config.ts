import { existsSync, statSync } from "node:fs";
import { type Command, Option } from "commander";
import { codeOf, InputError } from "../base/errors.js";
import { counted, printable } from "../base/text.js";
import { loadScope } from "../engine/settings/scope.js";
import { engineSettings } from "../engine/settings/settings.js";
import { loadSlurm } from "../payloads/slurm/index.js";
import { RtrServer } from "../rtr/server.js";
import { convertSettings } from "../service/settings/converted.js";
import { channelsOf, incidentSettings } from "../service/settings/incidents.js";
import type { Scalar } from "../service/settings/kinds.js";
import {
  cacheOptions,
  httpAccess,
  httpCredentials,
  rtrOptions,
} from "../service/settings/options.js";
import {
  defaultSettings,
  type GivenAt,
  keyOf,
  type SettingName,
  type Settings,
  schema,
  settingGroups,
  settingNames,
  writeSetting,
} from "../service/settings/schema.js";
import type { TableKind } from "../service/settings/table-kind.js";
import { type TableName, tableKinds, tableNames } from "../service/settings/tables.js";
import { complain } from "./messages.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";

/** JSON's strings, numbers and booleans are TOML's too, but for one character. */
function tomlOf(value: Scalar | readonly Scalar[]): string {
  if (Array.isArray(value)) return `[${value.map(tomlOf).join(", ")}]`;
  return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
}

function tablesOf(name: TableName, settings: Settings): string[] {
  const kind: TableKind<unknown> = tableKinds[name];
  return settings[name].map((table) => {
    const lines = Object.entries(kind.write(table)).flatMap(([key, value]) =>
      value === undefined ? [] : `${key} = ${tomlOf(value)}`,
    );
    return [`[[${kind.heading}]]`, ...lines].join("\n");
  });
}

function line(name: SettingName, settings: Settings, place: string | undefined): string {
  const { repeatable, kind } = schema[name];
  const items = writeSetting(name, settings[name]);
  const value = repeatable ? items : items[0];
  // Its URLs are printed as tables, which cannot stand beside a key of the same name.
  if (value === undefined || name === "notify")
    return `# ${keyOf(name)} = ${kind.choices?.join("|") ?? kind.placeholder}`;
  return `${keyOf(name)} = ${tomlOf(value)}${place ? `  # from ${printable(place)}` : ""}`;
}

function asToml(settings: Settings, givenAt: GivenAt): string {
  const groups = Object.entries(settingGroups).map(([group, names]) => {
    const lines = names.map((name) => line(name, settings, givenAt[name]));
    return [`## ${group}`, ...lines].join("\n");
  });
  const all = { ...settings, channels: channelsOf(settings) };
  return [...groups, ...tableNames.flatMap((name) => tablesOf(name, all))].join("\n\n");
}

/** Whether it can be written is left open, since the cache may run as another user. */
function checkDataDir(path: string): void {
  try {
    if (statSync(path).isDirectory()) return;
  } catch (error) {
    if (codeOf(error) !== "ENOTDIR") return;
  }
  throw new InputError(`the data directory ${path} is not a directory`);
}

/** Reads the files as `serve` would, but takes no lock and no port, so it works beside one. */
async function checkFiles(settings: Settings): Promise<void> {
  checkDataDir(settings.dataDir);
  const edited = [settings.exceptionsFile ?? []].flat().filter((it) => existsSync(it));
  loadSlurm([...settings.slurm, ...edited]).warnings.forEach(complain);
  const options = cacheOptions(settings);
  loadScope(options, engineSettings(options), complain);
  httpCredentials(settings);
  httpAccess(settings);
  incidentSettings(settings);
  await new RtrServer(rtrOptions(settings)).close();
}

function convert(path: string): void {
  const { program, settings, unmatched } = convertSettings(path);
  const all = { ...defaultSettings(), ...settings };
  const lines = settingNames
    .filter((name) => name in settings)
    .map((name) => line(name, all, undefined));
  const notes = unmatched.map((it) => `# ${printable(it)}`);
  if (notes.length > 0) lines.push("", "# These have no match:", ...notes);
  console.log([`# From ${printable(path)}, as ${program} reads it.`, ...lines].join("\n"));
  if (notes.length > 0)
    complain(`${counted(notes.length, "key")} found no match; the comments say why`);
}

async function config(
  { check, from }: { check?: boolean; from?: string },
  command: Command,
): Promise<void> {
  if (from !== undefined) return convert(from);
  const { settings, givenAt, warnings } = await loadSettings(command);
  warnings.forEach(complain);
  if (!check) console.log(asToml(settings, givenAt));
  await checkFiles(settings);
}

export function register(program: Command): void {
  const command = program
    .command("config")
    .summary("print and check the effective settings")
    .description(
      "Print the settings that `serve` would use, as TOML, and check them and the files they name.",
    )
    .option("--check", "print nothing but faults")
    .addOption(
      new Option("--from <FILE>", "print ours for a configuration of Routinator or FORT").conflicts(
        ["check", "config", ...settingNames],
      ),
    )
    .addHelpText(
      "after",
      `
Each flag is also a variable and a key of the file: --data-dir, PATHLET_DATA_DIR, data-dir.
A flag beats a variable, which beats the file.

Examples:
  pathlet config > pathlet.toml
  pathlet config --from /etc/routinator/routinator.conf > pathlet.toml
  pathlet config --check --config pathlet.toml`,
    )
    .action(config);
  addConfigFlag(command);
  addSettingFlags(command, settingNames);
}
