/**
 * AS path verification with ASPAs (draft-ietf-sidrops-aspa-verification-15 §5 to §7). A sound path
 * climbs from its origin through providers, crosses at most one other link, and then descends.
 * Link `i` is the one from `path[i + 1]` to `path[i]`.
 */
import { asnsOf } from "../bgp/as-path.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { includesAsn } from "../resources/asn.js";
import { externalNeighbor, isInternal, type Route } from "./route.js";
import type { AspaHop, AspaVerdict, HopCheck, State, Verdict } from "./verdicts.js";

type Aspas = Snapshot["aspas"];

/** §5. AS 0 in an ASPA only says that there is no provider. */
function hop(aspas: Aspas, customer: number, provider: number): HopCheck {
  const aspa = aspas.get(customer);
  if (!aspa) return "no-attestation";
  return provider !== 0 && includesAsn(aspa.providers, provider) ? "provider" : "not-provider";
}

interface Ramps {
  state: State<"aspa">;
  /** The links at which the climb from the origin and the descent to the receiver must end. */
  up: number;
  down: number;
}

/** A ramp is proven up to the first link that is not attested, and refuted at the first denied. */
function ramps(aspas: Aspas, path: readonly number[], downstream: boolean): Ramps {
  const links = path.length - 1;
  let upProven = -1;
  let upRefuted = links - 1;
  for (; upRefuted >= 0; upRefuted--) {
    const check = hop(aspas, path[upRefuted + 1]!, path[upRefuted]!);
    if (check !== "provider" && upProven < 0) upProven = upRefuted;
    if (check === "not-provider") break;
  }
  // A route from below or beside must climb all the way: it gets no descent and no crossing.
  let downProven = downstream ? links : -1;
  let downRefuted = downstream ? 0 : -1;
  for (; downstream && downRefuted < upProven; downRefuted++) {
    const check = hop(aspas, path[downRefuted]!, path[downRefuted + 1]!);
    if (check !== "provider" && downProven === links) downProven = downRefuted;
    if (check === "not-provider") break;
  }
  if (upRefuted > downRefuted) return { state: "invalid", up: upRefuted, down: downRefuted };
  return { state: upProven > downProven ? "unknown" : "valid", up: upProven, down: downProven };
}

function wrongStart(first: number, neighbor: number): Verdict<"aspa"> {
  const reason = `the path starts with AS${first}, not with the neighbour AS${neighbor}`;
  return { state: "invalid", reason, offender: neighbor };
}

/** Anybody can put a confederation segment in front of a path, so it alone excuses nothing. */
function insideConfederation({ asPath, session }: Route): Verdict<"aspa"> {
  const [first, neighbor] = [asnsOf(asPath[0]!)[0]!, externalNeighbor(session)];
  if (neighbor !== undefined && neighbor !== first) return wrongStart(first, neighbor);
  const reason = "ASPA does not apply inside a confederation";
  if (session.confederation) return { state: "unknown", reason };
  return { state: "unknown", reason: `${reason}, if we are in one`, missing: ["confederation"] };
}

/** Whatever settles the state before any hop is looked at. */
function obstacle(route: Route): Verdict<"aspa"> | undefined {
  const { ases, defect, fromMember, session } = route;
  if (defect) return { state: "invalid", reason: defect };
  if (fromMember) return insideConfederation(route);
  const { neighborAs, neighborRole, roleFromAspa } = session;
  const namesNoNeighbor = neighborAs === undefined && (!neighborRole || roleFromAspa);
  if (ases.length === 0 && (isInternal(session) || session.relayed || namesNoNeighbor)) {
    return { state: "unknown", reason: "the route starts in the receiver's own AS" };
  }
  if (ases.length === 0) return { state: "invalid", reason: "the path is empty" };
  if (!neighborRole && !roleFromAspa) {
    return {
      state: "unknown",
      reason: "not checked without neighborRole",
      missing: ["neighborRole"],
    };
  }
  const neighbor = externalNeighbor(session);
  if (neighbor !== undefined && neighbor !== ases[0] && neighborRole !== "route-server") {
    return wrongStart(ases[0]!, neighbor);
  }
  return undefined;
}

/** Without a role, a path is judged as a customer of the receiver would judge it. */
function pathToJudge({ ases, receiver, session }: Route): readonly number[] {
  const extend = session.roleFromAspa && !session.neighborRole && receiver !== undefined;
  return extend ? [receiver, ...ases] : ases;
}

function isDownstream({ session: { neighborRole } }: Route): boolean {
  return !neighborRole || neighborRole === "provider" || neighborRole === "mutual-transit";
}

export function aspaState(route: Route, aspas: Aspas): State<"aspa"> {
  return obstacle(route)?.state ?? ramps(aspas, pathToJudge(route), isDownstream(route)).state;
}

/** The AS that took an invalid path's route from a non-customer and passed it on. */
export function aspaOffender(route: Route, aspas: Aspas): number | undefined {
  const settled = obstacle(route);
  if (settled) return settled.offender;
  const path = pathToJudge(route);
  return path[ramps(aspas, path, isDownstream(route)).up];
}

function listHops(aspas: Aspas, path: readonly number[]): AspaHop[] {
  return path.slice(1).map((from, i) => {
    const to = path[i]!;
    return { from, to, up: hop(aspas, from, to), down: hop(aspas, to, from), decisive: false };
  });
}

const disowned = (customer: number, other: number): string =>
  `AS${other} is not a provider of AS${customer}`;

export function verifyAspa(route: Route, aspas: Aspas): AspaVerdict {
  const settled = obstacle(route);
  if (settled) {
    return { ...settled, algorithm: null, hops: route.defect ? [] : listHops(aspas, route.ases) };
  }
  const [path, downstream] = [pathToJudge(route), isDownstream(route)];
  const { state, up, down } = ramps(aspas, path, downstream);
  const hops = listHops(aspas, path);
  const algorithm = downstream ? "downstream" : "upstream";
  if (state === "valid") {
    const reason = downstream
      ? "the ASPAs leave no room for a valley"
      : "every hop leads from a customer to its provider";
    return { state, reason, algorithm, hops };
  }
  const wanted = state === "invalid" ? "not-provider" : "no-attestation";
  const silent = new Set<number>();
  for (let i = up; i >= Math.max(down, 0); i--) {
    const link = hops[i]!;
    const [climbs, descends] = [i > down && link.up === wanted, i < up && link.down === wanted];
    link.decisive = climbs || (downstream && descends);
    if (climbs) silent.add(link.from);
    if (downstream && descends) silent.add(link.to);
  }
  if (state === "unknown") {
    return { state, reason: `there is no ASPA for AS${[...silent].join(", AS")}`, algorithm, hops };
  }
  const [top, bottom] = [hops[up]!, hops[down]];
  const reason = bottom
    ? `the path has a valley: ${disowned(top.from, top.to)}, and ${disowned(bottom.to, bottom.from)}`
    : `${disowned(top.from, top.to)}, so it may pass the route only to its customers`;
  return { state, reason, offender: top.to, algorithm, hops };
}
