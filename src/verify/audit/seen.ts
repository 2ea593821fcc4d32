import type { DumpedRoute, Peer } from "../../bgp/dump.js";
import {
  type Policy,
  peerAsOf,
  type ViewedRoute,
  type Viewpoint,
  viewpointOf,
} from "../viewpoint.js";

export interface SeenRoute extends ViewedRoute {
  readonly dumped: DumpedRoute;
  /** The peer's real AS, where the dump has AS_TRANS for it. */
  readonly peerAs: number;
}

/** Gives each route of a dump the viewpoint of its peer. */
export function seeRoutes(policy: Policy): (dumped: DumpedRoute) => SeenRoute {
  const viewpoints = new Map<number | Peer, Viewpoint>();
  return (dumped) => {
    const { peer, asPath } = dumped;
    const peerAs = peerAsOf(peer, asPath, policy.session);
    const key = peer.bmp ? peer : peerAs;
    let viewpoint = viewpoints.get(key);
    if (!viewpoint) {
      viewpoint = viewpointOf({ asn: peerAs, bmp: peer.bmp }, policy);
      viewpoints.set(key, viewpoint);
    }
    const { route, signed, secured } = viewpoint(dumped);
    return { dumped, peerAs, route, signed, secured };
  };
}
