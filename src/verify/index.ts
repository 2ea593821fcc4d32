/** The one verifier behind the library, the HTTP API and the command line. */
import { checkedSnapshot, type Snapshot } from "../payloads/snapshot.js";
import { formatPrefix } from "../resources/prefix.js";
import { verifyAspa } from "./aspa.js";
import { verifyBgpsec } from "./bgpsec/index.js";
import { verifyFcbgp } from "./fcbgp/index.js";
import { verifyIntents } from "./intents.js";
import { verifyOrigin } from "./origin.js";
import { parseRoute, parseUpdateRoutes, type RouteRequest, type UpdateRequest } from "./request.js";
import type { Route } from "./route.js";
import type { RouteVerdict } from "./verdicts.js";

export function judgeRoute(route: Route, snapshot: Snapshot): RouteVerdict {
  return {
    prefix: route.prefix ? formatPrefix(route.prefix) : null,
    asPath: route.asPath,
    origin: verifyOrigin(route, snapshot.vrps),
    aspa: verifyAspa(route, snapshot.aspas),
    intents: verifyIntents(route, snapshot.commitments),
    fcbgp: verifyFcbgp(route, snapshot.routerKeys),
    bgpsec: verifyBgpsec(route, snapshot.routerKeys),
  };
}

/**
 * Judges a route by origin, ASPA, intents, FC path attribute and BGPsec, each on its own.
 * @throws InputError if the request is malformed. A bad route is a verdict, not an error.
 */
export function verifyRoute(request: RouteRequest, snapshot: Snapshot): RouteVerdict {
  return judgeRoute(parseRoute(request), checkedSnapshot(snapshot));
}

/** As `verifyRoute`, for each unicast prefix that a BGP UPDATE announces. */
export function verifyUpdate(request: UpdateRequest, snapshot: Snapshot): RouteVerdict[] {
  checkedSnapshot(snapshot);
  return Array.from(parseUpdateRoutes(request), (route) => judgeRoute(route, snapshot));
}
