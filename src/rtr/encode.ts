/**
 * Payload PDUs, in the total order of draft-ietf-sidrops-8210bis section 11.2. Every version gets
 * that order: it keeps a router that applies PDUs one by one from calling a good route invalid.
 */
import type { Delta, Replacement } from "../payloads/edition.js";
import type { Commitment, RouterKey } from "../payloads/payloads.js";
import { addressWords, families, rowWords } from "../payloads/vrp-table.js";
import type { Family } from "../resources/prefix.js";
import { pduTypes, wordPdu } from "./pdu.js";

/** Large enough to keep system calls few, and small enough to encode in under a millisecond. */
const CHUNK_BYTES = 262_144;
const ANNOUNCE = 0x100;

/**
 * Puts the rows that share the address at `at` into `run`, in sending order, and counts them. The
 * table sorts by length before maximum length; the wire, the other way round.
 */
function gatherRun(
  family: Family,
  rows: Uint32Array,
  at: number,
  stride: number,
  run: number[],
): number {
  const width = addressWords(family);
  let count = 0;
  let sorted = true;
  for (let next = at; next >= 0 && next < rows.length; next += stride) {
    let k = 0;
    while (k < width && rows[next + k] === rows[at + k]) k++;
    if (k < width) break;
    if (count > 0)
      sorted &&=
        (maxLengthAt(rows, next + width) - maxLengthAt(rows, next - stride + width)) * stride >= 0;
    run[count++] = next;
  }
  if (!sorted) {
    run.length = count;
    run.sort((a, b) => (maxLengthAt(rows, a + width) - maxLengthAt(rows, b + width)) * stride);
  }
  return count;
}

function maxLengthAt(rows: Uint32Array, at: number): number {
  return (rows[at]! >>> 16) & 255;
}

/** Announcements descend, and withdrawals ascend, by address, maximum length, length and AS. */
function* prefixPdus(
  version: number,
  family: Family,
  rows: Uint32Array,
  announce: boolean,
): Generator<Buffer> {
  const [width, step] = [addressWords(family), rowWords(family)];
  const size = 16 + 4 * width;
  const header =
    (version << 24) | ((family === 4 ? pduTypes.ipv4Prefix : pduTypes.ipv6Prefix) << 16);
  const flags = announce ? 1 << 24 : 0;
  const stride = announce ? -step : step;
  const run: number[] = [];
  let next = announce ? rows.length - step : 0;
  let [taken, gathered] = [0, 0];

  const fill = (chunk: Buffer): Buffer => {
    const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    for (let out = 0; out < chunk.length; out += size) {
      if (taken === gathered) {
        gathered = gatherRun(family, rows, next, stride, run);
        next += gathered * stride;
        taken = 0;
      }
      const at = run[taken++]!;
      view.setUint32(out, header);
      view.setUint32(out + 4, size);
      view.setUint32(out + 8, flags | ((rows[at + width]! >>> 16) << 8));
      for (let k = 0; k < width; k++) view.setUint32(out + 12 + 4 * k, rows[at + k]!);
      view.setUint32(out + size - 4, rows[at + width + 1]!);
    }
    return chunk;
  };

  const perChunk = Math.floor(CHUNK_BYTES / size);
  for (let left = rows.length / step; left > 0; left -= perChunk) {
    yield fill(Buffer.allocUnsafe(Math.min(left, perChunk) * size));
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

/** All that a standard router of this version may be sent, in chunks of whole PDUs. */
export function* standardChunks(version: number, delta: Delta): Generator<Buffer> {
  for (const family of families) {
    yield* prefixPdus(version, family, delta.vrps.announced[family], true);
    yield* prefixPdus(version, family, delta.vrps.withdrawn[family], false);
  }
  if (version < 1) return;
  yield* packed(routerKeyPdus(version, delta.routerKeys.announced, ANNOUNCE));
  yield* packed(routerKeyPdus(version, delta.routerKeys.withdrawn, 0));
  if (version < 2) return;
  yield* packed(recordPdus(version, pduTypes.aspa, delta.aspas, (aspa) => aspa.providers));
}

export function* intentChunks(version: number, type: number, delta: Delta): Generator<Buffer> {
  if (version >= 1) yield* packed(recordPdus(version, type, delta.commitments, intentWords));
}
