/**
 * Drafts an AS's intents and ASPA from the routes that it is seen on. Where the routes leave a doubt
 * the draft allows more, since a missing neighbour makes honest routes invalid.
 */
import { InputError } from "../../base/errors.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { includesAsn, sortedAsns } from "../../resources/asn.js";
import { canonicalIntents, type Intent, usualIntents } from "../../resources/intent.js";
import { findMatch } from "../intent-search.js";
import type { Role } from "../route.js";
import {
  countNeighbors,
  gatherEvidence,
  type LinkEvidence,
  type SeenPath,
  type Transit,
} from "./evidence.js";

/** For each: whether the ASPA lists such a neighbour, and whether the intents give it transit. */
export const relationships = {
  provider: { inAspa: true, getsTransit: false },
  "provider-or-peer": { inAspa: true, getsTransit: false },
  peer: { inAspa: false, getsTransit: false },
  "customer-or-peer": { inAspa: false, getsTransit: true },
  customer: { inAspa: false, getsTransit: true },
  "mutual-transit": { inAspa: true, getsTransit: true },
  unknown: { inAspa: true, getsTransit: true },
} as const;

export type Relationship = keyof typeof relationships;

export const bases = ["role", "aspa", "paths"] as const;

export interface Neighbor {
  asn: number;
  /** What it is to the AS, and what says so. */
  relationship: Relationship;
  basis: (typeof bases)[number];
  /** Routes that the AS got from it, routes that the AS sent to it, and those of both that fail now. */
  routesFrom: number;
  routesTo: number;
  failing: number;
  /** The shortest path over this link. Null for a neighbour that only an ASPA names. */
  example: readonly number[] | null;
}

export interface Suggestion {
  asn: number;
  /** How many routes it was seen on. */
  routes: number;
  /** Null if none was seen: an ASPA without providers would say that there are none. */
  providers: number[] | null;
  intents: Intent[];
  neighbors: Neighbor[];
  /** Transit between two neighbours of which neither seems to be a customer. The intents allow it. */
  exceptions: { previous: number; nexthop: number | null; routes: number }[];
  caveat: string;
}

const CAVEAT =
  "Only links that carried one of these routes are seen. An idle backup link is not, and nor are most peerings of another AS. Add them before you publish, or their routes will be dropped. A relationship that comes from the paths is a guess, so check it.";

/** A route server that stands on the path goes into its client's ASPA. */
const byRole: Record<Role, Relationship> = {
  provider: "provider",
  "route-server": "provider",
  peer: "peer",
  customer: "customer",
  "rs-client": "customer",
  "mutual-transit": "mutual-transit",
};

function byPaths({ places, sent, passedOn }: LinkEvidence): Relationship {
  if (places.has("above")) return places.has("below") ? "unknown" : "provider";
  if (places.has("below")) return "customer";
  // A router's own table shows what it got, and not what it did with that.
  if (sent === "nothing" && !passedOn)
    return places.has("above-at-top") ? "unknown" : "customer-or-peer";
  // A customer would have got more than the AS's own routes.
  if (sent === "own" && !passedOn) return "provider-or-peer";
  return places.has("above-at-top") ? "provider-or-peer" : "customer-or-peer";
}

function byAspas(
  asn: number,
  neighbor: number,
  aspas: Snapshot["aspas"],
): Relationship | undefined {
  const lists = (customer: number, provider: number): boolean =>
    includesAsn(aspas.get(customer)?.providers ?? [], provider);
  if (lists(asn, neighbor)) return lists(neighbor, asn) ? "mutual-transit" : "provider";
  return lists(neighbor, asn) ? "customer" : undefined;
}

function describeNeighbor(
  asn: number,
  neighbor: number,
  link: LinkEvidence | undefined,
  aspas: Snapshot["aspas"],
): Neighbor {
  const { routesFrom = 0, routesTo = 0, failing = 0, example = null, role } = link ?? {};
  const published = byAspas(asn, neighbor, aspas);
  const relationship = role ? byRole[role] : (published ?? byPaths(link!));
  const basis = role ? "role" : published ? "aspa" : "paths";
  return { asn: neighbor, relationship, basis, routesFrom, routesTo, failing, example };
}

/** Published ASPAs name links that no route shows. */
function neighborsInAspas(asn: number, aspas: Snapshot["aspas"]): number[] {
  const customers = [...aspas.values()].filter(({ providers }) => includesAsn(providers, asn));
  const providers = aspas.get(asn)?.providers.filter((provider) => provider !== 0) ?? [];
  return [...providers, ...customers.map((aspa) => aspa.asn)];
}

/** One for each previous hop. Where the next hop is not known, any neighbour may be it. */
function intentsFor(exceptions: readonly Transit[], all: readonly number[]): Intent[] {
  const nexthops = new Map<number, number[]>();
  for (const { previous, nexthop } of exceptions)
    nexthops.set(previous, (nexthops.get(previous) ?? []).concat(nexthop ?? all));
  return Array.from(nexthops, ([previous, nexthopASes]) => {
    return { previousASes: [previous], nexthopASes, originASes: [] };
  });
}

/** Reads `paths` twice. Throws an InputError if no route shows a neighbour of the AS. */
export function suggest(
  asn: number,
  paths: Iterable<SeenPath>,
  aspas: Snapshot["aspas"] = new Map(),
  neighborCounts: ReadonlyMap<number, number> = countNeighbors(paths),
): Suggestion {
  const { routes, links, transits } = gatherEvidence(asn, paths, neighborCounts);
  if (links.size === 0) throw new InputError(`no route shows a neighbour of AS${asn}`);
  const all = sortedAsns([...links.keys(), ...neighborsInAspas(asn, aspas)]);
  const neighbors = all.map((neighbor) =>
    describeNeighbor(asn, neighbor, links.get(neighbor), aspas),
  );
  const neighborsThat = (
    wanted: (rule: (typeof relationships)[Relationship]) => boolean,
  ): number[] =>
    neighbors.filter((it) => wanted(relationships[it.relationship])).map((it) => it.asn);
  const usual = usualIntents(
    neighborsThat(({ getsTransit }) => getsTransit),
    neighborsThat(({ getsTransit }) => !getsTransit),
  );
  const isUsual = ({ previous, nexthop }: Transit): boolean =>
    findMatch(usual, { previousASes: previous, nexthopASes: nexthop, originASes: undefined }) >= 0;
  const exceptions = [...transits.values()]
    .filter((transit) => !isUsual(transit))
    .sort((a, b) => a.previous - b.previous || (a.nexthop ?? 0) - (b.nexthop ?? 0));
  const providers = neighborsThat(({ inAspa }) => inAspa);
  return {
    asn,
    routes,
    providers: providers.length > 0 ? providers : null,
    intents: canonicalIntents([...usual, ...intentsFor(exceptions, all)]),
    neighbors,
    exceptions: exceptions.map((it) => ({ ...it, nexthop: it.nexthop ?? null })),
    caveat: CAVEAT,
  };
}
