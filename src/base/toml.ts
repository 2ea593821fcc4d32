/** TOML files that people edit. Every value knows its place, so that a mistake can be shown there. */
import { closest, distance } from "fastest-levenshtein";
import { type AST, ParseError, parseTOML } from "toml-eslint-parser";
import { InputError } from "./errors.js";
import { readTextFile } from "./text.js";

type Scalar = string | number | boolean | Date;
type Plain = Scalar | Plain[] | { [key: string]: Plain };

/** The choice that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, choices: readonly string[]): string | undefined {
  const plain = word.toLowerCase().replaceAll("_", "-");
  const best = choices.length > 0 ? closest(plain, choices) : undefined;
  if (best && distance(plain, best) <= Math.max(1, Math.floor(best.length / 3))) return best;
  return choices.find((it) => plain.length > 2 && (it.startsWith(plain) || plain.startsWith(it)));
}

/** How to end a complaint about `word`: with the nearest choice, or else with all of them. */
export function suggestion(word: string, choices: readonly string[]): string {
  const near = nearest(word, choices);
  return near ? `did you mean "${near}"?` : `choose from ${choices.join(", ")}`;
}

/** A value in a file. Asking for it as a type that it does not have is an InputError. */
export class TomlValue {
  constructor(
    readonly file: string,
    readonly line: number,
    /** Its key; in a list, the list's. */
    readonly key: string,
    readonly value: Scalar | TomlValue[] | Map<string, TomlValue>,
    /** A float as it was written, since its value does not tell 1.0 from 1. */
    readonly float?: string,
  ) {}

  fail(message: string): never {
    throw new InputError(`${this.file} line ${this.line}: ${message}`);
  }

  /** Runs `read`, and gives this value's place to an InputError that it throws. */
  located<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return this.fail(error.message);
    }
  }

  expected(what: string): never {
    const { value } = this;
    let found = typeof value === "number" ? String(value) : JSON.stringify(value);
    if (value instanceof Map) found = "a table";
    if (Array.isArray(value)) found = "a list";
    return this.fail(`"${this.key}" takes ${what}, not ${found}`);
  }

  string(): string {
    return typeof this.value === "string" ? this.value : this.expected("text in quotes");
  }

  boolean(): boolean {
    return typeof this.value === "boolean" ? this.value : this.expected("true or false");
  }

  /** Where a list is expected, one value alone is a list of one. */
  list(): TomlValue[] {
    return Array.isArray(this.value) ? this.value : [this];
  }

  entries(): Map<string, TomlValue> {
    return this.value instanceof Map ? this.value : this.expected("a table");
  }

  /** A table that may hold these keys and no others. */
  table<Key extends string>(keys: readonly Key[]): Partial<Record<Key, TomlValue>> {
    for (const [key, value] of this.entries()) {
      if (!keys.includes(key as Key)) value.fail(`unknown key "${key}"; ${suggestion(key, keys)}`);
    }
    return Object.fromEntries(this.entries()) as Partial<Record<Key, TomlValue>>;
  }

  plain(): Plain {
    const { value } = this;
    if (Array.isArray(value)) return value.map((item) => item.plain());
    if (!(value instanceof Map)) return value;
    return Object.fromEntries([...value].map(([key, item]) => [key, item.plain()]));
  }
}

/** Follows a path of keys and indexes from `from`, and makes the tables and lists that it lacks. */
function descend(from: TomlValue, path: (string | number)[], line: number): TomlValue {
  return path.reduce((parent, step, i) => {
    const empty = typeof path[i + 1] === "number" ? [] : new Map<string, TomlValue>();
    if (typeof step === "number") {
      parent.list()[step] ??= new TomlValue(parent.file, line, parent.key, empty);
      return parent.list()[step]!;
    }
    const table = parent.entries();
    if (!table.has(step)) table.set(step, new TomlValue(parent.file, line, step, empty));
    return table.get(step)!;
  }, from);
}

function convert(node: AST.TOMLContentNode, file: string, key: string): TomlValue {
  const { line } = node.loc.start;
  if (node.type === "TOMLValue") {
    const written = node.kind === "float" ? node.number : undefined;
    return new TomlValue(file, line, key, node.value, written);
  }
  if (node.type === "TOMLArray") {
    const items = node.elements.map((element) => convert(element, file, key));
    return new TomlValue(file, line, key, items);
  }
  return fill(new TomlValue(file, line, key, new Map()), node.body);
}

function fill(table: TomlValue, body: (AST.TOMLKeyValue | AST.TOMLTable)[]): TomlValue {
  for (const node of body) {
    const { line } = node.loc.start;
    if (node.type === "TOMLTable") {
      fill(descend(table, node.resolvedKey, line), node.body);
    } else {
      const path = node.key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
      const key = path.pop()!;
      const parent = descend(table, path, line);
      parent.entries().set(key, convert(node.value, table.file, key));
    }
  }
  return table;
}

function syntaxFault({ message, lineNumber, column }: ParseError, text: string): string {
  const line = text.split("\n")[lineNumber - 1] ?? "";
  const before = line.slice(0, column + 1).search(/[^\s=,[\]{}]*$/);
  const word = /^[^\s,\]}#"']+/.exec(line.slice(before))?.[0];
  const isValue =
    /(^\s+|[=,]\s*\[?\s*)$/.test(line.slice(0, before)) && !line.includes("=", before);
  const unseen = /(?! )[\p{Z}\p{Cf}]/u.exec(line)?.[0].codePointAt(0);
  const invisible = unseen?.toString(16).toUpperCase().padStart(4, "0");
  let hint = "";
  if (/[“”‘’]/.test(line)) hint = '; write straight quotes (") in place of curly ones';
  else if (invisible) hint = `; delete the invisible U+${invisible}, or type a plain space for it`;
  else if (line.startsWith("```")) hint = "; delete this line, which is Markdown";
  else if (word && isValue && !/^\d+$/.test(word)) hint = `; did you mean "${word}", in quotes?`;
  return `line ${lineNumber}, column ${column + 1}: ${message.toLowerCase()}${hint}`;
}

/** The file's top-level table. */
export function parseToml(text: string, file: string): TomlValue {
  try {
    const [top] = parseTOML(text, { tomlVersion: "1.1" }).body;
    return fill(new TomlValue(file, 1, "", new Map()), top.body);
  } catch (error) {
    if (error instanceof ParseError) throw new InputError(`${file} ${syntaxFault(error, text)}`);
    if (error instanceof RangeError) throw new InputError(`${file} is nested too deeply`);
    throw error;
  }
}

export function readTomlFile(path: string): TomlValue {
  return parseToml(readTextFile(path), path);
}
