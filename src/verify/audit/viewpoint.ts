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
  // Sessions that are all made in one place share a shape, which the hot loop depends on.
  const session = { ...given };
  // BIRD dumps its own routes as those of a peer with AS 0.
  const peer = peerAs || undefined;
  if (given.routeServers.has(peerAs)) {
    return Object.assign(session, { neighborAs: peerAs, neighborRole: "route-server" } as const);
  }
  if (given.localAs === undefined) session.localAs = peer;
  else session.neighborAs = peer ?? given.localAs;
  // A collector's peer, or a router in a message that it sent, shows a route as it passed it on.
  session.relayed = session.localAs === (peer ?? given.localAs);
  session.roleFromAspa = true;
  return session;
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
