/**
 * Payload PDUs, in the total order of draft-ietf-sidrops-8210bis section 11.2. Every version gets
 * that order: it keeps a router that applies PDUs one by one from calling a good route invalid.
 */

import type { Delta } from "../payloads/delta.js";
import type { Replacement } from "../payloads/kinds/as-records.js";
import type { Commitment } from "../payloads/kinds/commitments.js";
import { type KindName, kindNames } from "../payloads/kinds/index.js";
import type { RouterKey } from "../payloads/kinds/router-keys.js";
import { addressWords, families, rowWords } from "../payloads/vrp-table.js";
import type { Family } from "../resources/prefix.js";
import { DEFAULT_FC_PDU_TYPE, pduTypes, wordPdu } from "./pdu.js";

/** Large enough to keep system calls few, and small enough to encode in under a millisecond. */
const CHUNK_BYTES = 262_144;
const ANNOUNCE = 0x100;

/**
 * The words at which a table's rows start, in sending order: announcements descend, and withdrawals
 * ascend, by address, maximum length, length and AS number. The table has length before maximum
 * length, so only rows that share an address can be out of place, and few of those are.
 */
class SendingOrder {
  readonly #rows: Int32Array;
  readonly #width: number;
  readonly #stride: number;
  #next: number;
  /** What is left of the rows with the current address, last first, if it has several. */
  #run: number[] = [];

  constructor(family: Family, rows: Int32Array, descending: boolean) {
    this.#rows = rows;
    this.#width = addressWords(family);
    this.#stride = descending ? -rowWords(family) : rowWords(family);
    this.#next = descending ? rows.length - rowWords(family) : 0;
  }

