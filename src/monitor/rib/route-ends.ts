/** Why a route is not held any more, or not in the route history. */
export const routeEnds = {
  withdrawn: "it was withdrawn",
  "peer-down": "its BGP session went down",
  "feed-lost": "its feed was lost, so the router may still have held it",
  "not-kept": "it no longer fails a check or touches a network, and may still be there",
  stopped: "the route history stopped, so the router may still have held it",
} as const;

export type RouteEnd = keyof typeof routeEnds;
