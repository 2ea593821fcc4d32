/** What changed, when, and why. These routes need no table: they may be what explains its absence. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Static } from "typebox";
import type { Cache } from "../cache/cache.js";
import type { HistoryQuery } from "../store/history/query.js";
import { optionalAsn, optionalMoment, optionalPrefixText } from "./query.js";
import * as schemas from "./schemas/history.js";

function queryOf(query: Static<typeof schemas.searchHistory.querystring>): HistoryQuery {
  const { since, until, asn, prefix, limit = 100 } = query;
  return {
    ...query,
    limit,
    since: optionalMoment(since),
    until: optionalMoment(until),
    asn: optionalAsn(asn),
    prefix: optionalPrefixText(prefix),
  };
}

const historyRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  // The history reads its records back from JSON, so only the schema knows their members.
  app.get("/api/v1/history", { schema: schemas.searchHistory }, ({ query }) => {
    return cache.history.search(queryOf(query)) as Promise<
      Static<(typeof schemas.searchHistory.response)[200]>
    >;
  });

  app.get("/api/v1/history/summary", { schema: schemas.summariseHistory }, ({ query }) => {
    return cache.history.summarise(queryOf(query));
  });

  app.get("/api/v1/history/counts", { schema: schemas.listCounts }, async ({ query }) => {
    const since = optionalMoment(query.since) ?? cache.now() - 86_400;
    return { trustAnchors: await cache.history.counts(since) };
  });
};

export default historyRoutes;
