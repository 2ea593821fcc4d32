import { Readable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { FastifyReply } from "fastify";
import type { Chunk } from "../payloads/formats/index.js";

export async function* takingTurns(chunks: Iterable<Chunk>): AsyncGenerator<Uint8Array> {
  for (const chunk of chunks) {
    yield typeof chunk === "string" ? Buffer.from(chunk) : chunk;
    await nextTurn();
  }
}

/** Writes a large answer only as fast as the client reads it, serving routers between chunks. */
export function sendChunks(
  reply: FastifyReply,
  contentType: string,
  chunks: Iterable<Chunk>,
): FastifyReply {
  const body = takingTurns(reply.request.method === "HEAD" ? [] : chunks);
  return reply.type(contentType).send(Readable.from(body, { objectMode: false }));
}
