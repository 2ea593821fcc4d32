/** What reading a routing dump yields, whichever form it has. */
import type { Prefix } from "../resources/prefix.js";
import type { AsPath } from "./as-path.js";
import type { ReceivedBgpsecPath } from "./bgpsec-path.js";
import type { Rib } from "./bmp/peer-header.js";
import type { BmpPeer } from "./bmp/rib-reader.js";
import type { Nlri } from "./route-update.js";

export interface Peer {
  readonly address: Prefix;
  readonly asn: number;
  /** What a BMP stream says besides. */
  readonly bmp?: BmpPeer & { readonly rib: Rib };
}

export interface DumpedRoute {
  /** Seconds since 1970. */
  readonly time: number;
  /** Who announced it. */
  readonly peer: Peer;
  readonly prefix: Prefix;
  readonly pathId?: number | undefined;
  readonly multicast: boolean;
  readonly asPath: AsPath;
  readonly fcAttribute: Uint8Array | undefined;
  readonly bgpsec?: ReceivedBgpsecPath | undefined;
  readonly otc?: number | undefined;
  /** Whether its UPDATE announced other prefixes too. */
  readonly sharesUpdate: boolean;
}

/** A withdrawal, or without `nlri` the end of a peer's session. */
export interface Removal {
  /** How many of the batch's routes come before it. */
  readonly after: number;
  readonly peer: Peer;
  readonly nlri?: Nlri;
}

export interface DumpBatch {
  /** Text has no FC path attributes. */
  readonly format: "mrt" | "bmp" | "text";
  readonly routes: DumpedRoute[];
  /** Only if they were asked for. */
  readonly removals?: Removal[] | undefined;
  /** Records or lines that could not be read, each with its place. Reading goes on after them. */
  readonly faults: string[];
  /** Oddities that cost no route. */
  readonly warnings: string[];
}

/** Takes a dump piece by piece, wherever the pieces are cut. Throws if it cannot go on. */
export interface DumpReader {
  readonly format: DumpBatch["format"];
  read(bytes: Uint8Array, batch: DumpBatch): void;
  end(batch: DumpBatch): void;
}

export interface TextLine {
  readonly text: string;
  /** From 1. */
  readonly number: number;
  /** Whether the text ends here, without a line ending. */
  readonly unterminated: boolean;
}

/** Takes a dump in text, line by line. Throws if it cannot go on. */
export interface LineReader {
  read(line: TextLine, batch: DumpBatch): void;
  end?(batch: DumpBatch): void;
}