  take(): number {
    if (this.#run.length > 0) return this.#run.pop()!;
    const first = this.#next;
    this.#next += this.#stride;
    return this.#nextSharesAddressWith(first) ? this.#gatherRun(first) : first;
  }

  #nextSharesAddressWith(at: number): boolean {
    const rows = this.#rows;
    const next = this.#next;
    if (next < 0 || next >= rows.length) return false;
    for (let k = 0; k < this.#width; k++) if (rows[next + k] !== rows[at + k]) return false;
    return true;
  }

  #gatherRun(first: number): number {
    while (this.#nextSharesAddressWith(first)) this.#next += this.#stride;
    const run = this.#run;
    let inOrder = true;
    for (let at = this.#next - this.#stride; at !== first; at -= this.#stride) {
      inOrder &&= this.#compare(at - this.#stride, at) <= 0;
      run.push(at);
    }
    if (inOrder) return first;
    run.push(first);
    return run.sort((a, b) => this.#compare(b, a)).pop()!;
  }

  #compare(a: number, b: number): number {
    const maxLengths = 0x00ff_0000;
    const difference =
      (this.#rows[a + this.#width]! & maxLengths) - (this.#rows[b + this.#width]! & maxLengths);
    return this.#stride < 0 ? -difference : difference;
  }
}

function* prefixPdus(
  version: number,
  family: Family,
  table: Uint32Array,
  announce: boolean,
): Generator<Buffer> {
  // Read as signed, every word is a small integer to V8, and none has to be boxed.
  const rows = new Int32Array(table.buffer, table.byteOffset, table.length);
  const order = new SendingOrder(family, rows, announce);
  const width = addressWords(family);
  const size = 16 + 4 * width;
  const type = family === 4 ? pduTypes.ipv4Prefix : pduTypes.ipv6Prefix;
  const perChunk = Math.floor(CHUNK_BYTES / size);
  for (let left = rows.length / rowWords(family); left > 0; left -= perChunk) {
    const chunk = Buffer.allocUnsafe(Math.min(left, perChunk) * size);
    fillPrefixes(chunk, (version << 24) | (type << 16), announce ? 1 << 24 : 0, rows, width, order);
    yield chunk;
  }
}

function fillPrefixes(
  chunk: Buffer,
  header: number,
  flags: number,
  rows: Int32Array,
  width: number,
  order: SendingOrder,
): void {
  const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
  const size = 16 + 4 * width;
  for (let out = 0, end = chunk.length; out < end; out += size) {
    const at = order.take();
    view.setInt32(out, header);
    view.setInt32(out + 4, size);
    view.setInt32(out + 8, flags | ((rows[at + width]! >>> 16) << 8));
    for (let k = 0; k < width; k++) view.setInt32(out + 12 + 4 * k, rows[at + k]!);
    view.setInt32(out + size - 4, rows[at + width + 1]!);
  }
}

function routerKeyPdus(version: number, keys: readonly RouterKey[], flags: number): Buffer[] {
  const pdus = keys.map((key) => {
    const head = wordPdu(version, pduTypes.routerKey, flags, [0, 0, 0, 0, 0, key.asn]);
    const pdu = Buffer.concat([head, Buffer.from(key.pubkey, "base64")]);
    pdu.writeUInt32BE(pdu.length, 4);
    pdu.write(key.ski, 8, 20, "hex");
    return pdu;
  });
  return pdus.sort(
    (a, b) =>
      a.compare(b, 8, 28, 8, 28) ||
      a.length - b.length ||
      a.compare(b, 32, b.length, 32) ||
      a.readUInt32BE(28) - b.readUInt32BE(28),
  );
}

/** One PDU holds an AS's whole record, so a replacement is a single announcement. */
function* recordPdus<T>(
  version: number,
  type: number,
  changes: readonly Replacement<T>[],
  wordsOf: (record: T) => readonly number[],
): Generator<Buffer> {
  for (const { asn, after } of changes) {
    if (after) yield wordPdu(version, type, ANNOUNCE, [asn].concat(wordsOf(after)));
  }
  for (const { asn, after } of changes) if (!after) yield wordPdu(version, type, 0, [asn]);
}

function intentWords({ intents }: Commitment): number[] {
  return intents.flatMap(({ previousASes, nexthopASes, originASes }) => {
    const counts = [previousASes.length, nexthopASes.length, originASes.length];
    return counts.concat(previousASes, nexthopASes, originASes);
  });
}

/** Joins small PDUs, so that they do not cost a write each. */
function* packed(pdus: Iterable<Buffer>): Generator<Buffer> {
  let parts: Buffer[] = [];
  let bytes = 0;
  for (const pdu of pdus) {
    parts.push(pdu);
    bytes += pdu.length;
    if (bytes < CHUNK_BYTES) continue;
    yield Buffer.concat(parts);
    [parts, bytes] = [[], 0];
  }
  if (bytes > 0) yield Buffer.concat(parts);
}

interface Encoder {
  /** The first protocol version that has its PDU. */
  since: number;
  /** False if a stock router does not know the PDU, so that only a listener for intents sends it. */
  standard: boolean;
  /** In chunks of whole PDUs. */
  chunks(delta: Delta, version: number, fcPduType: number): Iterable<Buffer>;
}

/** Null for a kind that RTR does not carry. */
const encoders: Record<KindName, Encoder | null> = {
  vrps: {
    since: 0,
    standard: true,
    *chunks({ vrps }, version) {
      for (const family of families) {
        yield* prefixPdus(version, family, vrps.announced[family], true);
        yield* prefixPdus(version, family, vrps.withdrawn[family], false);
      }
    },
  },
  routerKeys: {
    since: 1,
    standard: true,
    *chunks({ routerKeys }, version) {
      yield* packed(routerKeyPdus(version, routerKeys.announced, ANNOUNCE));
      yield* packed(routerKeyPdus(version, routerKeys.withdrawn, 0));
    },
  },
  aspas: {
    since: 2,
    standard: true,
    chunks: ({ aspas }, version) =>
      packed(recordPdus(version, pduTypes.aspa, aspas, (aspa) => aspa.providers)),
  },
  commitments: {
    since: 1,
    standard: false,
    chunks: ({ commitments }, version, fcPduType) =>
      packed(recordPdus(version, fcPduType, commitments, intentWords)),
  },
};

function* chunksOf(
  delta: Delta,
  version: number,
  standard: boolean,
  fcPduType: number,
): Generator<Buffer> {
  for (const name of kindNames) {
    const encoder = encoders[name];
    if (encoder?.standard === standard && version >= encoder.since) {
      yield* encoder.chunks(delta, version, fcPduType);
    }
  }
}

/** All that a stock router of this version may be sent. */
export function standardChunks(version: number, delta: Delta): Generator<Buffer> {
  return chunksOf(delta, version, true, DEFAULT_FC_PDU_TYPE);
}

/** What a listener for intents sends after that. */
export function intentChunks(version: number, fcPduType: number, delta: Delta): Generator<Buffer> {
  return chunksOf(delta, version, false, fcPduType);
}
