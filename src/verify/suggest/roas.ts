/** The ROAs that an AS should add, remove and keep, so that they allow just what it announces (RFC 9319). */
import { appendTo } from "../../base/collections.js";
import { NEVER } from "../../base/time.js";
import { vrpTableOf } from "../../payloads/vrp-builder.js";
import { searchVrps } from "../../payloads/vrp-search.js";
import { coveringVrps, type Vrp, type VrpTable } from "../../payloads/vrp-table.js";
import { comparePrefixes, covers, formatPrefix, type Prefix } from "../../resources/prefix.js";

/** All the routes with one prefix and origin. */
export interface Announcement {
  readonly prefix: Prefix;
  /** Null if the path ends in an AS_SET. */
  readonly origin: number | null;
  /** One of their paths, as text. */
  readonly path: string;
  /** Whether one of them comes from a customer of the planning AS, or through that AS. */
  fromCustomer: boolean;
  /** Whether all of them fail a check of the path, so that the origin may be forged. */
  looksForged: boolean;
  /** Whether they are only in the route history. */
  isPast: boolean;
}

export const roaReasons = [
  "not-found",
  "invalid-length",
  "invalid-origin",
  "too-permissive",
  "redundant",
  "unseen",
  "seen",
] as const;

export interface PlannedRoa {
  asn: number;
  prefix: string;
  maxLength: number;
  reason: (typeof roaReasons)[number];
  /** The first few of the announcements behind it. */
  routes: { prefix: string; path: string }[];
  /** Why a person must decide on an addition. Every format but JSON comments such a one out. */
  withheld?: string;
}

export interface RoaPlan {
  add: PlannedRoa[];
  remove: PlannedRoa[];
  keep: PlannedRoa[];
  warnings: string[];
}

const ROUTES_SHOWN = 3;
const MAY_BE_HIJACK = "the route may be a hijack";

function line(
  asn: number,
  { prefix, maxLength }: Pick<Vrp, "prefix" | "maxLength">,
  reason: PlannedRoa["reason"],
  routes: readonly Announcement[],
): PlannedRoa {
  const shown = routes
    .slice(0, ROUTES_SHOWN)
    .map((it) => ({ prefix: formatPrefix(it.prefix), path: it.path }));
  return { asn, prefix: formatPrefix(prefix), maxLength, reason, routes: shown };
}

function addition(
  route: Announcement,
  reason: PlannedRoa["reason"],
  withheld?: string,
): PlannedRoa {
  const { prefix, origin } = route;
  return {
    ...line(origin!, { prefix, maxLength: prefix.length }, reason, [route]),
    ...(withheld && { withheld }),
  };
}

const keyOf = ({ prefix, maxLength }: Vrp): string => `${formatPrefix(prefix)}-${maxLength}`;

/** The VRPs of an AS that allow this prefix up to this length. */
function allowing(vrps: VrpTable, asn: number, prefix: Prefix, length = prefix.length): Vrp[] {
  return coveringVrps(vrps, prefix).filter((it) => it.asn === asn && it.maxLength >= length);
}

/** Sorts the AS's VRPs into `keep` and `remove`, and gives the keys of those that are kept. */
function reviewVrps(
  asn: number,
  own: readonly Announcement[],
  vrps: VrpTable,
  plan: RoaPlan,
): Set<string> {
  const uses = new Map<string, Announcement[]>();
  for (const route of own)
    for (const vrp of allowing(vrps, asn, route.prefix)) appendTo(uses, keyOf(vrp), route);
  const widestFirst = [...searchVrps(vrps, { asn, match: "within" })].sort(
    (a, b) => comparePrefixes(a.prefix, b.prefix) || b.maxLength - a.maxLength,
  );
  const kept = new Set<string>();
  for (const vrp of widestFirst) {
    const key = keyOf(vrp);
    const routes = uses.get(key) ?? [];
    const wider = allowing(vrps, asn, vrp.prefix, vrp.maxLength)
      .map(keyOf)
      .filter((it) => it !== key);
    const isMinimal = routes.length === 2 ** (vrp.maxLength - vrp.prefix.length + 1) - 1;
    const forged = routes.find(({ looksForged }) => looksForged);
    let reason: PlannedRoa["reason"] = "too-permissive";
    if (isMinimal && !wider.some((it) => kept.has(it))) reason = "seen";
    else if (wider.length > 0) reason = "redundant";
    else if (routes.length === 0) reason = "unseen";
    // Its minimal form would either name a route that may be forged, or make that invalid.
    const isHeld = reason === "too-permissive" && forged !== undefined;
    if (isHeld)
      plan.warnings.push(
        `${key} is too permissive, and allows ${formatPrefix(forged.prefix)}, whose path ${forged.path} may be forged; look into that first`,
      );
    const stays = isHeld || reason === "seen" || reason === "unseen";
    if (stays) kept.add(key);
    (stays ? plan.keep : plan.remove).push(line(asn, vrp, reason, routes));
  }
  return kept;
}

