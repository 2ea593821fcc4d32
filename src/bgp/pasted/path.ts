/** An AS path with what a router prints around it: an origin code, remarks, Junos's local AS. */
import { InputError } from "../../base/errors.js";
import { type AsPath, isConfederationSegment, parseAsPath } from "../as-path.js";

/** What is known of the router that printed a route. */
export interface Receiver {
  readonly localAs?: number | undefined;
  /** Only whether there is one matters. */
  readonly confederation?: unknown;
}

export interface PastedPath {
  readonly asPath: AsPath;
  /** What was left out or inferred, for the person who pasted it. */
  readonly notes: readonly string[];
}

/** Attributes that follow the path on its line, and run to the end of it. */
const trailingAttributes =
  /[ ,](?:validation-state:|Aggregator:|Cluster list:|Originator ID:|Or-ID:|C-LST:|AS path: Recorded|path (?:sourced|locally)|imported (?:safety )?path from)/i;
/** Words in parentheses. Any other that hold a number could be a confederation segment. */
const remarks =
  /,? ?\((?:(?:aggregated by|looped:|metric) [^()]*|(?!as\d)[a-z](?:(?! (?:as)?\d)[^()])*)\)/gi;
const emptyPath = /^(?:Local|NONE|Nil|No As-Path)$/i;

/** The text without remarks. Its spacing is kept, since a table's columns depend on it. */
export function withoutRemarks(text: string): string {
  const bare = text.split(trailingAttributes, 1)[0]!.replace(remarks, "").trimEnd();
  return bare.endsWith(",") ? bare.slice(0, -1).trimEnd() : bare;
}

/** The ORIGIN attribute at the end of a path. Only Junos prints it in upper case. */
export function originCode(text: string): string | undefined {
  return /(?:^|[\s\d}])([ie?IE])$/.exec(text.slice(-2))?.[1];
}

/** Brackets hold the local AS in Junos, and an AS_CONFED_SET in Cisco's and bgpdump's notation. */
function readBrackets(text: string, fromJunos: boolean, receiver: Receiver): PastedPath {
  const [, inside, rest = ""] = /^\[ ?([^\s,\]]+) ?\](.*)$/.exec(text) ?? [];
  if (inside !== undefined) {
    if (fromJunos || parseAsPath(inside)[0] === receiver.localAs) {
      const note = `[${inside}] is Junos's local AS, and is not part of the path`;
      return { asPath: readAfterLocalAs(rest, fromJunos), notes: [note] };
    }
    if (receiver.confederation === undefined) {
      throw new InputError(
        `[${inside}] could be Junos's local AS or an AS_CONFED_SET; leave it out, or give your own AS or your confederation`,
      );
    }
    return { asPath: parseAsPath(text), notes: [`[${inside}] is read as an AS_CONFED_SET`] };
  }
  return { asPath: readAfterLocalAs(text, fromJunos), notes: [] };
}

function readAfterLocalAs(text: string, fromJunos: boolean): AsPath {
  const asPath = parseAsPath(text);
  if (!/(?<!\()\[/.test(text)) return asPath;
  // An AS_CONFED_SET stands before the first AS outside the confederation (RFC 5065 §4.1).
  const outside = asPath.findIndex((element) => !isConfederationSegment(element));
  if (fromJunos || (outside >= 0 && asPath.slice(outside).some(isConfederationSegment))) {
    throw new InputError(
      "the brackets may hold Junos's local AS, as in a route that it advertises; write the path without brackets, as the neighbour receives it",
    );
  }
  return asPath;
}

export function readPastedPath(pasted: string, receiver: Receiver): PastedPath {
  const whole = pasted.trim().replace(/\s+/g, " ");
  const bare = withoutRemarks(whole);
  const code = originCode(bare);
  const text = (code ? bare.slice(0, -1) : bare).trim().replace(/\bAS (?=\d)/gi, "");
  if (/\.\.\.|…/.test(text)) throw new InputError("the path is cut short at its dots");
  if (/\d ?(?:[-=]*>|<[-=]*|[←→]) ?(?:AS)?\d/i.test(text)) {
    throw new InputError(
      "arrows do not say which end is the origin; write the path with spaces, the neighbour first",
    );
  }
  if (text === "" && !code && whole !== "") throw new InputError("there is a remark, but no path");
  const { asPath, notes } = emptyPath.test(text)
    ? { asPath: [], notes: [] }
    : readBrackets(text, code === "I" || code === "E", receiver);
  if (bare === whole) return { asPath, notes };
  return { asPath, notes: [...notes, "the remarks beside the path are left out"] };
}
