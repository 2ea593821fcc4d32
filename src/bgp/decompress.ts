/** Undoes gzip or bzip2. A stream pipeline would drop what it had buffered when it meets a cut. */
import type { EventEmitter } from "node:events";
import { createGunzip } from "node:zlib";
import {
  type Compression,
  compressionOf,
  describeDamage,
  otherCompression,
} from "../base/compression.js";
import { InputError } from "../base/errors.js";

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The first bytes of a stream (at least `count`, if it has them), and the whole stream again. */
export async function peek(
  chunks: Chunks,
  count: number,
): Promise<[start: Buffer, all: AsyncGenerator<Uint8Array>]> {
  const rest = (async function* (): AsyncGenerator<Uint8Array> {
    yield* chunks;
  })();
  let start = Buffer.alloc(0);
  while (start.length < count) {
    const { done, value } = await rest.next();
    if (done) break;
    start = Buffer.concat([start, value]);
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield start;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return [start, all()];
}

interface Decoder {
  readonly name: Compression;
  readonly events: EventEmitter;
  /** Calls `done` once all that can be made of the chunk has been emitted. */
  write(chunk: Uint8Array, done: () => void): void;
  end(): void;
}

function gzip(): Decoder {
  const stream = createGunzip({ chunkSize: 1024 ** 2 });
  return {
    name: "gzip",
    events: stream,
    write: (chunk, done) => stream.write(chunk, done),
    end: () => stream.end(),
  };
}

async function bzip2(): Promise<Decoder> {
  const stream = (await import("unbzip2-stream")).default();
  const write: Decoder["write"] = (chunk, done) => {
    stream.write(chunk);
    done();
  };
  return { name: "bzip2", events: stream, write, end: () => stream.end() };
}

async function* decode(chunks: Chunks, decoder: Decoder): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  let fault: unknown;
  let over = false;
  let wake = (): void => {};
  const finish = (error?: unknown): void => {
    fault ??= error;
    over = true;
    wake();
  };
  decoder.events
    .on("data", (data) => output.push(data))
    .on("error", finish)
    .on("end", finish);
  const run = (step: (done: () => void) => void): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      if (over) resolve();
      else step(resolve);
    });

  for await (const chunk of chunks) {
    // zlib works on this chunk in its own thread while the caller reads the one before.
    const ready = output.splice(0);
    const written = run((done) => decoder.write(chunk, done));
    yield* ready;
    await written;
    if (over) break;
  }
  await run(decoder.end);
  yield* output;
  if (fault) throw new InputError(describeDamage(decoder.name, fault));
}

export async function decompress(chunks: Chunks): Promise<AsyncIterable<Uint8Array>> {
  const [start, all] = await peek(chunks, 10);
  const refusal = otherCompression(start);
  if (refusal) throw new InputError(refusal);
  const compression = compressionOf(start);
  if (!compression) return all;
  return decode(all, compression === "gzip" ? gzip() : await bzip2());
}
