/** Cuts a dump in text into lines. The first of them says whether it is bgpdump's, or a route list. */
import { TextDecoder } from "node:util";
import { InputError } from "../base/errors.js";
import { encodingOf } from "../base/text.js";
import { BgpdumpLines, isBgpdumpLine } from "./bgpdump-text.js";
import type { DumpBatch, DumpReader, LineReader } from "./dump.js";
import { ListedRoutes, notADump } from "./list-dump.js";
import type { Receiver } from "./pasted/path.js";

const MAX_LINE = 1_000_000;

export class TextDumpReader implements DumpReader {
  readonly format = "text";
  readonly #receiver: Receiver;
  /** A route is ASCII, so a description in some legacy code page is no reason to refuse a file. */
  readonly #decoder: TextDecoder;
  #unfinished = "";
  #number = 0;
  #lines: LineReader | undefined;

  /** `start` is the first bytes of the text, which show its encoding. */
  constructor(start: Uint8Array, receiver: Receiver) {
    this.#decoder = new TextDecoder(encodingOf(start));
    this.#receiver = receiver;
  }

  read(bytes: Uint8Array, batch: DumpBatch): void {
    const text = this.#unfinished + this.#decoder.decode(bytes, { stream: true });
    // A CR at the very end may be half of a CRLF.
    const lines = text.split(text.includes("\r") ? /\r\n|\r(?!$)|\n/ : "\n");
    this.#unfinished = lines.pop()!;
    for (const line of lines) this.#take(line, false, batch);
    if (this.#unfinished.length <= MAX_LINE) return;
    if (!this.#lines) throw notADump();
    throw new InputError(`what follows line ${this.#number} is not lines of text`);
  }

  end(batch: DumpBatch): void {
    const last = this.#unfinished + this.#decoder.decode();
    this.#take(last.replace(/\r$/, ""), !last.endsWith("\r"), batch);
    if (!this.#lines) throw new InputError("it is empty");
    this.#lines.end?.(batch);
  }

  #take(text: string, unterminated: boolean, batch: DumpBatch): void {
    this.#number++;
    if (!this.#lines && text.trim() === "") return;
    this.#lines ??= isBgpdumpLine(text) ? new BgpdumpLines() : new ListedRoutes(this.#receiver);
    this.#lines.read({ text, number: this.#number, unterminated }, batch);
  }
}
