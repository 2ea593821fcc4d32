/** Finds the routes that a change to the table touches, and their states under the new table. */
import type { Delta } from "../../payloads/delta.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { coveringVrps, eachVrp, type VrpTable } from "../../payloads/vrp-table.js";
import { covers, type Family, type Prefix } from "../../resources/prefix.js";
import type { PrefixTree } from "../rib/prefix-tree.js";
import type { RouteStore } from "../rib/route-store.js";
import { maskOf, PATH_CHECKS } from "../rib/states.js";
import { judgeOrigin, judgePath, type Routes, viewPath } from "./judge.js";

export interface Touched {
  /** The routes within these VRPs' prefixes may have another origin state. */
  readonly vrps: readonly VrpTable[];
  /** Those with one of these ASes may have other ASPA and intents states. */
  readonly pathAses: ReadonlySet<number>;
  /** Those whose signatures were judged by the keys of one of these ASes must be verified again. */
  readonly keyAses: ReadonlySet<number> | "all";
}

export function touchedBy(delta: Delta): Touched & { keyAses: ReadonlySet<number> } {
  const { vrps, routerKeys, aspas, commitments, ...others } = delta;
  // The compiler stops here at a new kind of payload.
  others satisfies Record<string, never>;
  const asesOf = (...lists: (readonly { asn: number }[])[]): Set<number> =>
    new Set(lists.flat().map(({ asn }) => asn));
  return {
    vrps: [vrps.announced, vrps.withdrawn],
    pathAses: asesOf(aspas, commitments),
    keyAses: asesOf(routerKeys.announced, routerKeys.withdrawn),
  };
}

/** By path: its new states, or 0 if it keeps them. Undefined if all do. */
function changedPaths(
  routes: Routes,
  snapshot: Snapshot,
  ases: ReadonlySet<number>,
): Uint16Array | undefined {
  if (ases.size === 0) return undefined;
  const { paths } = routes.store;
  const viewpoints = routes.viewpoints.involving(ases);
  let changed: Uint16Array | undefined;
  for (let path = 1; path < paths.end; path++) {
    if (paths.routesOf(path) === 0) continue;
    if (!viewpoints.has(paths.viewpointOf(path)) && !paths.hasAnyOf(path, ases)) continue;
    const states = judgePath(viewPath(paths, routes.viewpoints, path), snapshot);
    if (states === paths.statesOf(path)) continue;
    changed ??= new Uint16Array(paths.end);
    changed[path] = states;
  }
  return changed;
}

/** Visits each node within one of these VRPs' prefixes, once. Gives, by family, a 1 for each of them. */
function eachTouchedNode(
  { trees }: RouteStore,
  tables: readonly VrpTable[],
  visit: (tree: PrefixTree, node: number) => void,
): Record<Family, Uint8Array> {
  const visited = { 4: new Uint8Array(trees[4].end), 6: new Uint8Array(trees[6].end) };
  for (const table of tables) {
    let outer: Prefix | undefined;
    for (const { prefix } of eachVrp(table)) {
      if (outer && covers(outer, prefix)) continue;
      outer = prefix;
      const [tree, marks] = [trees[prefix.family], visited[prefix.family]];
      tree.eachWithin(prefix, (node) => {
        if (!marks[node]) visit(tree, node);
        marks[node] = 1;
        return true;
      });
    }
  }
  return visited;
}

/**
 * Calls `visit` once for each route that has another origin, ASPA or intents state under
 * `snapshot`. It changes nothing itself. Gives the paths' new states, as `changedPaths` does.
 */
export function rejudge(
  routes: Routes,
  snapshot: Snapshot,
  touched: Touched,
  visit: (route: number, states: number) => void,
): Uint16Array | undefined {
  const { store } = routes;
  if (store.count === 0) return undefined;
  const pathStates = changedPaths(routes, snapshot, touched.pathAses);
  const withPathStates = (route: number, states: number): number => {
    const changed = pathStates?.[store.pathOf(route)];
    return changed ? (states & ~PATH_CHECKS) | changed : states;
  };
  const visited = eachTouchedNode(store, touched.vrps, (tree, node) => {
    const prefix = tree.prefixOf(node);
    const covering = coveringVrps(snapshot.vrps, prefix);
    for (let route = tree.firstRoute(node); route !== 0; route = store.nextOf(route)) {
      const before = store.statesOf(route);
      const origin = judgeOrigin(
        covering,
        prefix.length,
        store.paths.originOf(store.pathOf(route)),
      );
      const after = withPathStates(route, (before & ~maskOf("origin")) | origin);
      if (after !== before) visit(route, after);
    }
  });
  for (let route = 1; pathStates && route < store.end; route++) {
    if (!pathStates[store.pathOf(route)]) continue;
    if (visited[store.treeOf(route).family][store.nodeOf(route)]) continue;
    visit(route, withPathStates(route, store.statesOf(route)));
  }
  return pathStates;
}

/** The signed routes whose last verification used the keys of one of these ASes. */
export function routesSignedBy({ signatures }: RouteStore, ases: Touched["keyAses"]): number[] {
  if (ases === "all") return [...signatures.keys()];
  const found: number[] = [];
  if (ases.size === 0) return found;
  for (const [route, { verified }] of signatures)
    if (verified?.ases.some((asn) => ases.has(asn))) found.push(route);
  return found;
}
