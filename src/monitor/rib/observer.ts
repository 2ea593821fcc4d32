/** What is told of every change to the stored routes, at once and in order. */
import type { PeerRib } from "./ribs.js";

/** Why a route is not held any more, or not in the route history. */
export const routeEnds = {
  withdrawn: "it was withdrawn",
  "peer-down": "its BGP session went down",
  "feed-lost": "its feed was lost, so the router may still have held it",
  "not-kept": "it no longer fails a check or touches a network, and may still be there",
  stopped: "the route history stopped, so the router may still have held it",
} as const;

export type RouteEnd = keyof typeof routeEnds;

export interface RouteObserver {
  ribAdded(rib: PeerRib): void;
  /** It is new, or has another path or other states. */
  changed(route: number): void;
  /** It is still stored. */
  removing(route: number, end: RouteEnd): void;
}
