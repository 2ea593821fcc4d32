/** Lists live routes, in order of prefix. */
import { appendTo } from "../../base/collections.js";
import { numberInCursor, readCursor, writeCursor } from "../../base/cursors.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { families } from "../../payloads/vrp-table.js";
import { comparePrefixes, formatPrefix, type Prefix, parsePrefix } from "../../resources/prefix.js";
import { mechanisms } from "../../verify/verdicts.js";
import type { RoutePage, RouteQuery } from "../reports.js";
import type { PeerRib, Ribs } from "../rib/ribs.js";
import type { RouteStore } from "../rib/route-store.js";
import { failsCheck, stateIn } from "../rib/states.js";

/** A route's place in the listing. */
interface Position {
  prefix: Prefix;
  rib: number;
  pathId: number;
}

function ribMatches({ owner }: PeerRib, { router, peer, rib }: RouteQuery): boolean {
  return (
    (router === undefined || router === owner.source.router || router === owner.source.name) &&
    (peer === undefined || peer === owner.address || peer === owner.asn) &&
    (rib === undefined || rib === owner.rib)
  );
}

/** `check` narrows `state` and `failing` to one check. Alone, it asks for the routes that fail it. */
export function statesMatch(states: number, { check, state, failing }: RouteQuery): boolean {
  const checks = check ? [check] : mechanisms;
  if (state && !checks.some((it) => stateIn(states, it) === state)) return false;
  const wanted = failing ?? (check && !state ? true : undefined);
  return wanted === undefined || wanted === checks.some((it) => failsCheck(states, it));
}

/** By RIB, the stored states that the query asks for, and how many routes have one of those. */
function wantedStates(
  ribs: Ribs,
  query: RouteQuery,
): { byRib: Map<number, number[]>; count: number } {
  const byRib = new Map<number, number[]>();
  let count = 0;
  for (const rib of ribs.all.values()) {
    if (!ribMatches(rib, query)) continue;
    for (const [states, routes] of rib.stored.counts) {
      if (routes === 0 || !statesMatch(ribs.shown(states), query)) continue;
      appendTo(byRib, rib.stored.id, states);
      count += routes;
    }
  }
  return { byRib, count };
}

/** Undefined if the query asks nothing of the path. */
function pathFilter(
  { paths }: RouteStore,
  { asn, originAs }: RouteQuery,
): ((path: number) => boolean) | undefined {
  if (asn === undefined && originAs === undefined) return undefined;
  const ases = new Set(asn === undefined ? [] : [asn]);
  const [UNKNOWN, MATCH, OTHER] = [0, 1, 2];
  const known = new Uint8Array(paths.end);
  return (path) => {
    if (known[path] === UNKNOWN) {
      const origin = paths.originOf(path);
      const matches =
        (originAs === undefined || origin === originAs) &&
        (asn === undefined || origin === asn || paths.hasAnyOf(path, ases));
      known[path] = matches ? MATCH : OTHER;
    }
    return known[path] === MATCH;
  };
}

/** Visits the first route of each prefix that the query asks for, from `from` on, until `visit` gives false. */
function eachPrefix(
  { trees }: RouteStore,
  { prefix, match }: RouteQuery,
  from: Prefix | undefined,
  visit: (firstRoute: number) => boolean,
): void {
  for (const family of prefix ? [prefix.family] : families) {
    if (from && from.family > family) continue;
    const tree = trees[family];
    const start = from?.family === family ? from : undefined;
    const single: number[] = [];
    if (prefix && (match === "covering" || match === "overlapping"))
      tree.eachAbove(prefix, (node) => single.push(node));
    const endsAtPrefix = prefix && (match === "covering" || match === "exact");
    if (endsAtPrefix) single.push(tree.find(prefix));
    for (const node of single) {
      if (node === 0 || (start && comparePrefixes(tree.prefixOf(node), start) < 0)) continue;
      if (!visit(tree.firstRoute(node))) return;
    }
    if (endsAtPrefix) continue;
    if (!tree.eachWithin(prefix, (node) => visit(tree.firstRoute(node)), start)) return;
  }
}

function countRoutes(
  store: RouteStore,
  query: RouteQuery,
  matches: (route: number) => boolean,
): number {
  let count = 0;
  if (!query.prefix) {
    for (let route = 1; route < store.end; route++)
      if (store.pathOf(route) !== 0 && matches(route)) count++;
    return count;
  }
  eachPrefix(store, query, undefined, (first) => {
    for (let route = first; route !== 0; route = store.nextOf(route)) if (matches(route)) count++;
    return true;
  });
  return count;
}

/** Up to `most` routes after a position. */
function findRoutes(
  store: RouteStore,
  query: RouteQuery,
  matches: (route: number) => boolean,
  { after, most }: { after: Position | undefined; most: number },
): number[] {
  const found: number[] = [];
  const order = (route: number, rib: number, pathId: number): number =>
    store.ribIdOf(route) - rib || store.pathIdOf(route) - pathId;
  eachPrefix(store, query, after?.prefix, (first) => {
    const here: number[] = [];
    for (let route = first; route !== 0; route = store.nextOf(route))
      if (matches(route)) here.push(route);
    if (here.length === 0) return true;
    here.sort((a, b) => order(a, store.ribIdOf(b), store.pathIdOf(b)));
    const resumes = after && comparePrefixes(store.prefixOf(first), after.prefix) === 0;
    for (const route of here)
      if (!resumes || order(route, after.rib, after.pathId) > 0) found.push(route);
    return found.length < most;
  });
  return found.slice(0, most);
}

export function searchRoutes(ribs: Ribs, snapshot: Snapshot, query: RouteQuery): RoutePage {
  const { store } = ribs;
  const after = readCursor(query.cursor, (prefix, rib, pathId): Position => {
    return {
      prefix: parsePrefix(prefix),
      rib: numberInCursor(rib),
      pathId: numberInCursor(pathId),
    };
  });
  const { byRib, count } = wantedStates(ribs, query);
  const pathMatches = pathFilter(store, query);
  const matches = (route: number): boolean =>
    byRib.get(store.ribIdOf(route))?.includes(store.statesOf(route)) === true &&
    (!pathMatches || pathMatches(store.pathOf(route)));
  const mustCount = count > 0 && (query.prefix || pathMatches);
  const total = mustCount ? countRoutes(store, query, matches) : count;
  const most = Math.min(total, query.limit + 1);
  const found = most > 0 ? findRoutes(store, query, matches, { after, most }) : [];
  const page = found.slice(0, query.limit);
  const last = found.length > page.length ? page.at(-1) : undefined;
  return {
    routes: page.map((route) => ribs.describe(route, ribs.shown(store.statesOf(route)), snapshot)),
    total,
    nextCursor: last
      ? writeCursor(formatPrefix(store.prefixOf(last)), store.ribIdOf(last), store.pathIdOf(last))
      : null,
  };
}
