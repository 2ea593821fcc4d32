import { BmpDumpReader } from "./bmp/dump.js";
import { looksLikeBmp } from "./bmp/framing.js";
import { decompress, peek } from "./decompress.js";
import type { DumpBatch, DumpReader } from "./dump.js";
import { looksLikeMrt, MrtReader } from "./mrt.js";
import type { Receiver } from "./pasted/path.js";
import { TextDumpReader } from "./text-dump.js";

/** Small enough that a batch's routes die young, which makes them cheap to collect. */
const BATCH_OCTETS = 32 * 1024;

function* batchOf(
  { format }: DumpReader,
  withRemovals: boolean,
  fill: (batch: DumpBatch) => void,
): Generator<DumpBatch> {
  const removals = withRemovals ? [] : undefined;
  const batch: DumpBatch = { format, routes: [], removals, faults: [], warnings: [] };
  try {
    fill(batch);
  } catch (error) {
    yield batch;
    throw error;
  }
  yield batch;
}

function readerFor(start: Uint8Array, fcAttributeType: number, receiver: Receiver): DumpReader {
  if (looksLikeBmp(start)) return new BmpDumpReader(fcAttributeType);
  return looksLikeMrt(start) ? new MrtReader(fcAttributeType) : new TextDumpReader(start, receiver);
}

/**
 * Streams the announced routes of an MRT file, a BMP stream, `bgpdump -m` text or a route list: plain,
 * gzip or bzip2. If the input is cut short, every route before the cut comes first, then an InputError.
 */
export async function* readDump(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  fcAttributeType: number,
  receiver: Receiver = {},
  withRemovals = false,
): AsyncGenerator<DumpBatch> {
  const [start, plain] = await peek(await decompress(chunks), 12);
  const reader = readerFor(start, fcAttributeType, receiver);
  for await (const chunk of plain) {
    for (let at = 0; at < chunk.length; at += BATCH_OCTETS) {
      yield* batchOf(reader, withRemovals, (batch) =>
        reader.read(chunk.subarray(at, at + BATCH_OCTETS), batch),
      );
    }
  }
  yield* batchOf(reader, withRemovals, (batch) => reader.end(batch));
}
