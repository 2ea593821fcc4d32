/** One request or many, as `POST /api/v1/verify` and `pathlet verify --file` take them. */
import { InputError } from "../errors.js";
import { checkMembers, within } from "./fields.js";
import { isUpdateRequest, parseRoutes, type RouteRequest, type UpdateRequest } from "./request.js";
import type { Route } from "./route.js";

export type VerifyRequest =
  RouteRequest | UpdateRequest | { routes: readonly (RouteRequest | UpdateRequest)[] };

export interface Entry {
  /** The request that it came from: an UPDATE gives any number of routes. */
  readonly index: number;
  readonly route: Route;
}

function isBatch(body: unknown): body is Extract<VerifyRequest, { routes: unknown }> {
  return typeof body === "object" && body !== null && "routes" in body;
}

/** Whether the answer is `{ routes: [...] }` rather than a single verdict. */
export function answersWithList(body: VerifyRequest): boolean {
  return isBatch(body) || isUpdateRequest(body);
}

/** Reads one request at a time, so that a caller can do other work in between. */
export function* readRequests(body: VerifyRequest): Generator<Entry[]> {
  const read = (request: RouteRequest | UpdateRequest, index: number): Entry[] =>
    Array.from(parseRoutes(request), (route) => ({ index, route }));
  if (!isBatch(body)) {
    yield read(body, 0);
    return;
  }
  checkMembers(body, ["routes"]);
  if (!Array.isArray(body.routes)) throw new InputError("routes: expected a list of requests");
  for (const [index, request] of body.routes.entries()) {
    yield within(`routes[${index}]`, () => read(request, index));
  }
}
