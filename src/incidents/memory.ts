/** The payloads that bear on a network, and which of them have come or gone in the last day. */
import { appendTo } from "../base/collections.js";
import { kinds } from "../payloads/kinds/index.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { searchVrps } from "../payloads/vrp-search.js";
import { eachVrp, type Vrp } from "../payloads/vrp-table.js";
import { formatPrefix, type Prefix, parsePrefix } from "../resources/prefix.js";
import { DAY } from "./incident.js";
import { type Network, type NetworkSpace, parseListedPrefix } from "./network.js";

/** A VRP; or an AS's ASPA, its intents, or all its router keys together. */
export interface Remembered {
  /** As in the history. */
  type: string;
  asn: number;
  prefix?: string;
  maxLength?: number;
  ta?: string;
  /** When it came, if that was in the last day and we saw it happen. */
  came?: number | undefined;
  went?: number | undefined;
  /** It went with a trust anchor, so it counts as there until that is back. */
  awaited?: boolean | undefined;
}

export type RememberedVrp = Remembered & { prefix: string; maxLength: number };
export const isVrp = (it: Remembered): it is RememberedVrp => it.prefix !== undefined;

export interface NetworkMemory {
  /** The prefixes that made up the network's space. */
  space: string[];
  failedAnchors: readonly string[];
  payloads: Remembered[];
}

/** A table, or as much of it as bears on the networks. */
export interface WatchedTable {
  snapshot: Snapshot;
  failedAnchors: readonly string[];
}

const idOf = ({ type, asn, prefix, maxLength }: Remembered): string =>
  `${type} ${asn} ${prefix} ${maxLength}`;

function rememberedVrp({ asn, prefix, maxLength, ta }: Vrp): Remembered {
  return { type: kinds.vrps.type, asn, prefix: formatPrefix(prefix), maxLength, ta };
}

export function payloadsByAs(snapshot: Snapshot): Map<number, Remembered[]> {
  const byAs = new Map<number, Remembered[]>();
  for (const vrp of eachVrp(snapshot.vrps)) appendTo(byAs, vrp.asn, rememberedVrp(vrp));
  for (const name of ["routerKeys", "aspas", "commitments"] as const)
    for (const asn of snapshot[name].keys()) appendTo(byAs, asn, { type: kinds[name].type, asn });
  return byAs;
}

function ownPrefixes({ asns }: Network, payloads: readonly Remembered[]): string[] {
  const own = payloads.filter(isVrp).filter(({ asn }) => asns.includes(asn));
  return [...new Set(own.map(({ prefix }) => prefix))];
}

/** The VRPs that allow a route for this prefix, or for a part of it. */
function vrpsGiving(prefix: Prefix, { vrps }: Snapshot): Remembered[] {
  const overlapping = [...searchVrps(vrps, { prefix, match: "overlapping" })];
  return overlapping.filter(({ maxLength }) => maxLength >= prefix.length).map(rememberedVrp);
}

/** A payload that the table lacks. Undefined once it is forgotten. */
function missing(
  payload: Remembered,
  before: NetworkMemory,
  { failedAnchors }: WatchedTable,
  now: number,
): Remembered | undefined {
  if (payload.went !== undefined) return now - payload.went < DAY ? payload : undefined;
  // Only a VRP names its trust anchor. Another payload is put down to one that fails as it goes.
  const awaited = failedAnchors.some((name) =>
    isVrp(payload) ? payload.ta === name : payload.awaited || !before.failedAnchors.includes(name),
  );
  return awaited ? { ...payload, awaited } : { ...payload, awaited: undefined, went: now };
}

/** `byAs` is what `payloadsByAs` gives for the table. In a network's first table, nothing is new. */
export function remember(
  network: Network,
  before: NetworkMemory | undefined,
  table: WatchedTable,
  { byAs, now }: { byAs: ReadonlyMap<number, Remembered[]>; now: number },
): NetworkMemory {
  const earlier = new Map(before?.payloads.map((it) => [idOf(it), it]));
  const own = network.asns.flatMap((asn) => byAs.get(asn) ?? []);
  const listed = network.prefixes.map((text) => formatPrefix(parseListedPrefix(text).prefix));
  const recent = [...earlier.values()].filter(({ went = now }) => now - went < DAY);
  const space = [...new Set([...listed, ...ownPrefixes(network, [...own, ...recent])])];

  const earlierSpace = new Set(before?.space);
  const payloads = new Map<string, Remembered>();
  function add(payload: Remembered, wasWatched: boolean): void {
    const id = idOf(payload);
    const known = earlier.get(id);
    const came = known ? known.came : wasWatched ? now : payloads.get(id)?.came;
    payloads.set(id, came !== undefined && now - came < DAY ? { ...payload, came } : payload);
  }
  for (const payload of own) add(payload, before !== undefined);
  for (const prefix of space)
    for (const vrp of vrpsGiving(parsePrefix(prefix), table.snapshot))
      add(vrp, earlierSpace.has(prefix));

  for (const [id, payload] of earlier) {
    // One that is still in the table has only ceased to be this network's.
    if (payloads.has(id) || byAs.get(payload.asn)?.some((it) => idOf(it) === id)) continue;
    const kept = missing(payload, before!, table, now);
    if (kept) payloads.set(id, kept);
  }
  return { space, failedAnchors: table.failedAnchors, payloads: [...payloads.values()] };
}

export function spaceOf(network: Network, memory: NetworkMemory | undefined): NetworkSpace {
  const payloads = memory?.payloads ?? [];
  const delegated = payloads
    .filter(isVrp)
    .filter(({ asn, went }) => went === undefined && !network.asns.includes(asn))
    .map(({ asn, prefix, maxLength }) => ({ asn, prefix, maxLength }));
  return { ...network, vrpPrefixes: ownPrefixes(network, payloads), delegated };
}
