/** A dump does not say who should be judged as a route's receiver. This file decides. */
import type { DumpedRoute } from "../../bgp/dump.js";
import { readFcAttribute } from "../../bgp/fc-attribute.js";
import { InputError } from "../../errors.js";
import { type Route, routeOf, type Session } from "../route.js";

export interface SeenRoute {
  readonly dumped: DumpedRoute;
  readonly route: Route;
  /** The same, or the route as a collector got it, if its peer signed it once more. */
  readonly signed: Route;
}

/** With `localAs` it is a router's dump, and its peers are its neighbours. Otherwise a collector's. */
function sessionWith(peerAs: number, given: Session): Session {
  if (given.routeServers.has(peerAs))
    return { ...given, neighborAs: peerAs, neighborRole: "route-server" };
  // BIRD dumps its own routes as those of a peer with AS 0.
  const known = peerAs || undefined;
  if (given.localAs === undefined)
    return { ...given, localAs: known, roleFromAspa: true, relayed: true };
  // The router itself is the peer of a message that it sent.
  const neighborAs = known ?? given.localAs;
  return { ...given, neighborAs, roleFromAspa: true, relayed: neighborAs === given.localAs };
}

/** The AS to which the collector's peer addressed a segment of its own. */
function signedFor({ fcAttribute, peer }: DumpedRoute, session: Session): number | undefined {
  try {
    const [newest] = readFcAttribute(
      fcAttribute!,
      session.revision,
      session.fcAttributeType,
    ).segments;
    return newest?.currentAs === peer.asn ? newest.nexthopAs : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export function viewpoint(given: Session): (dumped: DumpedRoute) => SeenRoute {
  const sessions = new Map<number, Session>();
  return (dumped) => {
    const { peer, prefix, asPath, fcAttribute, sharesUpdate } = dumped;
    let session = sessions.get(peer.asn);
    if (!session) {
      session = sessionWith(peer.asn, given);
      sessions.set(peer.asn, session);
    }
    let own = 0;
    while (session.relayed && own < asPath.length && asPath[own] === peer.asn) own++;
    const route = routeOf(
      { prefix, asPath: own ? asPath.slice(own) : asPath, fcAttribute, sharesUpdate },
      session,
    );
    const collector = own > 0 && fcAttribute ? signedFor(dumped, session) : undefined;
    if (collector === undefined) return { dumped, route, signed: route };
    // A collector may be sent any route, as a customer may.
    const feed = {
      ...given,
      localAs: collector,
      neighborRole: "provider",
      leakPrevention: false,
    } as const;
    return { dumped, route, signed: routeOf(dumped, feed) };
  };
}
