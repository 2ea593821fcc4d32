/** What the segments' flags must say: the leak rules, and checks 5 to 11 of §5.2.1. */
import { asnsOf } from "../../bgp/as-path.js";
import { type FcSegment, type Revision, segmentFlags } from "../../bgp/fc-attribute.js";
import { externalNeighbor, oppositeRoles, type Role, type Route } from "../route.js";
import { type Fault, faultIn } from "./fault.js";

const { CS, RS, OTC, P2P } = segmentFlags;
const names: Record<Revision, Record<string, number>> = {
  "2025-04": { CS, RS, OTC },
  "06": { CS, RS, P2C: OTC, P2P },
};

export function flagNames(flags: number, revision: Revision): string[] {
  return Object.keys(names[revision]).filter((name) => flags & names[revision][name]!);
}

/** The flags that confine a route to customers. */
export function leakFlags(revision: Revision): number {
  return revision === "06" ? OTC | P2P : OTC;
}

/** §4.4: what a sender sets, given the role of the AS that it sends to. */
export function leakFlagFor(receiver: Role, revision: Revision): number {
  if (receiver === "peer") return revision === "06" ? P2P : OTC;
  return receiver === "customer" || receiver === "rs-client" ? OTC : 0;
}

export function findLeak(segments: readonly FcSegment[], route: Route): Fault | undefined {
  const { revision } = route.session;
  // Roles do not apply between the members of a confederation (RFC 9234 §5).
  const role = route.fromMember ? undefined : route.session.neighborRole;
  const [newest, second] = segments;
  const otc = revision === "06" ? "P2C" : "OTC";
  const fromBelow = role === "customer" || role === "rs-client";
  if (newest!.flags & OTC && (fromBelow || (revision === "06" && role === "peer"))) {
    const reason = `the route came from our ${role}, but AS${newest!.currentAs} flagged it ${otc}`;
    return { leakRule: "ingress-1", reason, offender: route.ases[0] };
  }
  if (role === "peer" && second && newest!.flags & second.flags & leakFlagFor(role, revision)) {
    const reason = `the route came from our peer, but AS${second.currentAs} had already confined it to customers`;
    return { leakRule: "ingress-2", reason, offender: route.ases[0] };
  }
  const oldest = segments.findLastIndex((segment) => segment.flags & OTC);
  const segment = segments.findLast((later, i) => i < oldest && !(later.flags & OTC));
  if (!segment) return undefined;
  const reason = `AS${segments[oldest]!.currentAs} flagged the route ${otc}, but AS${segment.currentAs} passed it on without that flag`;
  return { leakRule: "otc-dropped", reason, offender: segment.currentAs, segment };
}

/** A transparent route server is not on the path; unless the caller names it, a segment does. */
function neighborOf(
  { session, asPath, ases, receiver }: Route,
  newest: FcSegment,
): number | undefined {
  const named = externalNeighbor(session);
  if (named !== undefined) return named;
  if (session.neighborRole === "route-server") {
    const { previousAs, currentAs, nexthopAs } = newest;
    if (nexthopAs === receiver && previousAs === ases[0]) return currentAs;
    if (nexthopAs !== receiver && session.routeServers.has(nexthopAs)) return nexthopAs;
  }
  return asPath[0] === undefined ? undefined : asnsOf(asPath[0])[0];
}

export function checkFlags(segments: readonly FcSegment[], route: Route): Fault | undefined {
  const { neighborRole: role, confederation, leakPrevention, revision } = route.session;
  const newest = segments[0]!;
  const neighbor = neighborOf(route, newest);
  const own = newest.currentAs === neighbor ? newest : undefined;
  const isMember = neighbor !== undefined && confederation?.members.includes(neighbor);
  if (!isMember && !route.fromMember) {
    const flagged = segments.find((segment) => segment.flags & CS);
    const problem = "has the CS flag, but the neighbour is not in our confederation";
    if (flagged) return faultIn(flagged, flagged === own ? 6 : 5, problem);
  } else if (own && !(own.flags & CS)) {
    return faultIn(own, 7, "lacks the CS flag, though it is in our confederation");
  }
  if (!own) return undefined;

  const onPath = route.fromMember || neighbor === route.ases[0];
  if (!onPath && role === "route-server" && !(own.flags & RS)) {
    return faultIn(own, 8, "lacks the RS flag, though it is a transparent route server");
  }
  if (own.flags & RS && (onPath || (role && role !== "route-server"))) {
    return faultIn(own, 9, "has the RS flag, but it is not a transparent route server");
  }

  if (!leakPrevention || !role || route.fromMember) return undefined;
  // A mutual transit AS confines no route itself, but must keep up the flag of one that is.
  const inherited = segments.some((it) => it !== own && it.flags & leakFlags(revision));
  if (role === "mutual-transit" && inherited) return undefined;
  const expected = leakFlagFor(oppositeRoles[role], revision);
  const actual = own.flags & leakFlags(revision);
  if (!expected && actual) {
    return faultIn(
      own,
      10,
      `has the ${flagNames(actual, revision)} flag, though it is our ${role}`,
    );
  }
  if (expected & ~actual) {
    return faultIn(
      own,
      11,
      `lacks the ${flagNames(expected, revision)} flag, though it is our ${role}`,
    );
  }
  return undefined;
}

/** Whether some role would make a route fail that passes without one. */
export function needsRole(segments: readonly FcSegment[], route: Route): boolean {
  const { session, ases, fromMember } = route;
  if (session.neighborRole || fromMember) return false;
  const neighbor = externalNeighbor(session);
  const [newest, second] = segments;
  const flagged =
    (newest!.flags & (OTC | ((second?.flags ?? 0) & leakFlags(session.revision)))) !== 0;
  return flagged || session.leakPrevention || (neighbor !== undefined && neighbor !== ases[0]);
}
