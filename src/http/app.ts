/** The HTTP side, built apart from listening. */
import type { SecureContextOptions } from "node:tls";
import ajvCompiler from "@fastify/ajv-compiler";
import compress from "@fastify/compress";
import swagger from "@fastify/swagger";
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from "fastify";
import { InputError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { trackConnections } from "../base/sockets.js";
import { limits } from "../limits.js";
import { version } from "../version.js";
import { type Access, useAccess } from "./access.js";
import bgpRoutes from "./bgp.js";
import changeRoutes from "./changes.js";
import { HttpError, notFound, refusalFor, refuseUnread, schemaFault } from "./errors.js";
import eventRoutes from "./events.js";
import exportRoutes from "./exports.js";
import { useGate } from "./gate.js";
import historyRoutes from "./history.js";
import incidentRoutes from "./incidents.js";
import metricRoutes from "./metrics.js";
import objectRoutes from "./objects.js";
import pageRoutes from "./page.js";
import payloadRoutes from "./payloads.js";
import routinatorRoutes from "./routinator.js";
import { Failure } from "./schemas/common.js";
import statusRoutes, { type RouteContext } from "./status.js";
import validityRoutes from "./validity.js";
import verifyRoutes from "./verify.js";

interface AppOptions extends RouteContext {
  logger: Logger;
  access?(): Access;
  tls?: SecureContextOptions | undefined;
}

/** A query holds only text, so its numbers and lists are converted. A body must be right as sent. */
function useSchemas(app: FastifyInstance): void {
  const compilerFor = ajvCompiler();
  const forBody = compilerFor(
    {},
    { customOptions: { removeAdditional: false, coerceTypes: false } },
  );
  const forText = compilerFor({}, { customOptions: { removeAdditional: false } });
  app.setValidatorCompiler((route) => (route.httpPart === "body" ? forBody : forText)(route));
  // Ajv converts "Infinity" to an integer, and then holds it to no bounds.
  app.addHook("preHandler", (request, _reply, done) => {
    const [name] =
      Object.entries(request.query as object).find(
        ([, it]) => it === Infinity || it === -Infinity,
      ) ?? [];
    done(name === undefined ? undefined : new InputError(`${name} in the query must be integer`));
  });
  // Compiled serializers would slow the start, and quietly drop what a schema forgot.
  app.setSerializerCompiler(() => (answer) => JSON.stringify(answer));
  app.addSchema(Failure);
}

export async function buildApp(options: AppOptions): Promise<FastifyInstance> {
  function fail(error: Error, request: FastifyRequest, reply: FastifyReply): void {
    const refusal = refusalFor(error);
    if (!refusal) options.logger.error({ url: request.url, error: error.stack }, "request failed");
    const { status, body } = refusal ?? new HttpError(500, "internal", "see the cache's log");
    if (status === 503) reply.header("retry-after", 10);
    if (status === 429) reply.header("retry-after", 60);
    reply
      .removeHeader("etag")
      .removeHeader("last-modified")
      .code(status)
      .type("application/json")
      .send(JSON.stringify(body));
  }

  const app = fastify({
    // Fastify's types want to know at compile time whether there is TLS. No route depends on it.
    ...(options.tls && ({ https: options.tls } as object)),
    bodyLimit: limits.httpBodyBytes,
    // A client that neither sends nor reads must not keep an old table alive.
    connectionTimeout: 120_000,
    requestTimeout: 120_000,
    routerOptions: { maxParamLength: 1000 },
    forceCloseConnections: true,
    schemaErrorFormatter: schemaFault,
    frameworkErrors: fail,
    clientErrorHandler: refuseUnread,
  });
  const endConnections = trackConnections(app.server);
  app.addHook("preClose", async () => endConnections());
  useSchemas(app);
  app.setErrorHandler(fail);
  app.setNotFoundHandler(({ method, url }) => {
    throw notFound(`there is no ${method} ${url.split("?")[0]}; /openapi.json lists the routes`);
  });
  app.addHook("onRequest", (_request, reply, done) => {
    reply.header("x-content-type-options", "nosniff").header("cache-control", "no-cache");
    done();
  });

  if (options.access) await useAccess(app, options.access);
  useGate(app);

  // A form, or a URL filled in from a template, sends an unused filter as an empty one.
  app.addHook("preValidation", (request, _reply, done) => {
    if (request.url.startsWith("/api/")) {
      request.query = Object.fromEntries(
        Object.entries(request.query as object).filter(([, it]) => it !== ""),
      );
    }
    done();
  });

  await app.register(compress, { encodings: ["gzip", "br"], globalDecompression: false });
  await app.register(swagger, {
    openapi: {
      openapi: "3.1.0",
      info: { title: "Pathlet", version, description: "The read-only API of an RPKI cache." },
    },
    refResolver: { buildLocalReference: (schema) => String(schema.$id) },
  });
  for (const routes of [
    statusRoutes,
    metricRoutes,
    payloadRoutes,
    changeRoutes,
    historyRoutes,
    eventRoutes,
    objectRoutes,
    verifyRoutes,
    bgpRoutes,
    incidentRoutes,
    validityRoutes,
    exportRoutes,
    routinatorRoutes,
    pageRoutes,
  ]) {
    await app.register(routes, options);
  }
  app.get("/openapi.json", { schema: { hide: true } }, () => app.swagger());
  return app;
}
