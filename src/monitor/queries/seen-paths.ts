/** The paths of the live routes or of a dump, as evidence of who passes routes to whom. */

import type { DumpedRoute, Peer } from "../../bgp/dump.js";
import { formatPrefix } from "../../resources/prefix.js";
import type { Route } from "../../verify/route.js";
import type { SeenPath } from "../../verify/suggest/evidence.js";
import { type Policy, peerAsOf } from "../../verify/viewpoint.js";
import { viewPath } from "../judging/judge.js";
import { Paths } from "../rib/paths.js";
import type { RibOwner, Ribs } from "../rib/ribs.js";
import { isFailing } from "../rib/states.js";
import { Viewpoints } from "../rib/viewpoints.js";

/** Whether it is also held as it came into the AS: a route after policy, in a Loc-RIB or over iBGP. */
function isCopy(ribs: Ribs, route: number): boolean {
  const { store } = ribs;
  const path = store.pathOf(route);
  const before = ribs.beforePolicy(route);
  if (before !== 0 && store.pathOf(before) === path) return true;
  const isInternal = ({ rib, asn, bmp }: RibOwner): boolean =>
    rib === "loc-rib" || asn === bmp?.localAs;
  if (!isInternal(ribs.ribOf(route).owner)) return false;
  const text = String(store.paths.asPathOf(path));
  const first = store.treeOf(route).firstRoute(store.nodeOf(route));
  for (let other = first; other !== 0; other = store.nextOf(other)) {
    const { owner } = ribs.ribOf(other);
    // Of several internal ones, the first counts.
    const counts = isInternal(owner) ? other < route : !owner.rib.startsWith("out-");
    if (counts && String(store.paths.asPathOf(store.pathOf(other))) === text) return true;
  }
  return false;
}

/** Can be read more than once, until the routes change. */
export function seenPaths(ribs: Ribs): Iterable<SeenPath> {
  const { store } = ribs;
  const [routes, failing] = [new Uint32Array(store.paths.end), new Uint32Array(store.paths.end)];
  for (let route = 1; route < store.end; route++) {
    const path = store.pathOf(route);
    // Before export policy, a route has not been passed to anybody.
    if (path === 0 || ribs.ribOf(route).owner.rib === "out-pre-policy" || isCopy(ribs, route))
      continue;
    routes[path]!++;
    if (isFailing(ribs.shown(store.statesOf(route)))) failing[path]!++;
  }
  return {
    *[Symbol.iterator](): Iterator<SeenPath> {
      for (const [path, count] of routes.entries())
        if (count > 0)
          yield {
            route: viewPath(store.paths, ribs.viewpoints, path),
            routes: count,
            failing: failing[path]!,
          };
    },
  };
}

/** Every path that a dump announces, also one that it withdraws later. */
export class DumpedPaths implements Iterable<SeenPath> {
  readonly #paths = new Paths();
  readonly #viewpoints: Viewpoints;
  /** A BMP stream has one route in several RIBs. */
  readonly #received = new Set<string>();
  readonly #byPeer = new Map<number | Peer, number>();

  constructor(policy: Policy) {
    this.#viewpoints = new Viewpoints(policy);
  }

  /** Gives the route as its receiver saw it, unless it is no evidence or is counted already. */
  add(dumped: DumpedRoute): Route | undefined {
    const { peer, prefix, asPath, multicast } = dumped;
    if (multicast || peer.bmp?.rib === "out-pre-policy") return undefined;
    if (peer.bmp && peer.bmp.rib !== "out-post-policy") {
      const route = `${formatPrefix(prefix)} ${asPath}`;
      if (this.#received.has(route)) return undefined;
      this.#received.add(route);
    }
    const asn = peerAsOf(peer, asPath, this.#viewpoints.policy.session);
    const key = peer.bmp ? peer : asn;
    const viewpoint = this.#byPeer.get(key) ?? this.#viewpoints.hold({ asn, bmp: peer.bmp });
    this.#byPeer.set(key, viewpoint);
    this.#paths.hold(viewpoint, asPath);
    return this.#viewpoints.get(viewpoint)(dumped).route;
  }

  *[Symbol.iterator](): Iterator<SeenPath> {
    const paths = this.#paths;
    for (let path = 1; path < paths.end; path++)
      yield {
        route: viewPath(paths, this.#viewpoints, path),
        routes: paths.routesOf(path),
        failing: 0,
      };
  }
}
