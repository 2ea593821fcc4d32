/**
 * Routes as people paste them from a router or a looking glass. The command line, the page and route
 * lists all read them here. The page loads this folder too, so it must not need Node.
 */
import { InputError } from "../../base/errors.js";
import { checkPathLength, parseAsPath } from "../as-path.js";
import {
  endsRow,
  isWrapped,
  pathAfterColumns,
  pathInRow,
  pathInTerseRow,
  type Row,
} from "./columns.js";
import { Details, nextHopLine, startOfDetails } from "./details.js";
import { isNxOsHeader, isWholeRow, type Layout, type Line, readLine } from "./line.js";
import * as mikrotik from "./mikrotik.js";
import { originCode, type PastedPath, type Receiver, readPastedPath } from "./path.js";

export interface PastedRoute extends PastedPath {
  /** The line of its path, from 1. */
  readonly line: number;
  /** As it was written, and not yet checked. */
  readonly prefix: string | undefined;
}

export interface RouteSink {
  route(route: PastedRoute): void;
  /** A line that should give a route, and cannot be read. Reading goes on after it. */
  fault(line: number, message: string): void;
  /** A line that holds no BGP route, such as a prompt, a legend or a static route. */
  passedOver?(line: number): void;
}

/** The prefix that later lines belong to. */
interface Entry {
  /** Undefined if a route's details were copied without their heading. */
  readonly prefix: string | undefined;
  readonly line: number;
  /** The details of a prefix that was refused are "refused". */
  layout: Layout | "table" | "terse" | "refused";
  /** The fault to report if no path comes. */
  lack: string | undefined;
}

const UNFINISHED_ROW = "the row ends before its AS path";
const COLUMNS_NOTE = "the numbers before the path are the router's own columns, and are left out";
const ROW_NOTE = "the next hop and the other columns of the router's table are left out";
const DETAILS_NOTE = "only the prefix and the AS path are taken from the route's details";

/** Such as a VPN route's. The paths below it must not go to the prefix above it. */
const otherHeading = /^(?:\s*BGP routing table entry|\d+[.:]\S*\/\d)/;
const onlyAsNumbers = /^[\d\s,.{}()]+$/;
const ipv4Address = /\.\d+\./;

/** SR OS prints a label to the right of the path. */
const firstColumn = (line: string): string => line.trim().split(/\s{2}/, 1)[0]!;

