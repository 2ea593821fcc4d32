/**
 * Reads JSON that others wrote, so that each complaint has a line. The native parser does the work,
 * since an export may be 80 MB; the text is only scanned again to find where a fault lies.
 */
import { distance } from "fastest-levenshtein";
import { type JSONPath, printParseErrorCode, visit } from "jsonc-parser";
import { InputError, messageOf } from "../base/errors.js";

export type Reader<T> = (value: unknown) => T;
export type JsonObject = Readonly<Record<string, unknown>>;

/** A complaint about the value at `path`. The path grows as the readers above it are left. */
export class JsonFault extends InputError {
  constructor(
    message: string,
    readonly path: JSONPath = [],
  ) {
    super(message);
  }
}

function under(step: string | number, error: unknown): unknown {
  if (!(error instanceof InputError)) return error;
  return new JsonFault(error.message, [step, ...(error instanceof JsonFault ? error.path : [])]);
}

export function describe(value: unknown): string {
  if (Array.isArray(value)) return "an array";
  if (typeof value === "object" && value !== null) return "an object";
  const text = typeof value === "number" ? String(value) : JSON.stringify(value);
  return text.length > 60 ? `${text.slice(0, 60)}...` : text;
}

export function asObject(value: unknown): JsonObject {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) {
    return value as JsonObject;
  }
  throw new InputError(`expected an object, not ${describe(value)}`);
}

/** An object with no members but these: a misspelt one must not pass for an absent one. */
export function asObjectOf(value: unknown, names: readonly string[]): JsonObject {
  const object = asObject(value);
  for (const name of Object.keys(object)) {
    if (names.includes(name)) continue;
    const typed = name.toLowerCase();
    const near = names.find((it) => distance(it.toLowerCase(), typed) <= it.length / 4);
    const hint = near ? `did you mean "${near}"?` : `the members here are ${names.join(", ")}`;
    throw new JsonFault(`unknown member ${describe(name)}; ${hint}`, [name]);
  }
  return object;
}

export function asString(value: unknown): string {
  if (typeof value === "string") return value;
  throw new InputError(`expected a string, not ${describe(value)}`);
}

export function arrayOf<T>(read: (value: unknown, index: number) => T): Reader<T[]> {
  return (value) => {
    if (!Array.isArray(value)) throw new InputError(`expected an array, not ${describe(value)}`);
    return value.map((item, index) => {
      try {
        return read(item, index);
      } catch (error) {
        throw under(index, error);
      }
    });
  };
}

export function optional<T>(object: JsonObject, name: string, read: Reader<T>): T | undefined {
  try {
    return object[name] === undefined ? undefined : read(object[name]);
  } catch (error) {
    throw under(name, error);
  }
}

export function required<T>(object: JsonObject, name: string, read: Reader<T>): T {
  if (object[name] === undefined) throw new InputError(`the member "${name}" is missing`);
  return optional(object, name, read)!;
}

const syntaxFaults: Record<string, string> = {
  InvalidCommentToken: "JSON has no comments",
  InvalidSymbol: "unexpected text; is a string not in straight double quotes?",
  PropertyNameExpected: "expected a member name; is there a comma after the last member?",
  ValueExpected: "expected a value; is there a comma after the last item?",
  CommaExpected: "a comma is missing before this",
  EndOfFileExpected: "text follows the end of the document",
};

export class JsonDocument {
  constructor(
    readonly name: string,
    readonly text: string,
  ) {}

  /** Throws an InputError that names the line of the first fault. */
  read<T>(read: Reader<T>): T {
    const root = this.#parse();
    try {
      return read(root);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const path = error instanceof JsonFault ? error.path : [];
      const member = path.map((it) => (typeof it === "number" ? `[${it}]` : `.${it}`)).join("");
      const within = member && ` (at ${member.replace(/^\./, "").slice(0, 120)})`;
      throw new InputError(`${this.place(path)}: ${error.message}${within}`);
    }
  }

  /** "NAME line N", for the value at this path. */
  place(path: JSONPath): string {
    let [depth, found] = [0, 0];
    const onValue = (line: number, pathHere: () => JSONPath): void => {
      if (depth === path.length && pathHere().every((it, i) => it === path[i])) found = line;
    };
    const onBegin = (
      _at: number,
      _n: number,
      line: number,
      _c: number,
      at: () => JSONPath,
    ): void => {
      onValue(line, at);
      depth++;
    };
    this.#scan({
      onObjectBegin: onBegin,
      onArrayBegin: onBegin,
      onObjectEnd: () => depth--,
      onArrayEnd: () => depth--,
      onLiteralValue: (_value, _at, _length, line, _column, at) => onValue(line, at),
    });
    return `${this.name} line ${found + 1}`;
  }

  /** JSON leaves open which of two members with one name counts, and parsers differ. */
  refuseRepeatedMembers(): void {
    const open: Set<string>[] = [];
    this.#scan({
      onObjectBegin: () => void open.push(new Set()),
      onObjectEnd: () => open.pop(),
      onObjectProperty: (name, _at, _length, line) => {
        const seen = open.at(-1)!;
        if (seen.size < seen.add(name).size) return;
        const fault = `the member ${describe(name)} appears twice; keep one`;
        throw new InputError(`${this.name} line ${line + 1}: ${fault}`);
      },
    });
  }

  #parse(): unknown {
    if (!/\S/.test(this.text)) throw new InputError(`${this.name} line 1: it is empty`);
    try {
      return JSON.parse(this.text);
    } catch (error) {
      this.#scan({
        onError: (code, at, length, line) => {
          const name = printParseErrorCode(code);
          const words = syntaxFaults[name] ?? name.replace(/\B[A-Z]/g, " $&").toLowerCase();
          const cut = at + length >= this.text.length && name !== "EndOfFileExpected";
          const near = describe(this.text.slice(at, at + length));
          const fault = cut ? "it ends too soon; was it cut short?" : `${words} (at ${near})`;
          throw new InputError(`${this.name} line ${line + 1}: not valid JSON: ${fault}`);
        },
      });
      throw new InputError(`${this.name} line 1: not valid JSON: ${messageOf(error)}`);
    }
  }

  #scan(visitor: Parameters<typeof visit>[1]): void {
    try {
      visit(this.text, visitor, { disallowComments: true });
    } catch (error) {
      // The scanner recurses, so the stack is its limit.
      if (!(error instanceof RangeError)) throw error;
      throw new InputError(`${this.name} line 1: the JSON is nested too deeply`);
    }
  }
}
