/** One request or many, as `POST /api/v1/verify` and `pathlet verify --file` take them. */
import { InputError } from "../base/errors.js";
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

/** An UPDATE may announce 65,000 prefixes, or none; the latter still gives a step. */
function* steps(routes: Iterable<Route>, index: number): Generator<Entry[]> {
  let none = true;
  for (const route of routes) {
    none = false;
    yield [{ index, route }];
  }
  if (none) yield [];
}

/** Reads one route at a time, so that a caller can do other work in between, or stop. */
export function* readRequests(body: VerifyRequest): Generator<Entry[]> {
  if (!isBatch(body)) return yield* steps(parseRoutes(body), 0);
  checkMembers(body, ["routes"]);
  if (!Array.isArray(body.routes)) throw new InputError("routes: expected a list of requests");
  for (const [index, request] of body.routes.entries()) {
    const routes = within(`routes[${index}]`, () => parseRoutes(request));
    yield* steps(routes, index);
  }
}
