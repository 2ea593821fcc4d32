/** Reads another cache's CSV: rpki-client's, FORT's, or any of Routinator's. It holds only VRPs. */
import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../base/errors.js";
import { NEVER } from "../base/time.js";
import { parseAsn } from "../resources/asn.js";
import { addressBits, parsePrefix } from "../resources/prefix.js";
import { VrpTableBuilder } from "./vrp-builder.js";
import type { VrpTable } from "./vrp-table.js";

/** In lower case, with letters only. */
const headings = {
  asn: ["asn"],
  prefix: ["ipprefix", "prefix"],
  maxLength: ["maxlength", "maxprefixlength"],
  ta: ["trustanchor"],
  expires: ["expires"],
};

type Columns = Record<keyof typeof headings, number>;

/** Nearly all rows have no quotes, and the parser takes ten times as long. */
function cellsOf(row: string, delimiter: string): string[] {
  try {
    const cells = row.includes('"')
      ? parse(row, { delimiter, trim: true })[0]
      : row.split(delimiter);
    return cells?.map((cell) => cell.trim()) ?? [];
  } catch (error) {
    throw error instanceof CsvError ? new InputError("its double quotes do not pair up") : error;
  }
}

function columnsOf(header: string[]): Columns {
  const names = header.map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ""));
  const places = Object.entries(headings).map(([name, known]) => [
    name,
    names.findIndex((it) => known.includes(it)),
  ]);
  const columns = Object.fromEntries(places) as Columns;
  if (Math.min(columns.asn, columns.prefix, columns.maxLength) >= 0) return columns;
  throw new InputError(
    'this is not JSON, a CCR, or CSV that starts with "ASN,IP Prefix,Max Length"',
  );
}

function addRow(builder: VrpTableBuilder, cells: string[], columns: Columns): void {
  const prefix = parsePrefix(cells[columns.prefix] ?? "");
  const text = cells[columns.maxLength] ?? "";
  const maxLength = /^\d+$/.test(text) ? Number(text) : -1;
  if (maxLength < prefix.length || maxLength > addressBits(prefix.family))
    throw new InputError(`"${text}" is not a maximum length for ${cells[columns.prefix]}`);
  const asn = parseAsn(cells[columns.asn] ?? "");
  builder.add(
    prefix,
    maxLength,
    asn,
    cells[columns.ta] || "unknown",
    Number(cells[columns.expires]) || NEVER,
  );
}

/** `text` comes from `decodeText`. */
export function readCsv(text: string, name: string): VrpTable {
  const builder = new VrpTableBuilder();
  let delimiter: string | undefined;
  let columns: Columns | undefined;
  for (const [index, row] of text.split("\n").entries()) {
    if (/^[\s,;]*$/.test(row)) continue;
    // A spreadsheet may have saved it with another.
    delimiter ??= /[,;\t]/.exec(row)?.[0] ?? ",";
    try {
      if (columns) addRow(builder, cellsOf(row, delimiter), columns);
      else columns = columnsOf(cellsOf(row, delimiter));
    } catch (error) {
      const isOfRow = error instanceof InputError || error instanceof RangeError;
      throw isOfRow ? new InputError(`${name} line ${index + 1}: ${error.message}`) : error;
    }
  }
  if (!columns) throw new InputError(`${name} is empty`);
  return builder.build();
}
