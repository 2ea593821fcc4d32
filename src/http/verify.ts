/** Is this route forged or leaked? */
import type { FastifyPluginAsync } from "fastify";
import { InputError } from "../base/errors.js";
import type { Cache } from "../cache/cache.js";
import { answersWithList, readRequests, type VerifyRequest } from "../verify/batch.js";
import { judgeRoute } from "../verify/index.js";
import { verifyRoutes as schema } from "./schemas/verify.js";
import { absencesIn, snapshotAt } from "./served-table.js";
import { sendChunks } from "./stream.js";
import { answerBatch, readBatch } from "./verify-batch.js";

/** `at` chooses the table, and is no part of any route. */
function withoutTime(body: VerifyRequest): { at: string | undefined; request: VerifyRequest } {
  if (typeof body !== "object" || body === null || !("at" in body))
    return { at: undefined, request: body };
  const { at, ...request } = body;
  if (at === null) return { at: undefined, request };
  if (typeof at === "string" || typeof at === "number") return { at: String(at), request };
  throw new InputError("at: expected seconds since 1970, or an ISO 8601 time");
}

const verifyRoutes: FastifyPluginAsync<{ cache: Cache }> = async (app, { cache }) => {
  // The verifier checks each request itself, in turns and with better messages than a schema gives.
  const options = { schema, validatorCompiler: () => (): boolean => true };
  app.post<{ Body: VerifyRequest }>("/api/v1/verify", options, async ({ body }, reply) => {
    const { at, request } = withoutTime(body);
    const snapshot = await snapshotAt(cache, at, reply);
    const entries = await readBatch(readRequests(request));
    const [only] = entries;
    if (only && !answersWithList(request)) {
      const { route } = only;
      const earlier = at === undefined ? undefined : { snapshot, at };
      const absent = await absencesIn(cache, { prefix: route.prefix, asns: route.ases }, earlier);
      return { ...judgeRoute(route, snapshot), ...(absent.length > 0 && { absent }) };
    }
    const chunks = answerBatch("routes", entries, ({ index, route }) => ({
      index,
      ...judgeRoute(route, snapshot),
    }));
    return sendChunks(reply, "application/json; charset=utf-8", chunks);
  });
};

export default verifyRoutes;
