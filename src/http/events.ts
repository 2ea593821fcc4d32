/** Server-sent events. A client that falls behind is dropped. When it comes back, it gets what it missed if that is still here. */
import { randomUUID } from "node:crypto";
import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { FastifyPluginAsync } from "fastify";
import type { TableChange } from "../cache/change.js";
import { limits } from "../limits.js";
import type { RouteChanges } from "../monitor/reports.js";
import { sidesOf } from "../payloads/delta.js";
import { countByKind } from "../payloads/payloads.js";
import { countPayloads } from "../payloads/snapshot.js";
import { HttpError } from "./errors.js";
import { streamEvents as schema } from "./schemas/history.js";
import { positionOf } from "./served-table.js";
import type { RouteContext } from "./status.js";

/** Well within the time after which we, and most proxies, close a silent connection. */
const COMMENT_MILLISECONDS = 30_000;

/** The latest events, as many as a client may leave unread. An ID names this run, and counts within it. */
class Backlog {
  readonly #run = randomUUID().slice(0, 8);
  readonly #texts: string[] = [];
  #count = 0;
  #bytes = 0;

  get lastId(): string {
    return `${this.#run}-${this.#count}`;
  }

  /** Gives the event as it is sent. */
  add(event: string, data: object): string {
    this.#count++;
    const text = message(event, data, this.lastId);
    this.#texts.push(text);
    this.#bytes += text.length;
    while (this.#bytes > limits.eventStreamBytes) this.#bytes -= this.#texts.shift()!.length;
    return text;
  }

  /** Undefined unless all that came after this ID is here. */
  after(id: unknown): string[] | undefined {
    const [, run, count] = /^(\w+)-(\d+)$/.exec(String(id)) ?? [];
    const from = this.#texts.length - (this.#count - Number(count));
    return run === this.#run && from >= 0 && from <= this.#texts.length
      ? this.#texts.slice(from)
      : undefined;
  }
}

function message(event: string, data: object, id: string): string {
  return `id: ${id}\nevent: ${event}\ndata: ${JSON.stringify(data)}\n\n`;
}

const eventRoutes: FastifyPluginAsync<RouteContext> = async (
  app,
  { cache, monitor, incidents },
) => {
  const backlog = new Backlog();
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
    send(backlog.add("serial", { time, ...positionOf(table), serial, ...counts, payloads }));
  }

  /** An event for each route that is listed, and then one that counts them all. */
  function onRoutes({ routes, ...counts }: RouteChanges): void {
    const { time, trigger, serial } = counts;
    const each = routes.map((route) => backlog.add("route", { time, trigger, serial, ...route }));
    send(each.join("") + backlog.add("routes", { ...counts, listed: routes.length }));
  }

  let comments: NodeJS.Timeout | undefined;
  app.addHook("onClose", async () => clearInterval(comments));

  /** From the first client on, since one that has gone may come back. */
  function startListening(): void {
    comments = setInterval(send, COMMENT_MILLISECONDS, ":\n\n").unref();
    cache.on("change", onChange).on("health", (health) => send(backlog.add("health", health)));
    monitor?.on("changes", onRoutes).on("counts", (counts) => send(backlog.add("bgp", counts)));
    incidents.on("notice", (notice) => send(backlog.add("incident", notice)));
  }

  app.get("/api/v1/events", { schema, exposeHeadRoute: false }, (request, reply) => {
    if (clients.size >= limits.eventStreams)
      throw new HttpError(503, "too-many", `the limit is ${limits.eventStreams} event streams`);
    const client = reply.hijack().raw;
    client.writeHead(200, {
      ...(reply.getHeaders() as OutgoingHttpHeaders),
      "content-type": "text/event-stream",
      // Asks nginx to pass each event on at once.
      "x-accel-buffering": "no",
    });
    const { table, health } = cache;
    const missed = backlog.after(request.headers["last-event-id"]);
    const start = {
      table: table ? positionOf(table) : null,
      health,
      resumed: missed !== undefined,
    };
    client.write((missed ?? []).join("") + message("start", start, backlog.lastId));
    if (!comments) startListening();
    clients.add(client.on("close", () => clients.delete(client)));
  });
};

export default eventRoutes;
