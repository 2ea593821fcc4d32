/** Tells what one line of a router's output is, without regard to the lines around it. */
import { endsRow, type Row } from "./columns.js";

export type Line =
  /** A prefix whose paths follow in later lines. `lack` is the fault if none does. */
  | { kind: "heading"; layout: Layout; prefix: string; lack: string | undefined }
  /** From the next hop on. Without a prefix, it may belong to that of an earlier line. */
  | ({ kind: "row"; prefix: string | undefined; nextHopAt: number } & Row)
  /** Of Junos's terse table, from after the preference. */
  | { kind: "terse"; prefix: string | undefined; isBgp: boolean; columns: string }
  | { kind: "path"; prefix: string | undefined; text: string; labelled: boolean }
  | { kind: "bgpdump"; prefix: string; text: string }
  /** A prompt, a legend, a table's header, or an attribute other than the path. */
  | { kind: "words" }
  | { kind: "unclear"; why: string };

/** A prefix alone on its line, one with its attributes below it, or SR OS's rows of three lines. */
export type Layout = "alone" | "details" | "nokia";

/** Loose on purpose: the parser of prefixes says what is wrong with a near miss. */
const ADDRESS = String.raw`(?:\d+(?:\.\d+){3}|[\da-fA-F]{0,4}:[\da-fA-F]{0,4}:[\da-fA-F:.]*)`;
const PREFIX = String.raw`(?:${ADDRESS}(?:/\d+)?|\d+(?:\.\d+){1,4}/\d+)`;

