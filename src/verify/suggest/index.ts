/**
 * Drafts an AS's intents and ASPA from the routes that it is seen on. Where the routes leave a doubt
 * the draft allows more, since a missing neighbour makes honest routes invalid.
 */
import { InputError } from "../../base/errors.js";
import { emptySnapshot, type Snapshot } from "../../payloads/snapshot.js";
import { includesAsn, sortedAsns } from "../../resources/asn.js";
import { canonicalIntents, type Intent, usualIntents } from "../../resources/intent.js";
import { findMatch } from "../intent-search.js";
import type { Role } from "../route.js";
import type { Published } from "./announcements.js";
import { type Confidence, confidenceOf, confidenceOfOwn } from "./confidence.js";
import { changesOf, type Difference, type Protection, protectionOf } from "./effect.js";
import {
  countNeighbors,
  gatherEvidence,
  type LinkEvidence,
  type SeenPath,
  type Transit,
} from "./evidence.js";
import type { RoaPlan } from "./roas.js";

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

export const bases = ["role", "aspa", "paths", "session"] as const;

export interface Neighbor {
  asn: number;
  /** What it is to the AS, and what says so. */
  relationship: Relationship;
  basis: (typeof bases)[number];
  /** Routes that the AS got from it, routes that the AS sent to it, and those of both that fail now. */
  routesFrom: number;
  routesTo: number;
  failing: number;
  /** The shortest path over this link. Null for a neighbour that only an ASPA, a session or a setting names. */
  example: readonly number[] | null;
}

export interface Suggestion extends Confidence {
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
  /** Against what the AS has published. This and `roas` are null without a table. */
  changes: { aspa: Difference; intents: Difference } | null;
  protection: Protection[];
  roas: RoaPlan | null;
}

interface Context {
  published?: Published | undefined;
  /** Only for an AS of our own: the neighbours that sessions and settings name, each with its role if that is known. */
  sessions?: ReadonlyMap<number, Role | undefined> | undefined;
  neighborCounts?: ReadonlyMap<number, number>;
  /** Whether an AS without a known neighbour gets an empty draft, and no error. */
  mayBeEmpty?: boolean;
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
  sessionRole: Role | undefined,
): Neighbor {
  const { routesFrom = 0, routesTo = 0, failing = 0, example = null } = link ?? {};
  const role = sessionRole ?? link?.role;
  const published = byAspas(asn, neighbor, aspas);
  const relationship = role ? byRole[role] : (published ?? (link ? byPaths(link) : "unknown"));
  const basis = role ? "role" : published ? "aspa" : link ? "paths" : "session";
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
  { published, sessions, neighborCounts = countNeighbors(paths), mayBeEmpty }: Context = {},
): Suggestion {
  const { aspas } = published ?? emptySnapshot;
  const evidence = gatherEvidence(asn, paths, neighborCounts);
  const { routes, links, transits } = evidence;
  const configured = [...(sessions?.keys() ?? [])].filter((it) => it !== asn && it !== 0);
  if (links.size + configured.length === 0 && !mayBeEmpty)
    throw new InputError(`no route shows a neighbour of AS${asn}`);
  const all = sortedAsns([...links.keys(), ...configured, ...neighborsInAspas(asn, aspas)]);
  const neighbors = all.map((neighbor) =>
    describeNeighbor(asn, neighbor, links.get(neighbor), aspas, sessions?.get(neighbor)),
  );
  const neighborsThat = (
    wanted: (rule: (typeof relationships)[Relationship]) => boolean,
  ): number[] =>
    neighbors.filter((it) => wanted(relationships[it.relationship])).map((it) => it.asn);
  const customers = neighborsThat(({ getsTransit }) => getsTransit);
  const usual = usualIntents(
    customers,
    neighborsThat(({ getsTransit }) => !getsTransit),
  );
  const isUsual = ({ previous, nexthop }: Transit): boolean =>
    findMatch(usual, { previousASes: previous, nexthopASes: nexthop, originASes: undefined }) >= 0;
  const exceptions = [...transits.values()]
    .filter((transit) => !isUsual(transit))
    .sort((a, b) => a.previous - b.previous || (a.nexthop ?? 0) - (b.nexthop ?? 0));
  const providers = neighborsThat(({ inAspa }) => inAspa);
  const draft = {
    asn,
    routes,
    providers: providers.length > 0 ? providers : null,
    intents: canonicalIntents([...usual, ...intentsFor(exceptions, all)]),
  };
  const peers = neighborsThat(({ inAspa, getsTransit }) => !inAspa && !getsTransit);
  const guessed = neighbors.filter(({ basis }) => basis === "paths" || basis === "session");
  return {
    ...draft,
    ...(sessions && all.length > 0
      ? confidenceOfOwn(guessed.map((it) => it.asn))
      : confidenceOf(evidence)),
    neighbors,
    exceptions: exceptions.map((it) => ({ ...it, nexthop: it.nexthop ?? null })),
    caveat: CAVEAT,
    changes: published ? changesOf(draft, published) : null,
    protection:
      all.length > 0 ? protectionOf(draft, published ?? emptySnapshot, { customers, peers }) : [],
    roas: null,
  };
}
