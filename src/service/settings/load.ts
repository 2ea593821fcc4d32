/** A flag beats a variable, which beats the file. A list is replaced whole, never merged. */
import { dirname, resolve } from "node:path";
import { InputError } from "../../base/errors.js";
import { loginVariables } from "../../base/login.js";
import type { TomlValue } from "../../base/toml.js";
import { checkSettings } from "./check.js";
import { foreignFlagHint } from "./foreign.js";
import { checkNames } from "./incidents.js";
import {
  defaultSettings,
  type GivenAt,
  keyOf,
  type SettingName,
  type Settings,
  schema,
  settingNames,
  variableOf,
} from "./schema.js";
import { type TableName, type TableSettings, tableKinds, tableNames } from "./tables.js";

/** The text of each setting that the command line gives. */
export type Flags = Partial<Record<SettingName, string[]>>;

export interface LoadedSettings {
  settings: Settings;
  givenAt: GivenAt;
  warnings: string[];
}

interface Item {
  text: string;
  place: string;
}

/** What one source says of one setting, still as text. */
interface Given {
  name: SettingName;
  place: string;
  items: Item[];
  /** Where its relative paths start. */
  base: string;
}

const CONFIG_VARIABLE = "PATHLET_CONFIG";
const testVariables = [
  "PATHLET_CORPUS",
  "PATHLET_MUTATIONS",
  "PATHLET_ORACLE_SEEDS",
  "PATHLET_PEERS",
  "PATHLET_REHEARSAL",
];

function givenAs(name: SettingName, place: string, texts: string[]): Given {
  return { name, place, items: texts.map((text) => ({ text, place })), base: "." };
}

function fromFlags(flags: Flags): Given[] {
  return settingNames.flatMap((name) => {
    const texts = flags[name];
    if (!texts) return [];
    const { kind, repeatable } = schema[name];
    const items = kind.commas && repeatable ? texts.flatMap((text) => text.split(",")) : texts;
    return givenAs(name, `--${keyOf(name)}`, items);
  });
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

/** `notify` is a list of URLs, or the heading of tables. */
function isTableList(entry: TomlValue): boolean {
  const isHeading = tableNames.some((name) => tableKinds[name].heading === entry.key);
  return isHeading && entry.list().some(({ value }) => value instanceof Map);
}

function fromFile(root: TomlValue): Given[] {
  const [path, keys] = [
    root.file,
    [...settingNames.map(keyOf), ...tableNames.map((it) => tableKinds[it].heading)],
  ];
  for (const [key, value] of root.entries()) {
    const hint = keys.includes(key) ? undefined : foreignFlagHint(`--${key}`);
    if (hint) value.fail(`unknown key "${key}": ${hint}`);
  }
  const table = root.table(keys);
  return settingNames.flatMap((name) => {
    const entry = table[keyOf(name)];
    if (!entry || isTableList(entry)) return [];
    const items = (schema[name].repeatable ? entry.list() : [entry]).map((item) => {
      const { value, line, key } = item;
      const place = `${path} line ${line}: ${key}`;
      if (typeof value !== "object") return { text: String(value), place };
      // The parser would take a time without a zone as local, where ours are UTC.
      return item.expected(value instanceof Date ? "text in quotes" : "a plain value");
    });
    return { name, place: `${path} line ${entry.line}`, items, base: dirname(resolve(path)) };
  });
}

function tablesIn(root: TomlValue): Partial<TableSettings> {
  const base = dirname(resolve(root.file));
  const lists = tableNames.map((name) => {
    const { heading } = tableKinds[name];
    const entry = root.entries().get(heading);
    const isSetting = settingNames.map(keyOf).includes(heading) && entry && !isTableList(entry);
    const tables = isSetting ? [] : (entry?.list() ?? []);
    const stray = tables
      .flatMap((table) => [...table.entries()])
      .find(([key]) => isStray(name, key));
    stray?.[1].fail(`"${stray[0]}" is not a key of [[${heading}]]; move it above the first table`);
    return [name, tables.map((table) => tableKinds[name].read(table, base))];
  });
  return Object.fromEntries(lists);
}

/** In TOML, all that follows a table's heading belongs to that table. */
function isStray(table: TableName, key: string): boolean {
  return !tableKinds[table].keys.includes(key) && settingNames.map(keyOf).includes(key);
}

function read({ name, items, base }: Given): unknown {
  const { kind, repeatable, offable } = schema[name];
  if (offable && items.length === 1 && items[0]!.text.toLowerCase() === "none") return [];
  const values = items.map(({ text, place }) => {
    try {
      if (text === "") throw new InputError("the value is empty");
      return kind.read(text, base);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${place}: ${error.message}`) : error;
    }
  });
  return repeatable ? values : values[0];
}

function valuesOf(givens: Given[]): Partial<Settings> {
  return Object.fromEntries(givens.map((given) => [given.name, read(given)]));
}

/** Only a warning, since others make such names too: Kubernetes does for a service "pathlet". */
async function unknownVariables(): Promise<string[]> {
  const known = [
    ...settingNames.map(variableOf),
    CONFIG_VARIABLE,
    ...loginVariables,
    ...testVariables,
  ];
  const unknown = Object.keys(process.env).filter(
    (it) => /^PATHLET_/.test(it) && !known.includes(it),
  );
  if (unknown.length === 0) return [];
  const { nearest } = await import("../../base/toml.js");
  return unknown.map((variable) => {
    const key = nearest(variable.slice("PATHLET_".length), settingNames.map(keyOf));
    const meant = settingNames.find((name) => keyOf(name) === key);
    return `${variable} is not a setting${meant ? `; did you mean ${variableOf(meant)}?` : ""}`;
  });
}

export function readFlags(flags: Flags): Partial<Settings> {
  return valuesOf(fromFlags(flags));
}

export async function readSettings(
  flags: Flags,
  configFile: string | undefined,
): Promise<LoadedSettings> {
  const file = configFile ?? (process.env[CONFIG_VARIABLE] || undefined);
  const root =
    file === undefined ? undefined : (await import("../../base/toml.js")).readTomlFile(file);
  const givens = [...(root ? fromFile(root) : []), ...fromVariables(), ...fromFlags(flags)];
  const settings = { ...defaultSettings(), ...valuesOf(givens), ...(root && tablesIn(root)) };
  const givenAt: GivenAt = Object.fromEntries(givens.map(({ name, place }) => [name, place]));
  // A timeout that is given alone is a hard deadline.
  if (givenAt.fetchTimeout && !givenAt.fetchMinRate) settings.fetchMinRate = 0;
  checkSettings(settings, givenAt);
  checkNames(settings);
  return { settings, givenAt, warnings: await unknownVariables() };
}