const start = new RegExp(
  String.raw`^(\s*(?:[*>=+#%@!?&|a-zA-Z-][ *>=+#%@!?&|a-zA-Z-]{0,13}?\s*)??)(${PREFIX})(?![\w./:])`,
);
const nextHop = new RegExp(String.raw`^(\s+)((?:${ADDRESS}(?:%\S+|\(\S+\))?|Self|-))(?=\s|$)`);
/** For an unnumbered neighbour, FRR prints an interface or a host name. Junos prints "Self". */
const NAME = String.raw`(?!AS\d)[a-zA-Z][\w./-]*(?:\(\S+\))?`;
const namedNextHop = new RegExp(String.raw`^(\s+)(${NAME})(?=\s{2,}[\d\s]*[\d({[ie?IE]|$)`);
const namedNextHopFirst = new RegExp(String.raw`^(.{0,8}\s{10,})(${NAME})(\s{2}.*)$`);
const terseRow = new RegExp(
  String.raw`^[\s*+@#-]*(?:[VNI?]\s+)?(?:(${PREFIX})\s+|(?<=\s{8}|\? ))([A-Za-z]) {1,3}\d{1,3}(\s.*|$)`,
);
/** NX-OS joins the type of a path to the prefix, and three of its letters are also hex digits. */
const typeOrDigit = /^[ace].*:.*\//;
const prefixLast = new RegExp(String.raw`[\s,](${PREFIX})$`);
const anyPrefix = /[.:][\da-f]{0,4}\/\d/i;
const namedPrefix = new RegExp(
  String.raw`^(?:BGP routing table entry (?:information )?(?:for|of)|(?:Network|Prefix)\s*:)\s*(${PREFIX})(?=[\s,:]|$)`,
  "i",
);
const pathLabel = /^(?:BGP\.as_path|bgp_path|AS[ _-]?path|Path(?=:))(?:\s*[:=]|\s(?=\s*\d))/i;
const command =
  /(?:^|[\s#>$])(?:sh|sho|show|display|bgpctl|birdc|gobgp)\s+(?![\s\da-f]*[.:])|^\[\S+@[^\]]+\]/;

/** Status codes have a `*` or a `>`, or are a letter or two; a word is something else. */
function areFlags(text: string): boolean {
  return text.split(/\s+/).every((word) => /[*>]|^.{0,2}$|^.-.$/.test(word) && word !== "to");
}

const noPath = (prefix: string): string => `no AS path follows ${prefix}`;

/** The first line of a route in Junos's `show route` or BIRD's, after its prefix. */
function detailsHeading(prefix: string, rest: string): Line | undefined {
  const heading = (lack?: string): Line => ({ kind: "heading", layout: "details", prefix, lack });
  if (/^\(\d+ entr/.test(rest)) return heading(noPath(prefix));
  const protocol = /^[*+@#-]*\[([\w-]+)\/\d+/.exec(rest)?.[1];
  if (protocol) return heading(protocol === "BGP" ? noPath(prefix) : undefined);
  if (!/^(?:unicast|blackhole|unreachable|prohibited|via|dev|multipath)\s.*\[/.test(rest)) {
    return undefined;
  }
  const fromBgp = /\[(?:AS\d+)?[ie?]\]/.test(rest);
  return heading(fromBgp ? `${noPath(prefix)}; BIRD prints it with "show route all"` : undefined);
}

/** IOS leaves out a length that is that of the address's class. */
function classful(address: string): string {
  const octet = Number.parseInt(address, 10);
  return `${address}/${address === "0.0.0.0" ? 0 : octet < 128 ? 8 : octet < 192 ? 16 : 24}`;
}

function pathLine(prefix: string | undefined, text: string): Line {
  const label = pathLabel.exec(text)?.[0];
  if (anyPrefix.test(text) && !/imported/.test(text)) {
    return { kind: "unclear", why: "it has more than one prefix; give each route a line" };
  }
  return { kind: "path", prefix, text: text.slice(label?.length), labelled: label !== undefined };
}

/** A heading and its path that have been run together into one line. */
function joinedDetails(prefix: string, text: string): Line | undefined {
  const [, path, another] = text.split(/AS path:/i);
  if (another !== undefined) return { kind: "unclear", why: "it has more than one AS path" };
  return path === undefined ? undefined : pathLine(prefix, path);
}

/** A line that starts with an address or a prefix, perhaps after status codes. */
function addressedLine(before: string, address: string, after: string): Line {
  const flags = before.trim();
  const rest = after.trim();
  const hasLength = address.includes("/");
  const mayBeNamed = hasLength && (flags === "" ? /\s{8}/.test(after) : true) && endsRow(after);
  const [, gap, hop] = nextHop.exec(after) ?? (mayBeNamed ? namedNextHop.exec(after) : null) ?? [];
  // Below a long prefix, IOS XR's advertised routes go on with two addresses. IOS would have a weight.
  const isNextHop =
    !hasLength && before !== "" && (address.includes(":") || /(?:\d|\S\s{2,})[ie?]$/.test(after));
  if (gap && hop && !isNextHop && (hop !== "-" || gap.length > 1)) {
    const prefix = hasLength || address.includes(":") ? address : classful(address);
    const nextHopAt = before.length + address.length + gap.length;
    const columns = after.slice(gap.length + hop.length);
    return { kind: "row", flags, prefix, nextHopAt, columns, offset: hop.length };
  }
  if (!hasLength && before !== "") {
    const zone = /^(?:%\S+|\(\S+\))?/.exec(after)![0];
    const [nextHopAt, offset] = [before.length, address.length + zone.length];
    const columns = after.slice(zone.length);
    return { kind: "row", flags, prefix: undefined, nextHopAt, columns, offset };
  }
  const lack = noPath(address);
  if (rest === "") return { kind: "heading", layout: "alone", prefix: address, lack };
  // Junos's indirect next hops, and the routes that contribute to an aggregate of Arista's.
  if (/^(?:Originating RIB|Proto: )/.test(rest)) return { kind: "words" };
  // The local preference and the metric, which must not be taken for a path.
  if (/[ie?]$/.test(flags) && /^(?:\d+|None|n\/a)\s+(?:\d+|None|n\/a)$/.test(rest)) {
    return { kind: "heading", layout: "nokia", prefix: address, lack };
  }
  // A prefix was given, and then a whole line that repeats it.
  if (rest.includes(address)) return readLine(rest.replaceAll(`${address} ${address}`, address));
  const heading = detailsHeading(address, rest);
  if (heading) return joinedDetails(address, rest) ?? heading;
  // A lone * or - may be the bullet of a list.
  if (!/^[*-]?$/.test(flags) && !endsRow(rest)) {
    return { kind: "unclear", why: "the row has status codes, but no next hop or origin code" };
  }
  return pathLine(address, rest.replace(/^[,;:|]\s*/, ""));
}

function bgpdumpLine(text: string): Line {
  const fields = text.split("|");
  const at = fields.findIndex((field) => anyPrefix.test(field));
  const [path, origin] = fields.slice(at + (fields[0]!.includes("_AP") ? 2 : 1));
  if (at >= 0 && origin !== undefined) return { kind: "bgpdump", prefix: fields[at]!, text: path! };
  return { kind: "unclear", why: "this line of bgpdump's announces no route" };
}

/** Moves NX-OS's type of path from the start of the prefix to the status codes. */
function rowOrHeading(before: string, address: string, after: string, isNxOs: boolean): Line {
  const line = addressedLine(before, address, after);
  const isInTable = line.kind === "row" || (line.kind === "heading" && line.layout === "alone");
  // Other routers leave the third column blank, or put an "i" there.
  const inThirdColumn = /(?:^|\s)\S?[ >|&]$/.test(before) && !/\S\s{2,}$|\S\S\s$/.test(before);
  if (!isInTable || !inThirdColumn || !typeOrDigit.test(address)) return line;
  if (isNxOs || !before.endsWith(" "))
    return addressedLine(before + address[0], address.slice(1), after);
  const why = `the "${address[0]}" in ${address} could be NX-OS's type of path; paste the table's header too`;
  return { kind: "unclear", why };
}

export const isNxOsHeader = (line: string): boolean =>
  /^\s*Path type: i-|Metric {5}LocPrf {5}Weight/.test(line);

export function isWholeRow(line: string): boolean {
  const read = readLine(line);
  return read.kind === "terse" || (read.kind === "row" && endsRow(read.columns));
}

export function readLine(pasted: string, isNxOs = false): Line {
  // NX-OS marks the second best path with a digit.
  const line = pasted.replace(/^(\s*\*)2(?=[iec])/, "$1|");
  const text = line.trim();
  if (/^(?:TABLE_DUMP|BGP4MP)\w*\|/.test(text)) return bgpdumpLine(text);
  const named = namedPrefix.exec(text)?.[1];
  if (named) {
    const lack = noPath(named);
    return (
      joinedDetails(named, text) ?? { kind: "heading", layout: "details", prefix: named, lack }
    );
  }
  const endsAsRow = /(?:\d |\s\s)[ie?IE]$/.test(text);
  if (/^AS path: Recorded$/.test(text) || command.test(text)) return { kind: "words" };
  if (pathLabel.test(text)) return pathLine(undefined, text);

  const [, terse, protocol, values] = terseRow.exec(line) ?? [];
  if (protocol) return { kind: "terse", prefix: terse, isBgp: protocol === "B", columns: values! };
  const [found, before = "", address = ""] = start.exec(line) ?? [];
  if (found && areFlags(before))
    return rowOrHeading(before, address, line.slice(found.length), isNxOs);
  const [, marks = "", hop = "", columns = ""] = namedNextHopFirst.exec(line) ?? [];
  if (endsRow(columns) && areFlags(marks)) {
    const [flags, nextHopAt] = [marks.trim(), marks.length];
    return { kind: "row", flags, prefix: undefined, nextHopAt, columns, offset: hop.length };
  }
  if (/^(?:[[({]+ ?)?(?:AS ?)?\d|^(?:[ie?]|Local)$/i.test(text)) {
    const last = prefixLast.exec(text);
    if (!last?.[1]?.includes("/")) return pathLine(undefined, text);
    return pathLine(last[1], text.slice(0, last.index));
  }
  if (anyPrefix.test(text) || endsAsRow) {
    return {
      kind: "unclear",
      why: "this is neither a prefix and a path, nor a known router's row",
    };
  }
  return { kind: "words" };
}
