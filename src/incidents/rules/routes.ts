/** A route gives the conditions of the first rule that it breaks, so that one cause is one incident. */
import type { Condition } from "../incident.js";
import type { NetworkIndex } from "../network.js";
import { foreignOrigin } from "./foreign-origin.js";
import { forgedPath } from "./forged-path.js";
import { leak, peerThroughPeer } from "./leak.js";
import { moreSpecific } from "./more-specific.js";
import { routeInvalid } from "./route-invalid.js";
import type { RouteRule, Sighting } from "./sighting.js";

const rules: RouteRule[] = [
  foreignOrigin,
  leak,
  forgedPath,
  moreSpecific,
  routeInvalid,
  peerThroughPeer,
];

/** Routers carry many routes, such as those of their own links, that they never announce. */
function asInternal(condition: Condition): Condition {
  const { subject, summary } = condition;
  return {
    ...condition,
    severity: "info",
    subject: `${subject} internal`,
    summary: `Seen only inside our own AS: ${summary}`,
  };
}

export function conditionsOfRoute(sighting: Sighting, networks: NetworkIndex): Condition[] {
  for (const rule of rules) {
    const found = rule(sighting, networks);
    if (found.length > 0) return sighting.isInternal ? found.map(asInternal) : found;
  }
  return [];
}
