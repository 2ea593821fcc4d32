/** The rows of a route list in CSV, with commas, semicolons, tabs or bars between the cells. */
import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../base/errors.js";
import { isBgpdumpLine } from "./bgpdump-text.js";

/** Where a header row puts each value. */
export interface CsvColumns {
  readonly delimiter: string;
  readonly count: number;
  readonly prefix: number;
  /** The AS path, or the origin AS if there is no path. */
  readonly path: number;
  readonly originOnly: boolean;
}

export interface CsvRoute {
  readonly prefix: string;
  readonly path: string;
}

const delimiters = [",", ";", "\t", "|"];

/** In lower case, with letters only. Of two names in one header, the earlier in its list wins. */
const prefixNames = ["prefix", "ipprefix", "network", "cidr", "nlri", "route", "destination"];
const pathNames = ["aspath", "bgppath", "path"];
const originNames = ["originas", "originasn", "asn", "as", "asnumber", "origin"];

const wholePrefix = /^[\da-f]*[.:][\da-f.:]*\/\d+$/i;

function cellsOf(row: string, delimiter: string): string[] {
  if (!row.includes('"')) return row.split(delimiter).map((cell) => cell.trim());
  try {
    const [cells = []] = parse(row, { delimiter, trim: true, relax_quotes: true });
    return cells.map((cell) => cell.trim());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError("its double quotes do not pair up as CSV needs");
  }
}

function columnOf(header: readonly string[], names: readonly string[]): number | undefined {
  const name = names.find((it) => header.includes(it));
  if (name === undefined) return undefined;
  if (header.indexOf(name) === header.lastIndexOf(name)) return header.indexOf(name);
  throw new InputError(`the header has two columns named "${name}"; keep one`);
}

/** Nothing unless the row names a column of prefixes, and one of paths or origins. */
export function readCsvHeader(row: string): CsvColumns | undefined {
  if (!/prefix|network|cidr|nlri|route|destination/i.test(row) || /\/\d/.test(row))
    return undefined;
  for (const delimiter of delimiters.filter((it) => row.includes(it))) {
    const names = cellsOf(row, delimiter).map((it) => it.toLowerCase().replace(/[^a-z]/g, ""));
    const prefix = columnOf(names, prefixNames);
    const wholePath = columnOf(names, pathNames);
    const path = wholePath ?? columnOf(names, originNames);
    if (prefix === undefined || path === undefined) continue;
    return { delimiter, count: names.length, prefix, path, originOnly: wholePath === undefined };
  }
  return undefined;
}

/** Whether a quoted cell goes on in the next line. */
export function endsInsideQuotes(row: string, { delimiter }: CsvColumns): boolean {
  if (!row.includes('"')) return false;
  try {
    parse(row, { delimiter, trim: true, relax_quotes: true });
    return false;
  } catch (error) {
    return error instanceof CsvError && error.code === "CSV_QUOTE_NOT_CLOSED";
  }
}

/** A spreadsheet's 64,496 would read as two ASes, and its 64.496 or 64496.0 as the dotted notation. */
function checkedPath(cell: string): string {
  if (!/^(?:\d{1,3}(?:[,.'\u00a0\u202f]\d{3})+|\d{3,}[.,]0+)$/.test(cell)) return cell;
  throw new InputError(
    `"${cell}" may be a number as a spreadsheet formats it; write each AS in plain digits, with spaces between them`,
  );
}

/** Undefined for a row of empty cells. */
export function readCsvRow(row: string, columns: CsvColumns): CsvRoute | undefined {
  const cells = cellsOf(row, columns.delimiter);
  const filled = cells.findLastIndex((cell) => cell !== "") + 1;
  if (filled === 0) return undefined;
  const [prefix, path] = [cells[columns.prefix], cells[columns.path]];
  if (filled > columns.count || prefix === undefined || path === undefined) {
    const hint = filled > columns.count ? "; is a cell with a delimiter in it not quoted?" : "";
    throw new InputError(
      `the header has ${columns.count} cells, and this row ${cells.length}${hint}`,
    );
  }
  if (columns.originOnly && !/^(?:as ?)?[^\s]+$/i.test(path)) {
    throw new InputError(`"${path}" is not one origin AS; name a column of paths "AS path"`);
  }
  return { prefix, path: checkedPath(path) };
}

/** Without a header, only a prefix and one other cell are clear. Undefined if the line is not CSV. */
export function readBareCsvRow(row: string): CsvRoute | undefined {
  for (const delimiter of delimiters.filter((it) => row.includes(it))) {
    // A router's own output may have tabs too, but then it has a next hop or words.
    if (delimiter === "\t" && /\s[\d.]*\.\d+\.\d+\s|:\s|[g-rt-z]{2}/i.test(row)) continue;
    if (delimiter === "|" && isBgpdumpLine(row)) continue;
    const unquoted = row.split(delimiter).map((cell) => cell.replaceAll('"', "").trim());
    if (!unquoted.some((cell) => wholePrefix.test(cell))) continue;
    const cells = cellsOf(row, delimiter).filter((cell) => cell !== "");
    const prefix = cells.find((cell) => wholePrefix.test(cell));
    if (prefix === undefined || cells.length === 1) continue;
    if (cells.length > 2) {
      throw new InputError(
        `it has ${cells.length} cells; add a header row that names the columns "prefix" and "AS path" or "origin AS"`,
      );
    }
    return { prefix, path: checkedPath(cells[cells[0] === prefix ? 1 : 0]!) };
  }
  return undefined;
}
