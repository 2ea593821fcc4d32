/** The settings as a command's flags. */
import { type Command, Option } from "commander";
import {
  type Flags,
  type LoadedSettings,
  readFlags,
  readSettings,
} from "../service/settings/load.js";
import {
  keyOf,
  type SettingName,
  type Settings,
  schema,
  settingGroups,
  writeSetting,
} from "../service/settings/schema.js";

function flagsFor(name: SettingName): Option[] {
  const { kind, help, fallback, repeatable, offable } = schema[name];
  const key = keyOf(name);
  if (!kind.placeholder) {
    // The flag that restores the default is there to overrule a file or a variable.
    const [on, off] = [new Option(`--${key}`, help), new Option(`--no-${key}`, help)];
    return [on.hideHelp(fallback === true), off.hideHelp(fallback === false)];
  }
  const notes = [
    kind.choices?.join(", "),
    repeatable && "repeatable",
    offable && "or none",
    ...writeSetting(name, fallback).map((value) => `default ${value}`),
  ].filter(Boolean);
  const description = notes.length > 0 ? `${help} (${notes.join("; ")})` : help;
  const option = new Option(`--${key} <${kind.placeholder}>`, description);
  return [repeatable ? option.argParser((text, all: string[] = []) => [...all, text]) : option];
}

/** A command may have a flag of its own that is named like a setting, such as --local-as. */
const settingFlags = new WeakMap<Command, readonly SettingName[]>();

export function addSettingFlags(command: Command, names: readonly SettingName[]): void {
  settingFlags.set(command, [...(settingFlags.get(command) ?? []), ...names]);
  for (const [group, members] of Object.entries(settingGroups)) {
    for (const option of members.filter((name) => names.includes(name)).flatMap(flagsFor)) {
      command.addOption(option.helpGroup(`${group}:`));
    }
  }
}

export function addConfigFlag(command: Command): void {
  command.option("--config <FILE>", "read settings from this TOML file; see `pathlet config`");
}

function flagsOf(command: Command): Flags {
  const names = settingFlags.get(command) ?? [];
  const given = names.filter((name) => command.getOptionValueSource(name) === "cli");
  return Object.fromEntries(
    given.map((name) => [name, [command.getOptionValue(name)].flat().map(String)]),
  );
}

/** Only what the command line gives. */
export function settingsFromFlags(command: Command): Partial<Settings> {
  return readFlags(flagsOf(command));
}

export function loadSettings(command: Command): Promise<LoadedSettings> {
  return readSettings(flagsOf(command), command.opts<{ config?: string }>().config);
}
