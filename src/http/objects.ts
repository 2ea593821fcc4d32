/** Why something is, or is not, in the table. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Static } from "typebox";
import { numberInCursor, readCursor, writeCursor } from "../base/cursors.js";
import { InputError } from "../base/errors.js";
import { parseDuration } from "../base/time.js";
import type { Cache } from "../cache/cache.js";
import { describeAbsence } from "../history/words.js";
import { parsePrefix } from "../resources/prefix.js";
import { notFound } from "./errors.js";
import { optionalAsn, optionalPrefix, optionalPrefixText } from "./query.js";
import type { Event } from "./schemas/history.js";
import * as schemas from "./schemas/objects.js";
import { needTree, servedTable } from "./served-table.js";

const EVENTS_SHOWN = 20;

const isFileUri = (uri: string): boolean => /^\w+:\/\/[^/]+\/.*\.[a-z]{3}$/.test(uri);

const objectRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  // Findings and objects need no table: they may be what explains its absence.
  app.get("/api/v1/findings", { schema: schemas.searchFindings }, ({ query }) => {
    return cache.findings({
      ...query,
      limit: query.limit!,
      asn: optionalAsn(query.asn),
      prefix: optionalPrefixText(query.prefix),
    });
  });

  app.get("/api/v1/objects", { schema: schemas.getObject }, async ({ query: { uri } }) => {
    // The history matches the start of a URI, and a directory's events are not an object's.
    const queries = isFileUri(uri) ? [{ uri, limit: EVENTS_SHOWN }] : [];
    const [report, events] = await Promise.all([cache.object(uri), cache.history.gather(queries)]);
    const history = events as Static<typeof Event>[];
    if (report) return history.length > 0 ? { ...report, history } : report;
    needTree(cache);
    const last = events.find(({ change }) => change !== "announced");
    throw notFound(
      `no object is known at ${uri}${last ? ` now: the ${describeAbsence(last)}` : ""}`,
    );
  });

  app.get("/api/v1/locate", { schema: schemas.locateObjects }, ({ query }) => {
    const { file, ski, host, limit } = query;
    if ([file, ski, host].filter(Boolean).length !== 1)
      throw new InputError("give one of file, ski and host");
    needTree(cache);
    return cache.locate({ file, ski: ski?.toLowerCase(), host: host?.toLowerCase() }, limit!);
  });

  app.get("/api/v1/roas", { schema: schemas.searchRoas }, async ({ query }) => {
    needTree(cache);
    return { roas: await cache.roasCovering(parsePrefix(query.prefix)) };
  });

  app.get("/api/v1/non-functional-cas", { schema: schemas.listNonFunctionalCas }, async () => {
    needTree(cache);
    return { cas: await cache.nonFunctionalCas() };
  });

  app.get("/api/v1/exceptions", { schema: schemas.listExceptions }, ({ query }) => {
    const { snapshot } = servedTable(cache);
    const all = cache.exports.exceptionEffects(snapshot);
    const start = readCursor(query.cursor, numberInCursor) ?? 0;
    const end = start + query.limit!;
    return {
      effects: all.slice(start, end) as Static<
        (typeof schemas.listExceptions.response)[200]
      >["effects"],
      timed: cache.exports.timedExceptions(snapshot),
      total: all.length,
      nextCursor: end < all.length ? writeCursor(String(end)) : null,
    };
  });

  app.get("/api/v1/expiring", { schema: schemas.listExpiring }, async ({ query }) => {
    needTree(cache);
    const asn = optionalAsn(query.asn);
    const prefix = optionalPrefix(query.prefix);
    const before =
      query.within === undefined ? undefined : cache.now() + parseDuration(query.within);
    return {
      points: await cache.expiring(query.limit!, {
        asn,
        prefix,
        kind: query.kind,
        before,
        repository: query.repository,
      }),
    };
  });
};

export default objectRoutes;
