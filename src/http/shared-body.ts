/**
 * A large answer that many clients ask for at once, as replicas do after a new serial. It is written
 * once, and kept as gzip, which takes a tenth of the memory.
 */
import { EventEmitter, once } from "node:events";
import { pipeline as connect, Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import type { FastifyReply } from "fastify";
import type { Chunk } from "../payloads/formats/index.js";
import { takingTurns } from "./stream.js";

const CHUNK_BYTES = 1 << 17;

/** RFC 9110 §12.5.3. */
function acceptsGzip(header = ""): boolean {
  return header
    .split(",")
    .some((item) => /^\s*gzip\s*(;\s*q=(1|0\.\d*[1-9])[\d.]*\s*)?$/i.test(item));
}

export class SharedBody {
  /** Rejects if it could not be written whole. */
  readonly written: Promise<void>;
  readonly #parts: Buffer[] = [];
  readonly #progress = new EventEmitter().setMaxListeners(0);
  #state: "writing" | "whole" | { error: unknown } = "writing";

  constructor(chunks: Iterable<Chunk>) {
    this.written = this.#write(chunks);
  }

  send(reply: FastifyReply, contentType: string): FastifyReply {
    const packed = Readable.from(this.#read(), { objectMode: false });
    reply.type(contentType).header("vary", "accept-encoding");
    if (acceptsGzip(reply.request.headers["accept-encoding"]))
      return reply.header("content-encoding", "gzip").send(packed);
    // A fault ends both streams, and Fastify then breaks off the answer.
    return reply.send(connect(packed, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}));
  }

  async #write(chunks: Iterable<Chunk>): Promise<void> {
    try {
      await pipeline(
        takingTurns(chunks),
        createGzip({ level: 3, chunkSize: CHUNK_BYTES }),
        async (parts) => {
          for await (const part of parts) {
            this.#parts.push(part);
            this.#progress.emit("more");
          }
        },
      );
      this.#state = "whole";
    } catch (error) {
      this.#state = { error };
      throw error;
    } finally {
      this.#progress.emit("more");
    }
  }

  async *#read(): AsyncGenerator<Buffer> {
    for (let next = 0; this.#state !== "whole" || next < this.#parts.length; ) {
      if (typeof this.#state === "object") throw this.#state.error;
      const part = this.#parts[next];
      if (!part) await once(this.#progress, "more");
      else {
        next++;
        yield part;
      }
    }
  }
}
