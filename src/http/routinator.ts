/** Routinator's change feed and version, for the programs that were written for it. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { FastifyReply } from "fastify";
import type { Cache } from "../cache/cache.js";
import { limits } from "../limits.js";
import { jsonDelta } from "../payloads/formats/routinator-delta.js";
import { inChunks } from "../payloads/formats/text.js";
import { deltaSince } from "../payloads/served-table.js";
import { version } from "../version.js";
import { HttpError } from "./errors.js";
import { throughGate } from "./gate.js";
import * as schemas from "./schemas/exports.js";
import { checkPosition, type Position, positionOf, servedTable } from "./served-table.js";
import { sendChunks } from "./stream.js";

const routinatorRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  const waiting = new Set<() => void>();
  const wakeAll = (): void => {
    for (const wake of [...waiting]) wake();
  };

  function isCurrent({ session, serial }: Position): boolean {
    const current = cache.table && positionOf(cache.table);
    return current !== undefined && current.session === session && current.serial === serial;
  }

  /** Ends when the position is no longer the cache's, or the client has left. */
  function untilChange(position: Position, { raw }: FastifyReply): Promise<void> {
    if (waiting.size >= limits.eventStreams)
      throw new HttpError(503, "too-many", `${limits.eventStreams} clients are waiting already`);
    raw.setTimeout(0);
    raw.socket?.setKeepAlive(true, 60_000);
    return new Promise((resolve) => {
      const end = (): void => {
        waiting.delete(wake);
        if (waiting.size === 0) cache.off("table", wakeAll);
        resolve();
      };
      const wake = (): void => {
        if (!isCurrent(position)) end();
      };
      if (waiting.size === 0) cache.on("table", wakeAll);
      waiting.add(wake);
      raw.once("close", end);
    });
  }

  app.get("/json-delta", { schema: schemas.getJsonDelta }, async ({ query }, reply) => {
    checkPosition(query);
    const table = servedTable(cache);
    const [position, { session, serial = 0 }] = [positionOf(table), query];
    const delta = session === position.session ? deltaSince(table, serial) : undefined;
    const pieces = jsonDelta(table.snapshot, position, delta && { serial, delta });
    const write = (): Iterable<string> => inChunks(pieces);
    const chunks = delta ? write() : await throughGate(reply, "export", write);
    return sendChunks(reply, "application/json", chunks);
  });

  app.get("/json-delta/notify", { schema: schemas.waitForDelta }, async ({ query }, reply) => {
    checkPosition(query);
    if (isCurrent(query)) await untilChange(query, reply);
    return positionOf(servedTable(cache));
  });

  app.get("/version", { schema: schemas.getVersion }, (_request, reply) => {
    reply.type("text/plain; charset=utf-8").send(version);
  });
};

export default routinatorRoutes;
