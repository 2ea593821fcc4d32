/** The lines that `bgpdump -m` prints: `TABLE_DUMP2|time|B|peer address|peer AS|prefix|path|...`. */
import { InputError } from "../errors.js";
import { parseAsn } from "../resources/asn.js";
import { type Prefix, parseAddress, parsePrefix } from "../resources/prefix.js";
import { decodeText } from "../text.js";
import { parseAsPath } from "./as-path.js";
import type { DumpBatch, DumpedRoute, DumpReader, Peer } from "./dump.js";

const BAR = 0x7c;
const MAX_LINE = 1_000_000;
/** In a whole line: those that follow the path, up to the aggregator, and the empty last one. */
const FIELDS_AFTER_PATH = 8;
const kinds = ["A", "B", "W", "STATE"];

export class BgpdumpTextReader implements DumpReader {
  readonly format = "text";
  #undecoded: Uint8Array = new Uint8Array();
  #unfinished = "";
  #line = 0;
  #recognised = false;
  #last: { text: string; prefix: Prefix } | undefined;
  readonly #peers = new Map<string, Peer>();

  read(bytes: Uint8Array, batch: DumpBatch): void {
    const all = Buffer.concat([this.#undecoded, bytes]);
    // An even offset beside a bar splits neither a UTF-16 character nor a CRLF.
    const cut = Math.max(0, all.lastIndexOf(BAR)) & ~1;
    this.#undecoded = all.subarray(cut);
    this.#take(all.subarray(0, cut), batch);
    if (this.#undecoded.length + this.#unfinished.length > MAX_LINE) throw this.#refusal();
  }

  end(batch: DumpBatch): void {
    this.#take(this.#undecoded, batch);
    this.#readLine(this.#unfinished, batch, true);
    if (!this.#recognised) throw new InputError("it is empty");
  }

  #refusal(): InputError {
    if (this.#recognised)
      return new InputError(`what follows line ${this.#line} is not bgpdump's text`);
    return new InputError(
      "it is neither an MRT file nor the output of bgpdump -m, whose lines start with TABLE_DUMP or BGP4MP",
    );
  }

  #take(bytes: Uint8Array, batch: DumpBatch): void {
    let text: string;
    try {
      text = decodeText(bytes, "the dump");
    } catch {
      throw this.#refusal();
    }
    const lines = (this.#unfinished + text).split("\n");
    this.#unfinished = lines.pop()!;
    for (const line of lines) this.#readLine(line, batch, false);
  }

  #readLine(line: string, batch: DumpBatch, unterminated: boolean): void {
    this.#line++;
    const fields = line.trim().split("|");
    if (fields.length === 1 && fields[0] === "") return;
    const known = /^(TABLE_DUMP|BGP4MP)/.test(fields[0]!);
    if (!known && !this.#recognised) throw this.#refusal();
    this.#recognised = true;
    // With -p, a packet number comes second.
    if (!kinds.includes(fields[2]!) && kinds.includes(fields[3]!)) fields.splice(1, 1);
    const kind = fields[2]!;
    if (known && (kind === "W" || kind === "STATE") && fields.length >= 6) return;
    const pathAt = fields[0]!.includes("_AP") ? 7 : 6;
    if (unterminated && fields.length <= pathAt + FIELDS_AFTER_PATH) {
      throw new InputError(`it is cut short, in line ${this.#line}`);
    }
    try {
      if (!known || !kinds.includes(kind) || fields.length <= pathAt + 1) {
        throw new InputError(
          "this is not a whole line of bgpdump -m, with bare | between its fields",
        );
      }
      batch.routes.push(this.#route(fields, pathAt));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      batch.faults.push(`line ${this.#line}: ${error.message}`);
    }
  }

  #route(fields: readonly string[], pathAt: number): DumpedRoute {
    const [, time = "", , address = "", asn = "", prefix = ""] = fields;
    if (!/^\d{1,10}(\.\d+)?$/.test(time)) {
      throw new InputError(`"${time}" is not a time in seconds; use bgpdump -m, not -M`);
    }
    return {
      time: Math.floor(Number(time)),
      peer: this.#peer(address, asn),
      prefix: this.#prefix(prefix),
      multicast: false,
      asPath: parseAsPath(fields[pathAt]!),
      fcAttribute: undefined,
      sharesUpdate: false,
    };
  }

  /** A table lists all the routes for a prefix together. */
  #prefix(text: string): Prefix {
    if (this.#last?.text !== text) this.#last = { text, prefix: parsePrefix(text) };
    return this.#last.prefix;
  }

  #peer(addressText: string, asn: string): Peer {
    const known = this.#peers.get(`${addressText}|${asn}`);
    if (known) return known;
    const address = parseAddress(addressText);
    if (!address) throw new InputError(`"${addressText}" is not a peer's address`);
    const peer = { address, asn: parseAsn(asn) };
    this.#peers.set(`${addressText}|${asn}`, peer);
    return peer;
  }
}
