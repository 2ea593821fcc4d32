/**
 * What routes show of one AS's neighbours. A sound path climbs through providers and then descends,
 * and its top is taken to be the AS with the most neighbours (Gao, 2001). The two links at the top
 * may be peerings, so they prove less than the others.
 */
import { externalNeighbor, oppositeRoles, type Role, type Route } from "../route.js";

/** A path as one receiver got it, and how many routes have it. */
export interface SeenPath {
  readonly route: Route;
  readonly routes: number;
  /** Those that fail some check at present. */
  readonly failing: number;
}

export interface LinkEvidence {
  /** Routes that the AS got from this neighbour, and routes that it sent to it. */
  routesFrom: number;
  routesTo: number;
  failing: number;
  /** The shortest path over this link, the receiver first. */
  example: readonly number[];
  /** What a router or the operator says that the neighbour is to the AS. */
  role: Role | undefined;
  /** Where the neighbour has stood: above or below the AS, and whether one of the two was the top. */
  readonly places: Set<"above" | "above-at-top" | "below" | "below-at-top">;
  /** The ASes at which routes over this link were seen. */
  readonly receivers: Set<number>;
  /** Whether the AS sent it any route, or only its own. */
  sent: "nothing" | "own" | "transit";
  /** Whether the AS was seen to pass its routes on. */
  passedOn: boolean;
}

/** The AS passed routes from `previous` to `nexthop`. That is undefined if no receiver is known. */
export interface Transit {
  readonly previous: number;
  readonly nexthop: number | undefined;
  routes: number;
}

export interface Evidence {
  routes: number;
  readonly receivers: Set<number>;
  readonly links: Map<number, LinkEvidence>;
  readonly transits: Map<string, Transit>;
}

/** The ASes that handled the route, the receiver first. A transparent route server does not count. */
function hopsOf({ ases, receiver, session }: Route): readonly number[] {
  const counts =
    receiver !== undefined && receiver !== ases[0] && !session.routeServers.has(receiver);
  return counts ? [receiver, ...ases] : ases;
}

/** No intent can allow a path with a set or with AS 0, so such a path shows nothing. */
function isSound({ defect, ases }: Route): boolean {
  return !defect && !ases.includes(0);
}

/** For each AS, how many neighbours the paths show. */
export function countNeighbors(paths: Iterable<SeenPath>): Map<number, number> {
  const neighbors = new Map<number, Set<number>>();
  const link = (asn: number, other: number): void => {
    neighbors.set(asn, (neighbors.get(asn) ?? new Set<number>()).add(other));
  };
  for (const { route } of paths) {
    const hops = isSound(route) ? hopsOf(route) : [];
    for (let i = 1; i < hops.length; i++) {
      link(hops[i]!, hops[i - 1]!);
      link(hops[i - 1]!, hops[i]!);
    }
  }
  return new Map(Array.from(neighbors, ([asn, { size }]) => [asn, size]));
}

/** What the first AS of the path is to the receiver. Beyond a transparent route server it is a peer. */
function roleOfFirst({ ases, session }: Route): Role | undefined {
  const { neighborRole } = session;
  const neighbor = externalNeighbor(session) ?? ases[0];
  if (neighbor === ases[0]) return neighborRole;
  return neighborRole === "route-server" ? "peer" : undefined;
}

function topOf(hops: readonly number[], neighbors: ReadonlyMap<number, number>): number {
  const counts = hops.map((asn) => neighbors.get(asn) ?? 0);
  return counts.indexOf(Math.max(...counts));
}

function linkTo(
  { links }: Evidence,
  neighbor: number,
  hops: readonly number[],
  seen: SeenPath,
): LinkEvidence {
  const link = links.get(neighbor) ?? {
    routesFrom: 0,
    routesTo: 0,
    failing: 0,
    example: hops,
    role: undefined,
    places: new Set(),
    receivers: new Set(),
    sent: "nothing",
    passedOn: false,
  };
  links.set(neighbor, link);
  link.failing += seen.failing;
  link.receivers.add(hops[0]!);
  if (hops.length < link.example.length) link.example = hops;
  return link;
}

function placeOf(
  own: number,
  other: number,
  top: number,
): "above" | "above-at-top" | "below" | "below-at-top" {
  if (other === top) return "above-at-top";
  if (own === top) return "below-at-top";
  return Math.abs(other - top) < Math.abs(own - top) ? "above" : "below";
}

/** Notes what the AS at `at` did with the routes. */
function noteHop(
  evidence: Evidence,
  seen: SeenPath,
  hops: readonly number[],
  at: number,
  top: number,
): void {
  const hasReceiver = hops.length > seen.route.ases.length;
  const role = hasReceiver ? roleOfFirst(seen.route) : undefined;
  const [nexthop, previous] = [hops[at - 1], hops[at + 1]];
  if (nexthop !== undefined) {
    const link = linkTo(evidence, nexthop, hops, seen);
    link.routesTo += seen.routes;
    link.places.add(placeOf(at, at - 1, top));
    if (link.sent !== "transit") link.sent = previous === undefined ? "own" : "transit";
    if (at === 1 && role) link.role ??= oppositeRoles[role];
  }
  if (previous === undefined) return;
  const link = linkTo(evidence, previous, hops, seen);
  link.routesFrom += seen.routes;
  link.places.add(placeOf(at, at + 1, top));
  if (at === 0 && hasReceiver) {
    link.role ??= role;
    return;
  }
  link.passedOn = true;
  const key = `${previous} ${nexthop}`;
  const transit = evidence.transits.get(key) ?? { previous, nexthop, routes: 0 };
  transit.routes += seen.routes;
  evidence.transits.set(key, transit);
}

export function gatherEvidence(
  asn: number,
  paths: Iterable<SeenPath>,
  neighbors: ReadonlyMap<number, number>,
): Evidence {
  const evidence: Evidence = {
    routes: 0,
    receivers: new Set(),
    links: new Map(),
    transits: new Map(),
  };
  for (const seen of paths) {
    const hops = hopsOf(seen.route);
    if (!hops.includes(asn) || !isSound(seen.route)) continue;
    evidence.routes += seen.routes;
    evidence.receivers.add(hops[0]!);
    const top = topOf(hops, neighbors);
    for (const [at, hop] of hops.entries()) if (hop === asn) noteHop(evidence, seen, hops, at, top);
  }
  return evidence;
}
