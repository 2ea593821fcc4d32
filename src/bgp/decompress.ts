/** Undoes gzip or bzip2. A stream pipeline would drop what it had buffered when it meets a cut. */
import type { EventEmitter } from "node:events";
import { createGunzip } from "node:zlib";
import { codeOf, InputError, messageOf } from "../errors.js";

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
  readonly name: string;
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
  if (!fault) return;
  // The bzip2 decoder does not tell a cut from damage.
  const state =
    codeOf(fault) === "Z_BUF_ERROR"
      ? "cut short"
      : codeOf(fault)
        ? `damaged (${messageOf(fault)})`
        : "cut short or damaged";
  throw new InputError(`its ${decoder.name} stream is ${state}`);
}

export async function decompress(chunks: Chunks): Promise<AsyncIterable<Uint8Array>> {
  const [start, all] = await peek(chunks, 10);
  const magic = start.toString("latin1", 0, 10);
  // An MRT file starts with a time, so three bytes of "BZh" could be one of April 2005.
  if (/^BZh[1-9](1AY&SY|.rE8P)/s.test(magic)) return decode(all, await bzip2());
  return magic.startsWith("\x1f\x8b\x08") ? decode(all, gzip()) : all;
}
