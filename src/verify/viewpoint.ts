/** Works out the receiver, the neighbour and its role for the routes of a dump or a BMP stream. */

import { InputError } from "../base/errors.js";
import { type AsPath, asnsOf } from "../bgp/as-path.js";
import type { Rib } from "../bgp/bmp/peer-header.js";
import type { Peer } from "../bgp/dump.js";
import { readFcAttribute } from "../bgp/fc-attribute.js";
import { AS_TRANS } from "../bgp/path-attributes.js";
import { asReceivedByNeighbor } from "./request.js";
import { type Announced, type Role, type Route, routeOf, type Session } from "./route.js";

export interface ViewedRoute {
  readonly route: Route;
  /** The route as seen by the AS to which its FC path attribute is addressed. Often `route` itself. */
  readonly signed: Route;
  /** The same for its BGPsec_PATH. */
  readonly secured: Route;
}

export type Viewpoint = (announced: Announced) => ViewedRoute;

/** What the operator has said of the network. */
export interface Policy {
  /** What all sessions share. */
  readonly session: Session;
  /** What each neighbour AS is to us. */
  readonly roles: ReadonlyMap<number, Role>;
}

/** What a dump or a router has said of one peer. */
export interface PeerFacts {
  readonly asn: number;
  /** It is the peer of a route collector, and no neighbour of ours, whatever its AS. */
  readonly atCollector?: boolean | undefined;
  /** Only from BMP. */
  readonly bmp?: { rib: Rib; localAs: number | undefined; role: Role | undefined } | undefined;
}

export const roleSources = ["setting", "capability", "aspa"] as const;

export interface KnownRole {
  /** Nothing where ASPAs stand in for it. */
  role: Role | undefined;
  source: (typeof roleSources)[number];
}

const isFourOctet = (asn: number | undefined): asn is number => asn !== undefined && asn > 0xffff;

function firstAs([first]: AsPath): number | undefined {
  return first === undefined ? undefined : asnsOf(first)[0];
}

/**
 * A two-octet field holds AS_TRANS for a four-octet peer (RFC 6793 §4.2.2). The real number starts
 * the path, unless the peer is a transparent route server or is in our own AS.
 */
export function peerAsOf(peer: Peer, asPath: AsPath, given: Session): number {
  if (peer.asn !== AS_TRANS) return peer.asn;
  const first = firstAs(asPath);
  if (isFourOctet(first)) return first;
  const candidates = [...new Set([given.localAs, ...given.routeServers])].filter(isFourOctet);
  return candidates.length === 1 ? candidates[0]! : AS_TRANS;
}

export function localAsOf(
  { bmp, atCollector }: PeerFacts,
  { session }: Policy,
): number | undefined {
  return atCollector ? undefined : (bmp?.localAs ?? session.localAs);
}

export function roleOf(peer: PeerFacts, policy: Policy): KnownRole {
  if (peer.atCollector) return { role: undefined, source: "aspa" };
  const { routeServers, neighborRole } = policy.session;
  const localAs = localAsOf(peer, policy);
  const atRouteServer = localAs !== undefined && routeServers.has(localAs);
  const usual = neighborRole ?? (atRouteServer ? "rs-client" : undefined);
  if (peer.asn === localAs) return { role: usual, source: usual ? "setting" : "aspa" };
  const role = policy.roles.get(peer.asn) ?? (routeServers.has(peer.asn) ? "route-server" : usual);
  if (role) return { role, source: "setting" };
  return { role: peer.bmp?.role, source: peer.bmp?.role ? "capability" : "aspa" };
}

/** Sessions that are all made in one place share a shape, which the hot loop depends on. */
function sessionOf(
  given: Session,
  localAs: number | undefined,
  neighborAs: number | undefined,
  neighborRole: Role | undefined,
  relayed = false,
): Session {
  return { ...given, localAs, neighborAs, neighborRole, relayed, roleFromAspa: true };
}

