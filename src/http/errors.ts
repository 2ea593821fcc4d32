/** Whatever goes wrong, the body is `{ error: { code, message } }`. */
import type { FastifyError, FastifySchemaValidationError } from "fastify";
import { InputError } from "../errors.js";
import { limits } from "../limits.js";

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
  const status = error.statusCode ?? 500;
  if (status === 413) {
    return new HttpError(413, "too-large", `the limit for a body is ${limits.httpBodyBytes} bytes`);
  }
  if (status === 415) {
    return new HttpError(415, "bad-request", "send the body with Content-Type: application/json");
  }
  return status < 500 ? new HttpError(status, "bad-request", error.message) : undefined;
}

export function schemaFault(faults: FastifySchemaValidationError[], part: string): Error {
  const { instancePath, params, message } = faults[0]!;
  const where = part === "querystring" ? "query" : part;
  const place = instancePath ? `${instancePath.slice(1)} in the ${where}` : `the ${where}`;
  if (params.additionalProperty !== undefined) {
    return new InputError(`${place} has an unknown name: "${params.additionalProperty}"`);
  }
  const choices = Array.isArray(params.allowedValues) ? `: ${params.allowedValues.join(", ")}` : "";
  return new InputError(`${place} ${message}${choices}`);
}
