/** Server-sent events. A client that falls behind is dropped, and gets the present state when it comes back. */
import type { ServerResponse } from "node:http";
import type { FastifyPluginAsync } from "fastify";
import type { TableChange } from "../cache/change.js";
import type { Health } from "../cache/health.js";
import { limits } from "../limits.js";
import type { RouteChanges, RouteCounts } from "../monitor/reports.js";
import { sidesOf } from "../payloads/delta.js";
import { countByKind } from "../payloads/payloads.js";
import { countPayloads } from "../payloads/snapshot.js";
import { HttpError } from "./errors.js";
import { streamEvents as schema } from "./schemas/history.js";
import { positionOf } from "./served-table.js";
import type { RouteContext } from "./status.js";

/** Well within the time after which we, and most proxies, close a silent connection. */
const COMMENT_MILLISECONDS = 30_000;

function message(event: string, data: object): string {
  return `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`;
}

const eventRoutes: FastifyPluginAsync<RouteContext> = async (app, { cache, monitor }) => {
  const clients = new Set<ServerResponse>();

  function send(text: string): void {
    const bytes = Buffer.from(text);
    for (const client of clients) {
      if (client.writableLength > limits.eventStreamBytes) client.destroy();
      else client.write(bytes);
    }
  }

  function onChange({ time, serial, delta }: TableChange): void {
    const table = cache.table ?? cache.withheld;
    if (!table) return;
    const sides = sidesOf(delta);
    const counts = {
      announced: countByKind(sides.announced),
      withdrawn: countByKind(sides.withdrawn),
    };
    const payloads = countPayloads(table.snapshot);
    send(message("serial", { time, ...positionOf(table), serial, ...counts, payloads }));
  }

  /** An event for each route that is listed, and then one that counts them all. */
  function onRoutes({ routes, ...counts }: RouteChanges): void {
    const { time, trigger, serial } = counts;
    const each = routes.map((route) => message("route", { time, trigger, serial, ...route }));
    send(each.join("") + message("routes", { ...counts, listed: routes.length }));
  }

  const onCounts = (counts: RouteCounts): void => send(message("bgp", counts));
  const onHealth = (health: Health): void => send(message("health", health));
  let comments: NodeJS.Timeout | undefined;

  function add(client: ServerResponse): void {
    if (clients.add(client).size > 1) return;
    comments = setInterval(send, COMMENT_MILLISECONDS, ":\n\n").unref();
    cache.on("change", onChange).on("health", onHealth);
    monitor?.on("changes", onRoutes).on("counts", onCounts);
  }

  function remove(client: ServerResponse): void {
    clients.delete(client);
    if (clients.size > 0) return;
    clearInterval(comments);
    cache.off("change", onChange).off("health", onHealth);
    monitor?.off("changes", onRoutes).off("counts", onCounts);
  }

  app.get("/api/v1/events", { schema, exposeHeadRoute: false }, (_request, reply) => {
    if (clients.size >= limits.eventStreams)
      throw new HttpError(503, "too-many", `the limit is ${limits.eventStreams} event streams`);
    const client = reply.hijack().raw;
    client.writeHead(200, {
      "content-type": "text/event-stream",
      "cache-control": "no-cache",
      "x-content-type-options": "nosniff",
      // Asks nginx to pass each event on at once.
      "x-accel-buffering": "no",
    });
    const { table, health } = cache;
    client.write(message("start", { table: table ? positionOf(table) : null, health }));
    add(client.on("close", () => remove(client)));
  });
};

export default eventRoutes;
