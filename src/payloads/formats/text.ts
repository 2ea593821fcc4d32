/** The pieces that export formats are written from. A format is a generator of short strings. */
import { formatPrefix } from "../../resources/prefix.js";
import { type KindName, kindNames } from "../kinds/index.js";
import { eachVrp, type Vrp, type VrpTable } from "../vrp-table.js";

const CHUNK_CHARACTERS = 65_536;

/** Gathers short strings into chunks that are worth a write. */
export function* inChunks(pieces: Iterable<string>): Generator<string> {
  let chunk = "";
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = "";
  }
  if (chunk) yield chunk;
}

export function* each<T, U>(items: Iterable<T>, convert: (item: T) => U): Generator<U> {
  for (const item of items) yield convert(item);
}

export function* eachRoa<T>(
  table: VrpTable,
  convert: (vrp: Vrp, prefix: string) => T,
): Generator<T> {
  for (const vrp of eachVrp(table)) yield convert(vrp, formatPrefix(vrp.prefix));
}

/** In a document for `jsonText`, a long array: written as it is produced, a record to a line. */
export class Records {
  constructor(readonly items: Iterable<object>) {}
}

export interface JsonTree {
  readonly [member: string]: JsonTree | Records | string | number | boolean | undefined;
}

function* jsonValue(value: JsonTree[string], indent: string): Generator<string> {
  if (typeof value !== "object") return yield JSON.stringify(value);
  const inner = `${indent}  `;
  let separator = "\n";
  if (value instanceof Records) {
    yield "[";
    for (const item of value.items) {
      yield `${separator}${inner}${JSON.stringify(item)}`;
      separator = ",\n";
    }
    return yield separator === "\n" ? "]" : `\n${indent}]`;
  }
  yield "{";
  for (const [name, member] of Object.entries(value)) {
    if (member === undefined) continue;
    yield `${separator}${inner}${JSON.stringify(name)}: `;
    yield* jsonValue(member, inner);
    separator = ",\n";
  }
  yield `\n${indent}}`;
}

export function* jsonText(document: JsonTree): Generator<string> {
  yield* jsonValue(document, "");
  yield "\n";
}

/** RFC 4180. A leading apostrophe keeps a spreadsheet from running the text as a formula. */
export function csvField(text: string): string {
  const inert = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The members that a JSON format gives each kind of payload. Null if it has none for that kind. */
export type MembersByKind = Record<KindName, JsonTree | null>;

export function joinMembers(members: MembersByKind): JsonTree {
  return Object.assign({}, ...kindNames.map((name) => members[name]));
}
