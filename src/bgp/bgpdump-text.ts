/** The lines that `bgpdump -m` prints: `TABLE_DUMP2|time|B|peer address|peer AS|prefix|path|...`. */
import { InputError } from "../base/errors.js";
import { parseAsn } from "../resources/asn.js";
import { type Prefix, parseAddress, parsePrefix } from "../resources/prefix.js";
import { parseAsPath } from "./as-path.js";
import type { DumpBatch, DumpedRoute, LineReader, Peer, TextLine } from "./dump.js";
import { ESTABLISHED } from "./mrt-bgp4mp.js";

/** In a whole line: those that follow the path, up to the aggregator, and the empty last one. */
const FIELDS_AFTER_PATH = 8;
const kinds = ["A", "B", "W", "STATE"];

export function isBgpdumpLine(line: string): boolean {
  return /^\s*(TABLE_DUMP|BGP4MP)/.test(line);
}

/** With ADD-PATH it stands between the prefix and the path. */
function pathIdOf(fields: readonly string[], pathAt: number): number | undefined {
  return pathAt > 6 ? Number(fields[6]) >>> 0 : undefined;
}

export class BgpdumpLines implements LineReader {
  #last: { text: string; prefix: Prefix } | undefined;
  readonly #peers = new Map<string, Peer>();

  read({ text, number, unterminated }: TextLine, batch: DumpBatch): void {
    const fields = text.trim().split("|");
    if (fields.length === 1 && fields[0] === "") return;
    const known = isBgpdumpLine(fields[0]!);
    // With -p, a packet number comes second.
    if (!kinds.includes(fields[2]!) && kinds.includes(fields[3]!)) fields.splice(1, 1);
    const kind = fields[2]!;
    const removes = known && (kind === "W" || kind === "STATE") && fields.length >= 6;
    if (removes && !batch.removals) return;
    const pathAt = fields[0]!.includes("_AP") ? 7 : 6;
    if (unterminated && !removes && fields.length <= pathAt + FIELDS_AFTER_PATH) {
      throw new InputError(`it is cut short, in line ${number}`);
    }
    try {
      if (removes) this.#remove(fields, pathAt, batch);
      else if (known && kinds.includes(kind) && fields.length > pathAt + 1)
        batch.routes.push(this.#route(fields, pathAt));
      else {
        throw new InputError(
          "this is not a whole line of bgpdump -m, with bare | between its fields",
        );
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      batch.faults.push(`line ${number}: ${error.message}`);
    }
  }

  /** In a STATE line, the old state stands where a route has its prefix. */
  #remove(fields: readonly string[], pathAt: number, { routes, removals }: DumpBatch): void {
    const [, , kind, address = "", asn = "", prefix = ""] = fields;
    if (kind === "STATE" && prefix !== String(ESTABLISHED)) return;
    const nlri =
      kind === "W" ? { prefix: this.#prefix(prefix), pathId: pathIdOf(fields, pathAt) } : undefined;
    removals?.push({ after: routes.length, peer: this.#peer(address, asn), nlri });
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
      pathId: pathIdOf(fields, pathAt),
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
