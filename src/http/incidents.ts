/** Incidents need no table: its absence may be one of them. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Static } from "typebox";
import { optionalMoment } from "./query.js";
import { searchIncidents as schema } from "./schemas/incidents.js";
import type { RouteContext } from "./status.js";

const incidentRoutes: FastifyPluginAsyncTypebox<RouteContext> = async (app, { incidents }) => {
  app.get("/api/v1/incidents", { schema }, ({ query }) => {
    const page = incidents.list({
      ...query,
      limit: query.limit!,
      since: optionalMoment(query.since),
    });
    return page as Promise<Static<(typeof schema.response)[200]>>;
  });
};

export default incidentRoutes;
