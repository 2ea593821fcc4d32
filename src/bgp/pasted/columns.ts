/**
 * Finds where the AS path starts in a row of a router's table. The metric, the local preference and
 * the weight look like AS numbers, and most routers leave an unset one blank, so counting is not
 * enough. Where neither the spacing nor the values settle it, the row is refused.
 */
import { InputError } from "../../base/errors.js";
import { originCode, withoutRemarks } from "./path.js";

export interface Row {
  /** The status codes before the prefix. */
  readonly flags: string;
  /** What follows the next hop, with its spacing. */
  readonly columns: string;
  /** How far `columns` starts from the first character of the next hop. */
  readonly offset: number;
}

/** From the start of the next hop to the end of the weight: IOS, IOS XR and FRR; NX-OS; FRR's wide table. */
const WEIGHT_ENDS = [40, 48, 62];
/** From the start of the next hop to the path, in Junos's `show route receive-protocol bgp`. */
const JUNOS_PATH_STARTS = 40;
/** What Cisco and FRR give a route of their own. */
const LOCAL_WEIGHT = "32768";

/** OpenBGPD's states of origin and ASPA validation, such as `N-?`. */
const openbgpdStates = /[NV!]-[?V!]/;
/** GoBGP prints the path first, then the route's age and its attributes. */
const gobgpAttributes = /\s(?:(?:\d+d )?\d\d:\d\d:\d\d\s+)?\[\{Origin: /;
/** IOS XR's advertised routes have no values, but say where each came from. */
const fromColumn = /^\s+(?:\d+(?:\.\d+){3}|[\da-f]*:[\da-f:.]+|Local(?: Aggregate)?)(?=\s|$)/i;
const wideGap = /\s{2,}|\t/;

const CUT_SHORT = "the row does not end in an origin code (i, e or ?); is it cut short?";

const isValue = (word: string): boolean => /^(?:\d+|-)$/.test(word);

function unclear(): InputError {
  return new InputError(
    "cannot tell the metric, local preference and weight from the AS path; paste the line with its spacing, or give only the prefix and the path",
  );
}

/** Whether the row has got no further than its addresses, and so goes on in the next line. */
export function isWrapped(columns: string): boolean {
  return columns.replace(fromColumn, "").trim() === "";
}

/** Whether the row is whole. Otherwise it is cut short, or goes on in the next line. */
export function endsRow(columns: string): boolean {
  return gobgpAttributes.test(columns) || originCode(withoutRemarks(columns)) !== undefined;
}

/** For routers that fill every column. Undefined if it cannot have that many. */
function afterValues(words: readonly string[], count: number): string | undefined {
  const [values, path] = [words.slice(0, count), words.slice(count)];
  const fits = values.every(isValue) && !path.includes("-") && !path.includes("0");
  return fits ? path.join(" ") : undefined;
}

/** Arista prints "-" for what is unset, in three columns or, with AIGP, in four. */
function aristaPath(text: string, words: readonly string[]): string | undefined {
  const cells = text.trim().split(wideGap);
  const spaced = cells.slice(0, -1).join(" ").split(" ").length;
  const counts = cells.length >= 3 ? [3, 4].filter((count) => count === spaced) : [3, 4];
  const [only, other] = counts.flatMap((count) => afterValues(words, count) ?? []);
  return other === undefined ? only : undefined;
}

/** The last column is the path, or in Cisco's layout the weight, one space and the path. */
function bySpacing(text: string, offset: number | undefined): string | undefined {
  const cells = text.trim().split(wideGap);
  const last = cells.pop()!;
  const before = cells.flatMap((cell) => cell.split(" "));
  if (!before.every(isValue)) return undefined;
  const [first = "", ...rest] = last.split(" ");
  const code = originCode(last);
  if (before.length > 4) return undefined;
  // Junos has no weight. With three values before the last cell, the weight is among them.
  if (code === "I" || code === "E" || before.length >= 3) return last;
  // No path holds AS 0 (RFC 7607), so a 0 is the weight.
  if (first === "0") return rest.join(" ");
  // Huawei and H3C join the origin code to the path, and set the weight apart.
  if (before.at(-1) === "0" && /\d[ie?]$/.test(last)) return last;
  if (offset === undefined) return undefined;
  const start = offset + text.length - last.length;
  if (isValue(first) && WEIGHT_ENDS.includes(start + first.length)) return rest.join(" ");
  return code === "?" && start === JUNOS_PATH_STARTS ? last : undefined;
}

/** With the spacing lost, only a 0 in the third column shows that no column is blank. */
function byThirdColumn(words: readonly string[]): string | undefined {
  return words[2] === "0" && words.slice(0, 2).every(isValue)
    ? words.slice(3).join(" ")
    : undefined;
}

function certain(path: string | undefined): string {
  if (path === undefined || /(?:^| )0(?: |$)/.test(path)) throw unclear();
  return path;
}

export function pathInRow({ flags, columns, offset }: Row): string {
  const gobgp = gobgpAttributes.exec(columns);
  if (gobgp) return columns.slice(0, gobgp.index);
  const text = withoutRemarks(columns);
  if (!originCode(text)) throw new InputError(CUT_SHORT);
  const words = text.trim().split(/\s+/);
  if (words.length === 1 && words[0]!.length === 1) return text;
  if (fromColumn.test(text)) return text.replace(fromColumn, "");
  if (openbgpdStates.test(flags)) return certain(afterValues(words, 2));
  if (words.includes("-")) return certain(aristaPath(text, words));
  return certain(wideGap.test(text) ? bySpacing(text, offset) : byThirdColumn(words));
}

/** For Junos's terse table. `columns` follow the preference: two metrics, and perhaps a next hop. */
export function pathInTerseRow(columns: string): string {
  const text = withoutRemarks(columns);
  if (!originCode(text)) throw new InputError(CUT_SHORT);
  const afterHop = /\s(?:>\S+|\d+(?:\.\d+){3}|\S*:\S*|Discard|Reject)\s(.*)/.exec(text)?.[1];
  return certain(afterHop ?? (/\s{3}/.test(text) ? text.split(wideGap).pop() : undefined));
}

/**
 * For the end of a row, copied without its next hop. Undefined if the text shows no sign of columns,
 * and so is a path as it stands.
 */
export function pathAfterColumns(pasted: string): string | undefined {
  const text = withoutRemarks(pasted).trim();
  const words = text.split(/\s+/);
  if (!originCode(text)) {
    if (words.includes("0") && wideGap.test(text)) throw unclear();
    return undefined;
  }
  const endsInLocalWeight = words.at(-2) === LOCAL_WEIGHT;
  if (endsInLocalWeight && (words.length === 2 || words[0] === "0" || wideGap.test(text))) {
    throw unclear();
  }
  if (words.includes("-")) return certain(aristaPath(text, words));
  if (/\d(?:\s{3,}|\t)[\d[]/.test(text)) return certain(bySpacing(text, undefined));
  if (!words.includes("0")) return undefined;
  return certain(words.lastIndexOf("0") === 0 ? words.slice(1).join(" ") : byThirdColumn(words));
}