/** Arista and Junos also have # among their status codes. */
function withoutComment(line: string): string {
  if (/^\s*#/.test(line) && !/^\s*#\s?\[/.test(line) && !isWholeRow(line)) return "";
  const afterCodes = Math.max(0, line.search(/\d/));
  return line.slice(0, afterCodes) + line.slice(afterCodes).replace(/\s#\s.*/, "");
}

export class PasteReader {
  readonly #receiver: Receiver;
  readonly #sink: RouteSink;
  #entry: Entry | undefined;
  /** A row that has only got as far as its next hop. */
  #wrappedRow: (Row & { nextHopAt: number; line: number }) | undefined;
  /** A path that the next line may continue. */
  #openPath: { text: string; line: number; prefix: string | undefined } | undefined;
  #previous = "";
  #lastRoute: PastedRoute | undefined;
  #details = new Details();
  /** MikroTik's route so far. */
  #pairs: { text: string; line: number } | undefined;
  #isNxOs = false;
  #seenPrefix = false;

  constructor(receiver: Receiver, sink: RouteSink) {
    this.#receiver = receiver;
    this.#sink = sink;
  }

  read(pasted: string, number: number): void {
    const text = withoutComment(pasted.replace(/[^\S\t ]/g, " "));
    if (text.trim() === "") return;
    this.#isNxOs ||= isNxOsHeader(text);
    this.#attempt(number, () => {
      // No AS with its brackets and spacing takes more characters than this.
      checkPathLength(text.length / 64);
      if (this.#continuePath(text) || this.#continueRow(text, number)) return;
      if (!this.#takePairs(text, number)) this.#take(text, number);
    });
    this.#previous = text;
  }

  end(): void {
    this.#closePath();
    this.#closePairs();
    if (this.#wrappedRow) this.#sink.fault(this.#wrappedRow.line, UNFINISHED_ROW);
    this.#wrappedRow = undefined;
    this.#enter(undefined);
  }

  #attempt(line: number, read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#sink.fault(line, error.message);
    }
  }

  #enter(entry: Entry | undefined): void {
    const { lack, line = 0, prefix } = this.#entry ?? {};
    const fault =
      (this.#details.hasOtherProtocol ? undefined : lack) ?? this.#details.shortfall(prefix);
    if (fault) this.#sink.fault(line, fault);
    this.#details = new Details();
    this.#entry = entry;
    this.#seenPrefix ||= entry?.prefix !== undefined;
  }

  /** The prefix of the current entry, which now has a path. */
  #claimPrefix(): string | undefined {
    this.#details.countPath();
    if (this.#entry) this.#entry.lack = undefined;
    else if (this.#seenPrefix) {
      throw new InputError("this path has no prefix; is it the rest of the line before?");
    }
    return this.#entry?.prefix;
  }

  #give(line: number, prefix: string | undefined, text: string, note?: string): void {
    const { asPath, notes } = readPastedPath(text, this.#receiver);
    this.#lastRoute = { line, prefix, asPath, notes: note ? [note, ...notes] : notes };
    this.#sink.route(this.#lastRoute);
  }

  #continuePath(line: string): boolean {
    const open = this.#openPath;
    if (!open) return false;
    const text = this.#entry?.layout === "nokia" ? firstColumn(line) : line;
    const numbers = originCode(text.trim()) ? text.trim().slice(0, -1) : text;
    if (originCode(open.text.trim()) || !onlyAsNumbers.test(numbers) || ipv4Address.test(text)) {
      this.#closePath();
      return false;
    }
    this.#openPath = undefined;
    // A router indents the rest of a path. A terminal does not, and may break it within a number.
    if (!/^\s/.test(line)) throw new InputError("the path is broken across lines; join them");
    checkPathLength(open.text.length / 64);
    this.#openPath = { ...open, text: `${open.text} ${text}` };
    return true;
  }

  #closePath(): void {
    if (!this.#openPath) return;
    const { line, prefix, text } = this.#openPath;
    this.#openPath = undefined;
    this.#attempt(line, () => this.#give(line, prefix, text, this.#entry && DETAILS_NOTE));
  }

  #continueRow(columns: string, number: number): boolean {
    const row = this.#wrappedRow;
    this.#wrappedRow = undefined;
    if (!row) return false;
    if (!/^\s{2}[^:/]*$/.test(columns) || ipv4Address.test(columns) || !endsRow(columns)) {
      this.#sink.fault(row.line, UNFINISHED_ROW);
      return false;
    }
    const path = pathInRow({
      flags: row.flags,
      columns: row.columns.trimEnd() + columns,
      offset: -row.nextHopAt,
    });
    this.#give(number, this.#claimPrefix(), path, ROW_NOTE);
    return true;
  }

  #takePairs(text: string, line: number): boolean {
    if (this.#pairs && mikrotik.continuesRoute(this.#pairs.text, text)) {
      checkPathLength(this.#pairs.text.length / 64);
      this.#pairs.text += ` ${text}`;
      return true;
    }
    this.#closePairs();
    if (mikrotik.startsRoute(text)) this.#pairs = { text, line };
    return this.#pairs !== undefined;
  }

  #closePairs(): void {
    if (!this.#pairs) return;
    const { text, line } = this.#pairs;
    this.#pairs = undefined;
    this.#enter(undefined);
    this.#attempt(line, () => {
      const route = mikrotik.readRoute(text);
      if (route) this.#give(line, route.prefix, route.path, DETAILS_NOTE);
      else this.#sink.passedOver?.(line);
    });
  }

  #take(text: string, number: number): void {
    if (!this.#entry && this.#startDetails(text, number)) return;
    const line = readLine(text, this.#isNxOs);
    const layout = this.#entry?.layout;
    const startsEntry =
      line.kind === "heading" ||
      ("prefix" in line && line.prefix?.includes("/") === true) ||
      otherHeading.test(text);
    const isRow = line.kind === "row" && endsRow(line.columns);
    if (line.kind === "unclear" && /^\s*BGP routing table entry/.test(text)) {
      this.#enter({ prefix: undefined, line: number, layout: "refused", lack: undefined });
      throw new InputError("this is not a unicast prefix; a VPN or EVPN route cannot be judged");
    }
    if (layout === "refused" && !startsEntry) return;
    // The other next hops of a route, and its state of validation.
    if (layout === "terse" && !startsEntry && line.kind !== "terse" && !endsRow(text)) return;
    const isOddRow = line.kind === "terse" || (line.kind === "unclear" && /\d [ie?IE]$/.test(text));
    if (layout === "details" && !isRow && !isOddRow && (line.kind === "row" || !startsEntry)) {
      this.#takeDetail(line, text, number);
    } else if (layout === "nokia" && !startsEntry && line.kind !== "unclear") {
      this.#takeNokiaLine(line, text, number);
    } else {
      this.#takeLine(line, number);
      this.#details.note(text);
    }
  }

  #startDetails(text: string, line: number): boolean {
    const followsPath = this.#lastRoute?.line === line - 1 && nextHopLine.test(text);
    if (!followsPath && !startOfDetails.test(text)) return false;
    const prefix = followsPath ? this.#lastRoute?.prefix : undefined;
    this.#enter({ prefix, line, layout: "details", lack: undefined });
    return true;
  }

  #takeLine(line: Line, number: number): void {
    switch (line.kind) {
      case "heading":
        // A heading such as "Prefix: ..." may repeat the one before it.
        if (this.#entry?.prefix === line.prefix) this.#entry.lack = undefined;
        this.#enter({ ...line, line: number });
        if (line.lack === undefined) this.#sink.passedOver?.(number);
        break;
      case "row":
        this.#takeRow(line, number);
        break;
      case "terse":
        this.#takeTerseRow(line, number);
        break;
      case "path":
        this.#takePath(line, number);
        break;
      case "bgpdump":
        this.#enter(undefined);
        this.#sink.route({
          line: number,
          prefix: line.prefix,
          asPath: parseAsPath(line.text),
          notes: [],
        });
        break;
      case "words":
        this.#takeWords(number);
        break;
      case "unclear":
        // Later rows without a prefix may be this line's, and must not get the one before it.
        this.#enter(undefined);
        throw new InputError(line.why);
    }
  }

  /** Words below a prefix that stands alone are the first of its details. */
  #takeWords(number: number): void {
    if (this.#entry?.layout === "alone") this.#entry.layout = "details";
    else this.#sink.passedOver?.(number);
  }

  #takeRow(row: Extract<Line, { kind: "row" }>, line: number): void {
    if (row.prefix) this.#enter({ prefix: row.prefix, line, layout: "table", lack: undefined });
    const prefix = this.#claimPrefix();
    if (this.#entry) this.#entry.layout = "table";
    if (isWrapped(row.columns)) this.#wrappedRow = { ...row, line };
    else this.#give(line, prefix, pathInRow(row), ROW_NOTE);
  }

  #takeTerseRow(row: Extract<Line, { kind: "terse" }>, line: number): void {
    if (row.prefix) this.#enter({ prefix: row.prefix, line, layout: "terse", lack: undefined });
    const prefix = this.#claimPrefix();
    if (this.#entry) this.#entry.layout = "terse";
    if (row.isBgp) this.#give(line, prefix, pathInTerseRow(row.columns), ROW_NOTE);
    else this.#sink.passedOver?.(line);
  }

  #takePath(path: Extract<Line, { kind: "path" }>, line: number): void {
    if (path.prefix !== undefined || this.#entry?.layout === "table") this.#enter(undefined);
    const prefix = path.prefix ?? this.#claimPrefix();
    this.#seenPrefix ||= prefix !== undefined;
    if (path.labelled) {
      if (this.#entry) this.#entry.layout = "details";
      this.#openPath = { text: path.text, line, prefix };
      return;
    }
    this.#enter(undefined);
    if (path.text.trim() === "") throw new InputError(`no AS path follows ${prefix}`);
    const afterColumns = pathAfterColumns(path.text);
    this.#give(line, prefix, afterColumns ?? path.text, afterColumns && COLUMNS_NOTE);
  }

  /** Other lines of numbers, such as Cisco's update groups, are not paths. */
  #takeDetail(line: Line, text: string, number: number): void {
    this.#details.note(text);
    if (line.kind === "path" && this.#details.isOfBgpRoute(line)) this.#takePath(line, number);
    else if (
      nextHopLine.test(text) &&
      !this.#previous.includes("AS-Path:") &&
      !nextHopLine.test(this.#previous)
    ) {
      const prefix = this.#claimPrefix();
      // OpenBGPD prints no line for an empty path.
      const path = readLine(this.#previous).kind === "heading" ? "" : this.#previous;
      this.#attempt(number - 1, () => this.#give(number - 1, prefix, path, DETAILS_NOTE));
    }
  }

  /** The prefix's line is followed by that of the next hop, and then by that of the path. */
  #takeNokiaLine(line: Line, text: string, number: number): void {
    const entry = this.#entry!;
    if (entry.lack && readLine(this.#previous).kind === "row") {
      this.#openPath = { text: firstColumn(text), line: number, prefix: this.#claimPrefix() };
    } else if (line.kind !== "row") this.#enter(undefined);
  }
}

/** All the routes in some text, or else an InputError for the first line that cannot be read. */
export function readPaste(text: string, receiver: Receiver): PastedRoute[] {
  const lines = text.split(/\r\n?|\n/);
  const routes: PastedRoute[] = [];
  let fault: string | undefined;
  const reader = new PasteReader(receiver, {
    route: (route) => routes.push(route),
    fault(line, message) {
      fault ??= lines.length > 1 ? `line ${line}: ${message}` : message;
    },
  });
  for (const [index, line] of lines.entries()) reader.read(line, index + 1);
  reader.end();
  if (fault !== undefined) throw new InputError(fault);
  return routes;
}
