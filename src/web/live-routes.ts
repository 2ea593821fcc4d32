/** The routes that the operator's routers report, with their verdicts. */

import { distinctBy } from "../base/collections.js";
import { type AsPath, formatAsPath } from "../bgp/as-path.js";
import { routeId } from "../monitor/route-id.js";
import { mechanisms } from "../verify/verdicts.js";
import { type Answers, get, type Query, type Status, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { type Listing, paged, table } from "./lists.js";
import { badge, notice, quiet } from "./parts.js";
import { mechanismNames, toneOf } from "./route-picture.js";
import { searchedPath } from "./search.js";
import { capitalised, code, countLink, joined, link, searchLink } from "./words.js";

export type LiveRoute = Answers["bgp/routes"]["routes"][number];
export type Peer = Answers["bgp/peers"]["peers"][number];

export const NO_LIVE_ROUTES = "This cache has no live routes. Start it with --bmp or --routes.";

/** Why the routes that are shown may not be all. Undefined if they are. */
export function whyIncomplete(overview: Answers["bgp/peers"] | undefined): string | undefined {
  if (!overview) return "The live routes cannot be read at present";
  const { routers, peers } = overview;
  const down = routers.filter(({ up }) => !up).map(({ name, router }) => name ?? router);
  if (routers.length === 0) return "No router has connected";
  if (down.length > 0) return `No routes are coming from ${down.join(", ")}`;
  if (peers.some(({ pending }) => pending > 0)) return "Some routes are not yet judged";
  const isLoading = (it: Peer): boolean =>
    it.routes > 0 && !it.complete && it.router !== "ris-live";
  return peers.some((it) => isLoading(it) || it.error)
    ? "Some peers' routes are not all here"
    : undefined;
}

export async function missingRoutesNotice(): Promise<Content> {
  const why = whyIncomplete(await unless(503, get("bgp/peers")));
  return why && notice("warn", `${why}, so what is not listed here is not known to be sound.`);
}

/** A count of routes. While some may be missing it is a lower bound, and none is no answer. */
export function routeCount(query: Query, value: number, isWhole: boolean): Content {
  const address = { view: "routes", ...query };
  if (isWhole) return countLink(address, value);
  return value === 0 ? link(address, "not known") : ["at least ", countLink(address, value)];
}

export function loadRoutes(query: Query): Promise<Listing<LiveRoute>> {
  return paged("bgp/routes", query, (page) => page.routes);
}

/** Leaves out the checks that have nothing to say, which for most routes is four of the five. */
function verdicts(route: LiveRoute): Content {
  const telling = mechanisms.filter(
    (it) => it === "origin" || !["unknown", "unsigned"].includes(route[it]),
  );
  const badges = telling.map((it) =>
    badge(toneOf(route[it]), `${mechanismNames[it]} ${route[it]}`),
  );
  return [
    element("div", "badges", joined(badges, " ")),
    route.failures.map(({ reason }) => element("small", "", capitalised(reason), ".")),
  ];
}

/** `view` is the address of the view that judges one route as this list does. */
export function routeColumns(
  view: Query = { view: "route" },
): Record<string, (route: LiveRoute) => Content> {
  return {
    Prefix: (route) => searchLink(route.prefix),
    "AS path": (route) => {
      const asPath = route.asPath as AsPath;
      const address = { ...view, route: routeId(route), path: searchedPath(asPath) };
      return link(address, code(formatAsPath(asPath) || "empty"));
    },
    "Router and peer": (route) => [
      route.routerName ?? route.router,
      route.accepted === false && [" ", badge("neutral", "rejected")],
      element("small", "", joined([route.peer, route.distinguisher, route.rib].filter(Boolean))),
    ],
    Verdicts: verdicts,
  };
}

/** Those of several searches, each once. */
export function mergedRoutes(listings: readonly Listing<LiveRoute>[]): Listing<LiveRoute> {
  if (listings.length === 1) return listings[0]!;
  const routes = listings.flatMap(({ items }) => items);
  const items = distinctBy(routes, (it) => routeId(it));
  return { name: listings[0]!.name, items, cut: listings.some((it) => it.cut) };
}

/** A section for `cards`, with the routes that any of these searches finds. */
export async function routesSection(
  queries: readonly Query[],
  { liveRoutes }: Status,
  ifEmpty: string,
): Promise<[string, Content, Content]> {
  const title = "Live routes";
  if (!liveRoutes || queries.length === 0) return [title, undefined, undefined];
  const found = await unless(503, Promise.all(queries.map(loadRoutes)));
  if (!found) return [title, undefined, "The live routes cannot be read at present."];
  const counts = queries.flatMap((query, i) => {
    const { total = 0 } = found[i]!;
    const of = queries.length > 1 && ` for ${query.prefix ?? `AS${query.asn ?? query.originAs}`}`;
    return total > 0 ? [[countLink({ view: "routes", ...query }, total, "route"), of]] : [];
  });
  const missing = await missingRoutesNotice();
  if (counts.length === 0) return [title, missing, ifEmpty];
  return [
    title,
    [missing, quiet(joined(counts)), table(mergedRoutes(found), routeColumns())],
    ifEmpty,
  ];
}
