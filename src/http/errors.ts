/** Whatever goes wrong, the body is `{ error: { code, message } }`. */
import { maxHeaderSize, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { FastifyError, FastifySchemaValidationError } from "fastify";
import { codeOf, InputError } from "../base/errors.js";
import { TreeUnavailable } from "../cache/exports.js";
import { IncidentsUnavailable } from "../incidents/client.js";
import { limits } from "../limits.js";
import { MonitorUnavailable } from "../monitor/reports.js";

export class HttpError extends Error {
  override name = "HttpError";

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }

  get body(): { error: { code: string; message: string } } {
    return { error: { code: this.code, message: this.message } };
  }
}

export function notFound(message: string): HttpError {
  return new HttpError(404, "not-found", message);
}

/** What to tell the client, or nothing if the fault is ours. */
export function refusalFor(error: Error & Partial<FastifyError>): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof InputError) return new HttpError(400, "bad-request", error.message);
  if (codeOf(error) === "no-history") return new HttpError(503, "no-history", error.message);
  if (codeOf(error) === "too-many-logins") return new HttpError(429, "too-many", error.message);
  if (error instanceof MonitorUnavailable) return new HttpError(503, "no-monitor", error.message);
  if (error instanceof IncidentsUnavailable)
    return new HttpError(503, "no-incidents", error.message);
  if (error instanceof TreeUnavailable) return new HttpError(503, "not-ready", error.message);
  const status = error.statusCode ?? 500;
  if (status === 413) {
    return new HttpError(413, "too-large", `the limit for a body is ${limits.httpBodyBytes} bytes`);
  }
  if (status === 415) {
    return new HttpError(415, "bad-request", "send the body with Content-Type: application/json");
  }
  return status < 500 ? new HttpError(status, "bad-request", error.message) : undefined;
}

const unread: Record<string, ConstructorParameters<typeof HttpError>> = {
  HPE_HEADER_OVERFLOW: [
    431,
    "too-large",
    `the limit for URL and headers is ${maxHeaderSize} bytes`,
  ],
  ERR_HTTP_REQUEST_TIMEOUT: [408, "bad-request", "the request took too long to arrive"],
};

/** Answers what Node's parser gave up on, for which there is no reply but the socket. */
export function refuseUnread(error: Error, socket: Socket): void {
  const { status, body } = new HttpError(
    ...(unread[codeOf(error) ?? ""] ?? [400, "bad-request", "the request is not plain HTTP/1"]),
  );
  const text = JSON.stringify(body);
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "content-type: application/json",
    `content-length: ${text.length}`,
    "connection: close",
  ];
  if (socket.writable) socket.write(`${head.join("\r\n")}\r\n\r\n${text}`);
  socket.destroy();
}

export function schemaFault(faults: FastifySchemaValidationError[], part: string): Error {
  const { instancePath, params, message } = faults[0]!;
  const where = part === "querystring" ? "query" : part;
  const place = instancePath ? `${instancePath.slice(1)} in the ${where}` : `the ${where}`;
  if (params.additionalProperty !== undefined) {
    return new InputError(`${place} has an unknown name: "${params.additionalProperty}"`);
  }
  // All of a query is text, unless a name is repeated.
  if (where === "query" && params.type === "string") {
    return new InputError(`${place} is given more than once`);
  }
  const choices = Array.isArray(params.allowedValues) ? `: ${params.allowedValues.join(", ")}` : "";
  return new InputError(`${place} ${message}${choices}`);
}
