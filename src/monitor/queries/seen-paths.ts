/** The paths of the live routes or of a dump, as evidence of who passes routes to whom. */

import type { DumpedRoute, Peer } from "../../bgp/dump.js";
import type { SeenPath } from "../../verify/suggest/evidence.js";
import { type Policy, peerAsOf } from "../../verify/viewpoint.js";
import { viewPath } from "../judging/judge.js";
import { Paths } from "../rib/paths.js";
import type { Ribs } from "../rib/ribs.js";
import { isFailing } from "../rib/states.js";
import { Viewpoints } from "../rib/viewpoints.js";

/** Can be read more than once, until the routes change. */
export function seenPaths(ribs: Ribs): Iterable<SeenPath> {
  const { store } = ribs;
  const [routes, failing] = [new Uint32Array(store.paths.end), new Uint32Array(store.paths.end)];
  for (let route = 1; route < store.end; route++) {
    const path = store.pathOf(route);
    // Before export policy, a route has not been passed to anybody.
    if (path === 0 || ribs.all.get(store.ribIdOf(route))?.owner.rib === "out-pre-policy") continue;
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
  readonly #byPeer = new Map<number | Peer, number>();

  constructor(policy: Policy) {
    this.#viewpoints = new Viewpoints(policy);
  }

  add({ peer, asPath, multicast }: DumpedRoute): void {
    if (multicast || peer.bmp?.rib === "out-pre-policy") return;
    const asn = peerAsOf(peer, asPath, this.#viewpoints.policy.session);
    const key = peer.bmp ? peer : asn;
    const viewpoint = this.#byPeer.get(key) ?? this.#viewpoints.hold({ asn, bmp: peer.bmp });
    this.#byPeer.set(key, viewpoint);
    this.#paths.hold(viewpoint, asPath);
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
