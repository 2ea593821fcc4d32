/** A file of routes: lines of "prefix path", CSV, or a router's output. */
import { InputError } from "../base/errors.js";
import { type Receiver, readPastedPath } from "./pasted/path.js";
import { type PastedRoute, PasteReader, type RouteSink } from "./pasted/reader.js";
import {
  type CsvColumns,
  type CsvRoute,
  endsInsideQuotes,
  readBareCsvRow,
  readCsvHeader,
  readCsvRow,
} from "./route-csv.js";

export interface ListSink extends Pick<RouteSink, "route" | "fault"> {
  /** How the list was read. Each note comes once, with the first line that it applies to. */
  note(message: string): void;
}

const NOTES_SHOWN = 8;
/** A quote that is still open after this many lines was never meant to span them. */
const MAX_ROW_LINES = 100;

export class RouteListReader {
  readonly #receiver: Receiver;
  readonly #sink: ListSink;
  readonly #paste: PasteReader;
  readonly #noted = new Set<string>();
  #columns: CsvColumns | undefined;
  /** The lines so far of a CSV row whose quoted cell spans several. */
  #row: string[] = [];
  #number = 0;

  constructor(receiver: Receiver, sink: ListSink) {
    this.#receiver = receiver;
    this.#sink = sink;
    this.#paste = new PasteReader(receiver, {
      route: (route) => this.#give(route),
      fault: sink.fault,
      passedOver: (line) => this.#note(line, "lines that hold no BGP route are passed over"),
    });
  }

  read(text: string, number: number): void {
    this.#number = number;
    const first = number - this.#row.length;
    try {
      if (this.#columns) this.#readUnderHeader(text, first, this.#columns);
      else this.#readWithoutHeader(text, number);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#sink.fault(first, error.message);
    }
  }

  end(): void {
    this.#paste.end();
    if (this.#row.length === 0) return;
    this.#sink.fault(this.#number - this.#row.length + 1, "a double quote is never closed");
  }

  #readWithoutHeader(text: string, line: number): void {
    if (this.#takeHeader(text, line) || /^[\s,;"]*$|^\s*[,;"][\s,;"]*# /.test(text)) return;
    const cells = /^\s*(?:#|\*\|)|=/.test(text) ? undefined : readBareCsvRow(text);
    if (cells) {
      // A later row without a prefix must not get that of a row above this one.
      this.#paste.end();
      this.#giveCells(cells, line);
    } else this.#paste.read(text.replace(/^"([^"]*)"$/, "$1"), line);
  }

  #readUnderHeader(text: string, line: number, columns: CsvColumns): void {
    if (this.#row.length === 0 && /^\s*(?:#|```)/.test(text)) return;
    this.#row.push(text);
    const row = this.#row.join("\n");
    if (this.#row.length < MAX_ROW_LINES && endsInsideQuotes(row, columns)) return;
    this.#row = [];
    if (this.#takeHeader(row, line)) return;
    const cells = readCsvRow(row, columns);
    if (cells) this.#giveCells(cells, line);
  }

  #takeHeader(text: string, line: number): boolean {
    const columns = readCsvHeader(text);
    if (!columns) return false;
    this.#columns = columns;
    if (columns.originOnly && this.#receiver.localAs !== undefined) {
      this.#note(line, "there is no column of paths, so each origin is judged as your neighbour");
    }
    return true;
  }

  #giveCells({ prefix, path }: CsvRoute, line: number): void {
    this.#give({ line, prefix, ...readPastedPath(path, this.#receiver) });
  }

  #give(route: PastedRoute): void {
    for (const note of route.notes) this.#note(route.line, note);
    this.#sink.route(route);
  }

  #note(line: number, note: string): void {
    if (this.#noted.has(note) || this.#noted.size >= NOTES_SHOWN) return;
    this.#noted.add(note);
    this.#sink.note(`from line ${line}: ${note}`);
  }
}
