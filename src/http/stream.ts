import { Readable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { FastifyReply } from "fastify";

async function* takingTurns(chunks: Iterable<string>): AsyncGenerator<Buffer> {
  for (const chunk of chunks) {
    yield Buffer.from(chunk);
    await nextTurn();
  }
}

/** Writes a large answer only as fast as the client reads it, serving routers between chunks. */
export function sendChunks(
  reply: FastifyReply,
  contentType: string,
  chunks: Iterable<string>,
): FastifyReply {
  const body = takingTurns(reply.request.method === "HEAD" ? [] : chunks);
  return reply.type(contentType).send(Readable.from(body, { objectMode: false }));
}
