/** AS paths as people and programs write them: the neighbour first, the origin last. */
import { InputError } from "../base/errors.js";
import { limits } from "../limits.js";
import { MAX_ASN, parseAsn } from "../resources/asn.js";

/** An AS, an AS_SET (a nested array), or a confederation segment (RFC 5065). */
export type PathElement<Asn = number> =
  | Asn
  | readonly Asn[]
  | { readonly confedSequence: readonly Asn[] }
  | { readonly confedSet: readonly Asn[] };

export type AsPath = readonly PathElement[];

/** A path as a list, or as a router prints it: `(65001 65002) 64500 64496 {64497,64498}`. */
export type AsPathInput = string | readonly PathElement<number | string>[];

export function isAsSet(element: PathElement): element is readonly number[] {
  return Array.isArray(element);
}

export function isConfederationSegment(element: PathElement): boolean {
  return typeof element !== "number" && !isAsSet(element);
}

export function asnsOf(element: PathElement): readonly number[] {
  if (typeof element === "number") return [element];
  if (isAsSet(element)) return element;
  return "confedSet" in element ? element.confedSet : element.confedSequence;
}

export function checkPathLength(count: number): void {
  if (count > limits.pathAsNumbers) {
    throw new InputError(`the path is longer than the limit of ${limits.pathAsNumbers} ASes`);
  }
}

/** Also reads the `1.10` notation of RFC 5396, which some routers print. */
function readAsn(value: unknown): number {
  if (typeof value === "number") return parseAsn(value);
  if (typeof value !== "string") throw new InputError("a path holds AS numbers, such as 64496");
  const dotted = value.includes(".") ? /^(?:as)?(\d+)\.(\d+)$/i.exec(value) : null;
  if (!dotted || Number(dotted[2]) > 0xffff) return parseAsn(value);
  return parseAsn(Number(dotted[1]) * 0x10000 + Number(dotted[2]));
}

function readGroup(list: unknown): number[] {
  if (!Array.isArray(list) || list.length === 0) {
    throw new InputError("a set or confederation segment needs a list of at least one AS");
  }
  checkPathLength(list.length);
  return list.map(readAsn);
}

function readElement(element: unknown): PathElement {
  if (Array.isArray(element)) return readGroup(element);
  if (typeof element !== "object" || element === null) return readAsn(element);
  if ("confedSequence" in element) return { confedSequence: readGroup(element.confedSequence) };
  if ("confedSet" in element) return { confedSet: readGroup(element.confedSet) };
  throw new InputError("an object in a path must have confedSequence or confedSet");
}

const tokens = /\(?\{[^{}()[\]]*\}\)?|\(?\[[^{}()[\]]*\]\)?|\([^{}()[\]]*\)|[^\s,]+/g;
const brackets: Record<string, (asns: string[]) => unknown> = {
  "{}": (asns) => asns,
  "()": (asns) => ({ confedSequence: asns }),
  "[]": (asns) => ({ confedSet: asns }),
  "([])": (asns) => ({ confedSet: asns }),
  "({})": (asns) => ({ confedSet: asns }),
};

function* splitText(text: string): Generator<unknown> {
  // A router ends the path with the ORIGIN attribute: i, e or ?.
  for (const [token] of text
    .trim()
    .replace(/(^|\s)[ie?]$/i, "")
    .matchAll(tokens)) {
    const group = brackets[token.replace(/[^{}()[\]]+/g, "")];
    const whole = group && /^[{([].*[})\]]$/s.test(token);
    yield whole ? group(token.match(/[^\s,{}()[\]]+/g) ?? []) : token;
  }
}

/** The usual case, read without the general machinery: a dump has millions of these. */
function readPlainText(text: string): number[] | undefined {
  const path: number[] = [];
  let asn = -1;
  for (let i = 0; i <= text.length; i++) {
    const code = i < text.length ? text.charCodeAt(i) : 0x20;
    if (code >= 0x30 && code <= 0x39) asn = Math.max(asn, 0) * 10 + code - 0x30;
    else if (code !== 0x20 || asn < 0 || asn > MAX_ASN) return undefined;
    else {
      checkPathLength(path.push(asn));
      asn = -1;
    }
  }
  return path;
}

function readText(text: string): AsPath {
  // No AS with its brackets and spacing takes more characters than this.
  checkPathLength(text.length / 64);
  const plain = readPlainText(text);
  if (plain) return plain;
  if (/^\s*\[[^\]]*\]\s*$/.test(text)) {
    throw new InputError("[...] would be an AS_CONFED_SET; write the path without brackets");
  }
  return readElements(splitText(text));
}

export function parseAsPath(input: AsPathInput): AsPath {
  if (typeof input === "string") return readText(input);
  if (Array.isArray(input)) return readElements(input);
  throw new InputError('a path is a list such as [64500, 64496], or text such as "64500 64496"');
}

function readElements(items: Iterable<unknown>): AsPath {
  const path: PathElement[] = [];
  let count = 0;
  for (const item of items) {
    const element = readElement(item);
    count += asnsOf(element).length;
    checkPathLength(count);
    path.push(element);
  }
  return path;
}

/** In bgpdump's notation. */
export function formatAsPath(path: AsPath): string {
  const format = (element: PathElement): string => {
    if (typeof element === "number") return String(element);
    if (isAsSet(element)) return `{${element.join(",")}}`;
    if ("confedSet" in element) return `[${element.confedSet.join(",")}]`;
    return `(${element.confedSequence.join(" ")})`;
  };
  return path.map(format).join(" ");
}
