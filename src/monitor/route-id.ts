import type { LiveRoute } from "./reports.js";

type Place = Pick<LiveRoute, "prefix" | "peer" | "rib" | "pathId" | "distinguisher" | "router">;

/** Names one route of one RIB. It starts with the prefix. The page loads this too. */
export function routeId({ prefix, peer, rib, pathId, distinguisher, router }: Place): string {
  return [prefix, peer, rib, pathId, distinguisher, router].join();
}
