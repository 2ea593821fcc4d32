/**
 * Lays the segments along the AS path (check 3). The result is the chain of everyone who handled
 * the route: the path's ASes, with or without a segment, and the route servers between them.
 */
import { asnsOf } from "../../bgp/as-path.js";
import { type FcSegment, segmentFlags } from "../../bgp/fc-attribute.js";
import { externalNeighbor, type Route } from "../route.js";
import { type Fault, faultIn } from "./fault.js";

export interface Link {
  readonly asn: number;
  readonly kind: "as" | "member" | "route-server";
  /** How often it stands in a row on the path. */
  count: number;
  segment: FcSegment | undefined;
}

const { CS, RS } = segmentFlags;

function pathLinks({ asPath }: Route): Link[] {
  const links: Link[] = [];
  for (const element of asPath) {
    const kind = typeof element === "number" ? "as" : "member";
    for (const asn of asnsOf(element)) {
      const last = links.at(-1);
      if (last?.asn === asn && last.kind === kind) last.count++;
      else links.push({ asn, kind, count: 1, segment: undefined });
    }
  }
  return links;
}

/** The AS number under which `receiver` (or we) peer with `sender`; outsiders know no member. */
function addressOf(receiver: Link | undefined, sender: Link, route: Route): number | undefined {
  if (receiver && receiver.kind !== "member") return receiver.asn;
  return sender.kind === "member" ? (receiver?.asn ?? route.session.localAs) : route.receiver;
}

/** A route server without a segment shows only in what the ASes beside it signed. */
function silentRouteServer(
  receiver: Link | undefined,
  sender: Link,
  route: Route,
): number | undefined {
  const named = receiver || sender.kind === "member" ? undefined : externalNeighbor(route.session);
  if (named !== undefined && named !== sender.asn) return named;
  const expected = addressOf(receiver, sender, route);
  const claims = [sender.segment?.nexthopAs, receiver?.segment?.previousAs];
  return claims.find(
    (asn) =>
      asn !== undefined &&
      asn !== expected &&
      asn !== sender.asn &&
      route.session.routeServers.has(asn),
  );
}

/** Also gives the first segment that has no place, if there is one. */
export function layChain(
  segments: readonly FcSegment[],
  route: Route,
): { chain: Link[]; stray: FcSegment | undefined } {
  const chain: Link[] = [];
  let next = 0;
  for (const link of pathLinks(route)) {
    const receiver = chain.at(-1);
    const candidate = segments[next];
    const bridges = candidate && candidate.flags & RS && candidate.previousAs === link.asn;
    const bridge = bridges ? segments[next++] : undefined;
    if (segments[next]?.currentAs === link.asn && !(segments[next]!.flags & RS)) {
      link.segment = segments[next++];
    }
    const server = bridge?.currentAs ?? silentRouteServer(receiver, link, route);
    if (server !== undefined)
      chain.push({ asn: server, kind: "route-server", count: 0, segment: bridge });
    chain.push(link);
  }
  return { chain, stray: segments[next] };
}

function checkPath(chain: readonly Link[], route: Route): string | undefined {
  const { confederation, neighborRole } = route.session;
  if (chain.some((link) => link.asn === 0)) return "AS 0 may not be on a path (RFC 7607)";
  const members = confederation?.members;
  const stranger = chain.find(
    (link) => link.kind === "member" && members?.includes(link.asn) === false,
  );
  if (stranger) return `AS${stranger.asn} is in a confederation segment, but is not a member`;
  const neighbor = externalNeighbor(route.session);
  if (neighbor === undefined) return undefined;
  if (members?.includes(neighbor) && !route.fromMember) {
    return `the path from the member AS${neighbor} does not start with a confederation segment`;
  }
  const first = chain.find((link) => link.kind !== "route-server")?.asn;
  const mayBeHidden = !route.fromMember && (!neighborRole || neighborRole === "route-server");
  if (first === neighbor || (mayBeHidden && chain[0]?.asn === neighbor)) return undefined;
  return `the route came from AS${neighbor}, but its path and segments start with AS${first}`;
}

function checkLink(chain: readonly Link[], i: number, route: Route): string | undefined {
  const link = chain[i]!;
  const { previousAs, nexthopAs, flags, prependCount } = link.segment!;
  const nexthop = addressOf(chain[i - 1], link, route);
  const previous = chain[i + 1]?.asn ?? 0;
  if (nexthop !== undefined && nexthopAs !== nexthop) {
    return `is addressed to AS${nexthopAs}, but the route went to AS${nexthop}`;
  }
  if (previousAs !== previous) {
    const claim =
      previousAs === 0 ? "that it is the origin" : `the route came from AS${previousAs}`;
    return `says ${claim}, but ${previous ? `it came from AS${previous}` : "the path ends there"}`;
  }
  if (((flags & CS) !== 0) !== (link.kind === "member")) {
    return `${flags & CS ? "has" : "lacks"} the CS flag, against what the path shows`;
  }
  if (link.kind === "route-server") {
    return route.ases.includes(link.asn) ? "has the RS flag, but its AS is on the path" : undefined;
  }
  if (prependCount === undefined) return undefined;
  if (prependCount !== link.count) {
    return `counts ${prependCount} of its AS number, but the path has ${link.count}`;
  }
  // Revision 06 §7.5.
  const repeated = chain.some((other, j) => j > i && other.segment && other.asn === link.asn);
  return repeated ? "is the second of that AS" : undefined;
}

export function checkChain(
  chain: readonly Link[],
  stray: FcSegment | undefined,
  route: Route,
): Fault | undefined {
  if (stray) return faultIn(stray, 3, "does not follow the order of the path");
  const reason = checkPath(chain, route);
  if (reason) return { check: 3, reason };
  for (let i = chain.length - 1; i >= 0; i--) {
    const { segment } = chain[i]!;
    const problem = segment && checkLink(chain, i, route);
    if (problem) return faultIn(segment, 3, problem);
  }
  return undefined;
}