/** Additions for the AS's routes that some VRP covers. Each route comes after those that cover it. */
function planCovered(
  asn: number,
  own: readonly Announcement[],
  vrps: VrpTable,
  kept: ReadonlySet<string>,
  plan: RoaPlan,
): void {
  let added: Prefix[] = [];
  for (const route of own) {
    const covering = coveringVrps(vrps, route.prefix);
    const allowed = allowing(vrps, asn, route.prefix);
    if (covering.length === 0 || allowed.some((it) => kept.has(keyOf(it)))) continue;
    if (allowed.length === 0 && route.isPast) continue;
    added = added.filter((it) => covers(it, route.prefix));
    // A longer VRP of another AS says that this part of the space has been given away.
    const longest = Math.max(...covering.map(({ prefix }) => prefix.length));
    const isOurs =
      covering.some((it) => it.asn === asn && it.prefix.length === longest) ||
      added.some(({ length }) => length >= longest);
    const doubt = route.looksForged ? MAY_BE_HIJACK : undefined;
    let roa = addition(route, "invalid-origin", MAY_BE_HIJACK);
    if (allowed.length > 0) roa = addition(route, "too-permissive");
    else if (isOurs) roa = addition(route, "invalid-length", doubt);
    plan.add.push(roa);
    if (!roa.withheld) added.push(route.prefix);
  }
}

/** Finds the announcements within a prefix. In the table, a row's AS is the index of one. */
function searchWithin(announcements: readonly Announcement[]): (prefix: Prefix) => Announcement[] {
  const table = vrpTableOf(
    announcements.map(({ prefix }, asn) => ({
      prefix,
      maxLength: prefix.length,
      asn,
      ta: "",
      expires: NEVER,
    })),
  );
  return (prefix) =>
    Array.from(searchVrps(table, { prefix, match: "within" }), ({ asn }) => announcements[asn]!);
}

/** A first ROA for a prefix makes every route within it invalid that has none of its own. */
function planFirstRoas(asn: number, uncovered: readonly Announcement[], plan: RoaPlan): void {
  const isTrusted = (it: Announcement): boolean =>
    !it.looksForged && it.origin !== null && (it.origin === asn || it.fromCustomer);
  const othersWithin = searchWithin(uncovered.filter((it) => it.origin !== asn || it.looksForged));
  /** By another's announcement: whether a ROA that covers it is sure to be published. */
  const affected = new Map<Announcement, boolean>();
  for (const route of uncovered.filter(({ origin }) => origin === asn)) {
    const others = othersWithin(route.prefix).filter((it) => it !== route);
    const doubtful = others.find((it) => !isTrusted(it));
    const harm =
      doubtful &&
      `it would make ${formatPrefix(doubtful.prefix)} with the path ${doubtful.path} invalid`;
    const withheld = route.looksForged ? MAY_BE_HIJACK : harm;
    plan.add.push(addition(route, "not-found", withheld));
    if (harm)
      plan.warnings.push(`The ROA for ${formatPrefix(route.prefix)} is withheld, since ${harm}`);
    for (const other of others.filter(({ origin }) => origin !== asn && origin !== null))
      affected.set(other, affected.get(other) || !withheld);
  }
  for (const [route, isSure] of affected) {
    if (!isTrusted(route)) plan.add.push(addition(route, "invalid-origin", MAY_BE_HIJACK));
    else
      plan.add.push(
        addition(route, "not-found", isSure ? undefined : "it goes with a ROA that is withheld"),
      );
    if (isSure)
      plan.warnings.push(
        `A new ROA would make ${formatPrefix(route.prefix)} of the customer AS${route.origin} invalid, so the plan has one for that too; publish them together`,
      );
  }
}

/** `announcements` are the AS's own, and any others that lie within those. */
export function planRoas(
  asn: number,
  announcements: readonly Announcement[],
  vrps: VrpTable,
): RoaPlan {
  const plan: RoaPlan = { add: [], remove: [], keep: [], warnings: [] };
  const sorted = announcements.toSorted((a, b) => comparePrefixes(a.prefix, b.prefix));
  const own = sorted.filter(({ origin }) => origin === asn);
  const kept = reviewVrps(asn, own, vrps, plan);
  planCovered(asn, own, vrps, kept, plan);
  planFirstRoas(
    asn,
    sorted.filter(({ prefix }) => coveringVrps(vrps, prefix).length === 0),
    plan,
  );
  if (own.length === 0)
    plan.warnings.push(`No route from AS${asn} was seen, so nothing shows which ROAs it needs`);
  return plan;
}
