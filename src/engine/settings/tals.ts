/** The trust anchors that the settings name, each with its constraints. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError, messageOf } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";
import { readTal } from "../../objects/tal.js";
import type { NamedTal } from "../../validation/anchor.js";
import { readConstraints } from "../../validation/constraints.js";
import { builtInTals } from "./built-in-tals.js";
import type { TalOptions } from "./options.js";

const TAL = /\.tal$/i;
const CONSTRAINTS = /\.constraints$/i;

function namesIn(directory: string, extension: RegExp): string[] {
  try {
    return readdirSync(directory)
      .filter((name) => extension.test(name) && !name.startsWith("."))
      .sort();
  } catch (error) {
    throw new InputError(`cannot read ${directory}: ${messageOf(error)}`, { code: "unreadable" });
  }
}

function filesAt(path: string): string[] {
  if (!existsSync(path) || !statSync(path).isDirectory()) return [path];
  const names = namesIn(path, TAL);
  if (names.length === 0) throw new InputError(`there is no .tal file in ${path}`);
  return names.map((name) => join(path, name));
}

export function checkBuiltInName(name: string): string {
  if (Object.hasOwn(builtInTals, name.toLowerCase())) return name.toLowerCase();
  const names = Object.keys(builtInTals).join(", ");
  throw new InputError(`"${name}" is not a built-in trust anchor; they are ${names}`);
}

export function loadBuiltInTals(): NamedTal[] {
  return Object.entries(builtInTals).map(([name, text]) => ({ name, ...readTal(text, name) }));
}

function constrain(tal: NamedTal, file: string): void {
  tal.constraints = readConstraints(readTextFile(file), file);
}

/** A trust anchor is named after its file. A second of one name gets a number. */
export function freeName(file: string, tals: readonly NamedTal[]): string {
  const [stem, taken] = [basename(file).replace(TAL, ""), tals.map(({ name }) => name)];
  let name = stem;
  for (let number = 2; taken.includes(name); number++) name = `${stem}-${number}`;
  return name;
}

/** A second TAL of the same key adds its URIs. */
function addTal(tals: NamedTal[], file: string): void {
  const read = readTal(readTextFile(file), file);
  let tal = tals.find(({ key }) => key === read.key);
  if (tal) {
    for (const uri of read.uris) if (!tal.uris.includes(uri)) tal.uris.push(uri);
  } else {
    tal = { name: freeName(file, tals), ...read, file };
    tals.push(tal);
  }
  const beside = `${file.replace(TAL, "")}.constraints`;
  if (!existsSync(beside)) return;
  if (tal.constraints && tal.constraints.file !== beside)
    throw new InputError(
      `${tal.constraints.file} and ${beside} are for one trust anchor; keep one`,
    );
  constrain(tal, beside);
}

/** Gives each trust anchor the file in this directory that has its name. */
function constrainFrom(
  directory: string,
  tals: readonly NamedTal[],
  warn: (message: string) => void,
): void {
  for (const name of namesIn(directory, CONSTRAINTS)) {
    const file = join(directory, name);
    const tal = tals.find((it) => it.name === name.replace(CONSTRAINTS, ""));
    if (tal) constrain(tal, file);
    else warn(`${file} is not used: no trust anchor has its name`);
  }
}

/** The registries that have an AS 0 trust anchor say so in its URIs. */
function isForAsZero({ name, uris }: NamedTal): boolean {
  return [name, ...uris].some((text) => /(^|[^a-z0-9])as0($|[^a-z0-9])/i.test(text));
}

export function loadTals(
  paths: readonly string[] = [],
  { extraTals = [], excludeTals = [], constraints: directory }: Omit<TalOptions, "tals"> = {},
  warn: (message: string) => void = () => {},
): NamedTal[] {
  const excluded = excludeTals.map(checkBuiltInName);
  if (excluded.length > 0 && paths.length > 0)
    throw new InputError(
      "--tal replaces all the built-in trust anchors, so --exclude-tal has no effect",
    );
  const tals =
    paths.length > 0 ? [] : loadBuiltInTals().filter((it) => !excluded.includes(it.name));
  for (const file of [...paths, ...extraTals].flatMap(filesAt)) addTal(tals, file);

  if (directory !== undefined) constrainFrom(directory, tals, warn);
  for (const { constraints } of tals) {
    const lists = constraints && [constraints.allow, constraints.deny].flatMap(Object.values);
    if (lists?.every((list) => list.length === 0))
      warn(`${constraints?.file} has no entry, so it allows everything`);
  }
  for (const { name } of tals.filter(isForAsZero)) {
    warn(
      `${name} is an AS 0 trust anchor: routers would drop all routes to addresses that its registry ` +
        "lists as unallocated, also by mistake. The registries advise it for monitoring only",
    );
  }
  return tals;
}
