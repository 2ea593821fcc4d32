/** A flag beats a variable, which beats the file. A list is replaced whole, never merged. */
import { dirname, resolve } from "node:path";
import { type Command, Option } from "commander";
import { InputError } from "../../errors.js";
import { checkSettings } from "./check.js";
import {
  defaultSettings,
  keyOf,
  type SettingName,
  type Settings,
  schema,
  settingGroups,
  settingNames,
  variableOf,
  writeSetting,
} from "./schema.js";

/** Where each setting that is not at its default was given: a flag, a variable, or a file's line. */
export type Origins = Partial<Record<SettingName, string>>;

interface Item {
  text: string;
  origin: string;
}

/** What one source says of one setting, still as text. */
interface Given {
  name: SettingName;
  origin: string;
  items: Item[];
  /** Where its relative paths start. */
  base: string;
}

const CONFIG_VARIABLE = "PATHLET_CONFIG";
const testVariables = ["PATHLET_CORPUS", "PATHLET_MUTATIONS"];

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

export function addSettingFlags(command: Command, names: readonly SettingName[]): void {
  for (const [group, members] of Object.entries(settingGroups)) {
    for (const option of members.filter((name) => names.includes(name)).flatMap(flagsFor)) {
      command.addOption(option.helpGroup(`${group}:`));
    }
  }
}

export function addConfigFlag(command: Command): void {
  command.option("--config <FILE>", "read settings from this TOML file; see `pathlet config`");
}

function givenAs(name: SettingName, origin: string, texts: string[]): Given {
  return { name, origin, items: texts.map((text) => ({ text, origin })), base: "." };
}

function fromFlags(command: Command): Given[] {
  return settingNames
    .filter((name) => command.getOptionValueSource(name) === "cli")
    .map((name) =>
      givenAs(name, `--${keyOf(name)}`, [command.getOptionValue(name)].flat().map(String)),
    );
}

/** An empty variable counts as unset, which is what an unfilled template leaves. */
function fromVariables(): Given[] {
  return settingNames.flatMap((name) => {
    const text = process.env[variableOf(name)]?.trim();
    if (!text) return [];
    const texts = schema[name].repeatable ? text.split(/\s*,\s*/) : [text];
    return givenAs(name, variableOf(name), texts);
  });
}

async function fromFile(path: string | undefined): Promise<Given[]> {
  if (path === undefined) return [];
  const { readTomlFile } = await import("../../toml.js");
  const table = readTomlFile(path).table(settingNames.map(keyOf));
  return settingNames.flatMap((name) => {
    const entry = table[keyOf(name)];
    if (!entry) return [];
    const items = (schema[name].repeatable ? entry.list() : [entry]).map((item) => {
      const { value, line, key } = item;
      const origin = `${path} line ${line}: ${key}`;
      if (typeof value !== "object") return { text: String(value), origin };
      // The parser would take a time without a zone as local, where ours are UTC.
      return item.expected(value instanceof Date ? "text in quotes" : "a plain value");
    });
    return { name, origin: `${path} line ${entry.line}`, items, base: dirname(resolve(path)) };
  });
}

function read({ name, items, base }: Given): unknown {
  const { kind, repeatable, offable } = schema[name];
  if (offable && items.length === 1 && items[0]!.text.toLowerCase() === "none") return [];
  const values = items.map(({ text, origin }) => {
    try {
      if (text === "") throw new InputError("the value is empty");
      return kind.read(text, base);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${origin}: ${error.message}`) : error;
    }
  });
  return repeatable ? values : values[0];
}

function valuesOf(givens: Given[]): Partial<Settings> {
  return Object.fromEntries(givens.map((given) => [given.name, read(given)]));
}

/** Only a warning, since others make such names too: Kubernetes does for a service "pathlet". */
async function unknownVariables(): Promise<string[]> {
  const known = [...settingNames.map(variableOf), CONFIG_VARIABLE, ...testVariables];
  const unknown = Object.keys(process.env).filter(
    (it) => /^PATHLET_/.test(it) && !known.includes(it),
  );
  if (unknown.length === 0) return [];
  const { nearest } = await import("../../toml.js");
  return unknown.map((variable) => {
    const key = nearest(variable.slice("PATHLET_".length), settingNames.map(keyOf));
    const meant = settingNames.find((name) => keyOf(name) === key);
    return `${variable} is not a setting${meant ? `; did you mean ${variableOf(meant)}?` : ""}`;
  });
}

/** Only what the command line gives. */
export function settingsFromFlags(command: Command): Partial<Settings> {
  return valuesOf(fromFlags(command));
}

export async function loadSettings(
  command: Command,
): Promise<{ settings: Settings; origins: Origins; warnings: string[] }> {
  const file =
    command.opts<{ config?: string }>().config ?? (process.env[CONFIG_VARIABLE] || undefined);
  const givens = [...(await fromFile(file)), ...fromVariables(), ...fromFlags(command)];
  const settings = { ...defaultSettings(), ...valuesOf(givens) };
  const origins: Origins = Object.fromEntries(givens.map(({ name, origin }) => [name, origin]));
  checkSettings(settings, origins);
  return { settings, origins, warnings: await unknownVariables() };
}