/** The AS to which the peer addressed a segment of its own. */
function signedFor(fcAttribute: Uint8Array, peerAs: number, session: Session): number | undefined {
  try {
    const { segments } = readFcAttribute(fcAttribute, session.revision, session.fcAttributeType);
    return segments[0]?.currentAs === peerAs ? segments[0].nexthopAs : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function received(session: Session): Viewpoint {
  return (announced) => {
    const route = routeOf(announced, session);
    return { route, signed: route, secured: route };
  };
}

/** A collector's peer, or a router in a message that it sent, shows a route as it passed it on. */
function relayed(session: Session, peerAs: number): Viewpoint {
  return (announced) => {
    const { prefix, asPath, fcAttribute, bgpsec, sharesUpdate } = announced;
    let own = 0;
    while (asPath[own] === peerAs) own++;
    const route = routeOf(
      { prefix, asPath: own ? asPath.slice(own) : asPath, fcAttribute, bgpsec, sharesUpdate },
      session,
    );
    const collector = fcAttribute && signedFor(fcAttribute, peerAs, session);
    if (collector === undefined) return { route, signed: route, secured: route };
    // A collector may be sent any route, as a customer or a route server's client may.
    const feed: Session = {
      ...session,
      localAs: collector,
      neighborAs: undefined,
      neighborRole: own > 0 ? "provider" : "route-server",
      leakPrevention: false,
      roleFromAspa: false,
      relayed: false,
    };
    return { route, signed: routeOf(announced, feed), secured: route };
  };
}

/** With `localAs` it is a router's dump, and its peers are its neighbours. Otherwise a collector's. */
function inDump(peer: PeerFacts, policy: Policy): Viewpoint {
  const { localAs, routeServers } = policy.session;
  const { role } = roleOf(peer, policy);
  // BIRD dumps its own routes as those of a peer with AS 0.
  const asn = peer.asn === AS_TRANS ? undefined : peer.asn || localAs;
  const isNeighbor =
    !peer.atCollector &&
    (localAs !== undefined || routeServers.has(peer.asn) || policy.roles.has(peer.asn));
  if (!isNeighbor) return relayed(sessionOf(policy.session, asn, undefined, role, true), peer.asn);
  const session = sessionOf(policy.session, localAs, asn, role, asn === localAs);
  return session.relayed ? relayed(session, peer.asn) : received(session);
}

/** Over iBGP and in a Loc-RIB, the role is that of the AS from which the route entered ours. */
function internal(localAs: number | undefined, policy: Policy): Viewpoint {
  const byRole = new Map<Role | undefined, Viewpoint>();
  return (announced) => {
    const role = policy.roles.get(firstAs(announced.asPath) ?? 0) ?? policy.session.neighborRole;
    const viewpoint =
      byRole.get(role) ?? received(sessionOf(policy.session, localAs, localAs, role));
    byRole.set(role, viewpoint);
    return viewpoint(announced);
  };
}

/**
 * What the neighbour will make of the route. Before policy our AS is not yet on the path, and
 * nothing has been signed for the neighbour, so the signatures are judged as they came to us.
 */
function sent(session: Session, rib: Rib, own: Viewpoint): Viewpoint {
  const { localAs, confederation, neighborRole } = session;
  return (announced) => {
    const first = firstAs(announced.asPath);
    const isOurs = first === localAs || first === confederation?.id;
    const isTransparent = neighborRole === "rs-client";
    const asSent = rib === "out-post-policy" && first !== undefined && (isOurs || isTransparent);
    const keepsPath = asSent || (isTransparent && first !== undefined);
    const route = asReceivedByNeighbor(routeOf(announced, session), keepsPath);
    const signed = asSent ? route : own(announced).route;
    return { route, signed, secured: signed };
  };
}

export function viewpointOf(peer: PeerFacts, policy: Policy): Viewpoint {
  if (!peer.bmp) return inDump(peer, policy);
  const localAs = localAsOf(peer, policy);
  const own = internal(localAs, policy);
  if (peer.asn === localAs || peer.asn === 0) return own;
  const session = sessionOf(policy.session, localAs, peer.asn, roleOf(peer, policy).role);
  if (!peer.bmp.rib.startsWith("out-")) return received(session);
  return localAs === undefined ? own : sent(session, peer.bmp.rib, own);
}
