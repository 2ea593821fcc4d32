/** The live routes. The monitor's thread does the work, and this one only passes questions on. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Static } from "typebox";
import { InputError } from "../base/errors.js";
import type { MonitorClient } from "../monitor/client.js";
import { MonitorUnavailable, type RouteQuery } from "../monitor/reports.js";
import { PENDING } from "../monitor/rib/states.js";
import type { Unbuilt } from "../payloads/slurm/index.js";
import { parseAsn } from "../resources/asn.js";
import { formatAddress, parseAddress, parsePrefixOrAddress } from "../resources/prefix.js";
import { writeSuggestion } from "../verify/suggest/formats.js";
import { states } from "../verify/verdicts.js";
import { notFound } from "./errors.js";
import { throughGate } from "./gate.js";
import { optionalAsn, optionalMoment } from "./query.js";
import * as schemas from "./schemas/bgp.js";
import { needTree, servedTable } from "./served-table.js";
import type { RouteContext } from "./status.js";

/** An IPv6 address has many spellings. */
function canonicalAddress(text: string): string | undefined {
  const address = parseAddress(text);
  return address && formatAddress(address);
}

function peerOf(text: string): string | number {
  const address = canonicalAddress(text);
  if (address) return address;
  if (/^(as)?\d+$/i.test(text)) return parseAsn(text);
  throw new InputError(`the peer "${text}" is neither an address nor an AS`);
}

function queryOf(query: Static<typeof schemas.searchRoutes.querystring>): RouteQuery {
  const { prefix, router, peer, check, state } = query;
  const known: readonly string[] | undefined = check && [...states[check], PENDING];
  if (state && known?.includes(state) === false)
    throw new InputError(`${check} has no state "${state}"; it has ${known.join(", ")}`);
  return {
    ...query,
    match: query.match!,
    limit: query.limit!,
    prefix: prefix === undefined ? undefined : parsePrefixOrAddress(prefix),
    asn: optionalAsn(query.asn),
    originAs: optionalAsn(query.originAs),
    router: router && (canonicalAddress(router) ?? router),
    peer: peer === undefined ? undefined : peerOf(peer),
  };
}

type Answer<Schema extends { response: { 200: object } }> = Promise<
  Static<Schema["response"][200]>
>;

const bgpRoutes: FastifyPluginAsyncTypebox<RouteContext> = async (app, { cache, monitor }) => {
  function running(): MonitorClient {
    if (monitor) return monitor;
    throw new MonitorUnavailable("this cache has no live routes; start it with --bmp or --routes");
  }

  async function without(uri: string): ReturnType<typeof cache.without> {
    const left = await cache.without(uri);
    if (left.points === 0) throw notFound(`no publication point is known at ${uri}`);
    servedTable(cache);
    return left;
  }

  // The monitor reads a SLURM file as it does one on disk: in any encoding, and with line numbers.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_request, body, done) => done(null, body));

  app.get("/api/v1/bgp/peers", { schema: schemas.listPeers }, async () => {
    return monitor ? monitor.ask("overview") : { peers: [], routers: [] };
  });

  app.get("/api/v1/bgp/routes", { schema: schemas.searchRoutes }, async ({ query }, reply) => {
    const search = queryOf(query);
    const at = optionalMoment(query.at);
    if (!monitor && at === undefined) return { routes: [], total: 0, nextCursor: null };
    const page = throughGate(reply, "routeSearch", () =>
      at === undefined ? running().ask("routes", search) : running().ask("routesAt", at, search),
    );
    return page as Answer<typeof schemas.searchRoutes>;
  });

  app.get("/api/v1/bgp/verdict", { schema: schemas.getVerdict }, async ({ query }, reply) => {
    servedTable(cache);
    const judged = await throughGate(reply, "routeSearch", () =>
      running().ask("verdict", query.route),
    );
    if (!judged) throw notFound("no RIB holds that route now");
    return judged as Awaited<Answer<typeof schemas.getVerdict>>;
  });

  app.get("/api/v1/bgp/history", { schema: schemas.searchRouteHistory }, ({ query }, reply) => {
    const [since, until] = [query.since, query.until].map(optionalMoment);
    const search = { ...queryOf(query), since, until };
    const page = throughGate(reply, "routeSearch", () => running().ask("routeHistory", search));
    return page as Answer<typeof schemas.searchRouteHistory>;
  });

  app.post(
    "/api/v1/bgp/what-if",
    { schema: schemas.whatIfExceptions },
    ({ query, body }, reply) => {
      const listing = { limit: query.limit!, others: query.others!, route: query.route };
      const file = body instanceof Uint8Array ? body : new Uint8Array();
      const asked = running();
      servedTable(cache);
      if (query.expired !== undefined) needTree(cache);
      const answer = throughGate(reply, "whatIf", async () => {
        const left = query.expired === undefined ? undefined : await without(query.expired);
        return asked.ask("whatIfExceptions", file, listing, cache.status().slurm.files, left);
      });
      return answer as Answer<typeof schemas.whatIfExceptions>;
    },
  );

  function withoutException(id: string): Unbuilt & { points: number } {
    const remainder = cache.withoutException(id);
    if (!remainder) throw notFound(`no exception with the ID ${id} is in force`);
    return { ...remainder, points: 0 };
  }

  app.get("/api/v1/bgp/what-if", { schema: schemas.whatIfExpired }, ({ query }, reply) => {
    const asked = running();
    const { expired, exception } = query;
    if ((expired === undefined) === (exception === undefined))
      throw new InputError("the query must have either expired or exception");
    if (expired !== undefined) needTree(cache);
    return throughGate(reply, "whatIf", async () => {
      const { points, ...remainder } =
        expired === undefined ? withoutException(exception!) : await without(expired);
      const listing = { limit: query.limit!, others: query.others!, route: query.route };
      const answer = await asked.ask("whatIfOnly", remainder, listing);
      return { ...answer, points } as Awaited<Answer<typeof schemas.whatIfExpired>>;
    });
  });

  app.get("/api/v1/bgp/suggest", { schema: schemas.suggest }, ({ query }, reply) => {
    const draft = throughGate(reply, "whatIf", () =>
      running().ask("suggest", parseAsn(query.asn), query.roas),
    );
    return draft as Answer<typeof schemas.suggest>;
  });

  app.get("/api/v1/bgp/suggest/file", { schema: schemas.suggestFile }, async ({ query }, reply) => {
    const { asn, format, roas = format === "krill" } = query;
    const draft = await throughGate(reply, "whatIf", () =>
      running().ask("suggest", parseAsn(asn), roas),
    );
    return reply
      .type("text/plain; charset=utf-8")
      .send(writeSuggestion(draft, format, roas) as never);
  });
};

export default bgpRoutes;
