/** Last-Modified and If-Modified-Since, for clients that keep no ETag (RFC 9110 §8.8.2, §13.1.3). */
import type { FastifyInstance, preHandlerHookHandler } from "fastify";
import { currentTime } from "../base/time.js";
import type { Cache } from "../cache/cache.js";
import { servedTable } from "./served-table.js";

export function dateByTable(app: FastifyInstance, cache: Cache): preHandlerHookHandler {
  let modified = currentTime();
  /** The latest date that a client may hold for an earlier table. Two tables can share a second. */
  let earlier = -Infinity;
  let lastAnswer = -Infinity;
  const noteChange = (): void => {
    earlier = lastAnswer;
    modified = currentTime();
  };
  app.addHook("onListen", async () => {
    noteChange();
    cache.on("table", noteChange);
  });
  app.addHook("onClose", async () => cache.off("table", noteChange));

  return ({ headers }, reply, done) => {
    servedTable(cache);
    reply.header("last-modified", new Date(modified * 1000).toUTCString());
    lastAnswer = Math.max(lastAnswer, currentTime());
    const since = Date.parse(headers["if-modified-since"] ?? "") / 1000;
    const isCurrent = since >= modified && since > earlier && since <= currentTime();
    if (isCurrent && headers["if-none-match"] === undefined) reply.code(304).send();
    else done();
  };
}
