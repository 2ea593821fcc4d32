/** How the cache is doing, for probes and for people. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Cache } from "../cache/cache.js";
import type { IncidentClient } from "../incidents/client.js";
import type { ComparisonStatus } from "../incidents/rules/caches-differ.js";
import type { MonitorClient } from "../monitor/client.js";
import { tableDigest } from "../payloads/digest.js";
import { expiryAsJson } from "../payloads/kinds/kind.js";
import { countPayloads } from "../payloads/snapshot.js";
import type { RouterReport } from "../rtr/server.js";
import { version } from "../version.js";
import * as schemas from "./schemas/status.js";
import { positionOf, servedTable } from "./served-table.js";
import type { Watch } from "./watch.js";

/** What the routes read from. */
export interface RouteContext {
  cache: Cache;
  routers(): RouterReport[];
  /** The operator's own ASes and prefixes. */
  watch: Watch;
  incidents: IncidentClient;
  comparisons(): ComparisonStatus[];
  /** Only with live routes. */
  monitor?: MonitorClient | undefined;
}

const statusRoutes: FastifyPluginAsyncTypebox<RouteContext> = async (app, context) => {
  const { cache } = context;

  app.get("/healthz", { schema: schemas.getHealth }, () => ({ status: "alive" as const }));

  app.get("/readyz", { schema: schemas.getReadiness }, () => {
    servedTable(cache);
    return { status: "ready" as const };
  });

  app.get("/api/v1/status", { schema: schemas.getStatus }, () => {
    const served = cache.table;
    const { repositories, ...status } = cache.status();
    const table = served && {
      ...positionOf(served),
      builtAt: served.snapshot.builtAt,
      expires: expiryAsJson(served.snapshot.expires),
      payloads: countPayloads(served.snapshot),
    };
    return {
      version,
      now: cache.now(),
      table: table ?? null,
      tableDigest: served ? tableDigest(served.snapshot) : null,
      comparisons: context.comparisons(),
      watch: context.watch.resources,
      networks: context.incidents.networks.map(({ name, asns, prefixes }) => ({
        name,
        asns: [...asns],
        prefixes: [...prefixes],
      })),
      incidents: context.incidents.status,
      liveRoutes: context.monitor !== undefined,
      ...status,
    };
  });

  app.get("/api/v1/repositories", { schema: schemas.listRepositories }, () => {
    return { repositories: cache.status().repositories };
  });

  app.get("/api/v1/watch", { schema: schemas.listWatched }, () => {
    return { resources: context.watch.report() };
  });

  app.get("/api/v1/routers", { schema: schemas.listRouters }, () => {
    return { routers: context.routers() };
  });
};

export default statusRoutes;
