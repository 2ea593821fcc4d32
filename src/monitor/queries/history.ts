/** Questions to the route history. */
import { numberInCursor, readCursor, writeCursor } from "../../base/cursors.js";
import { InputError } from "../../base/errors.js";
import { currentTime, formatTime } from "../../base/time.js";
import { asnsOf } from "../../bgp/as-path.js";
import type { Database } from "../../store/database.js";
import {
  completeSince,
  gapsBetween,
  routesAt,
  searchRouteEvents,
} from "../../store/route-history/reader.js";
import type {
  EarlierRoutePage,
  LiveRoute,
  RouteHistoryPage,
  RouteHistoryQuery,
  RouteQuery,
} from "../reports.js";
import { type RouteEnd, routeEnds } from "../rib/route-ends.js";
import { packStates } from "../rib/states.js";
import { statesMatch } from "./search.js";

function matches(route: LiveRoute, query: RouteQuery): boolean {
  const { router, peer, rib, asn, originAs } = query;
  return (
    (router === undefined || router === route.router || router === route.routerName) &&
    (peer === undefined || peer === route.peer || peer === route.peerAs) &&
    (rib === undefined || rib === route.rib) &&
    (originAs === undefined || originAs === route.originAs) &&
    (asn === undefined || asn === route.originAs || route.asPath.flatMap(asnsOf).includes(asn)) &&
    statesMatch(packStates(route), query)
  );
}

export function searchEarlierRoutes(
  database: Database,
  at: number,
  query: RouteQuery,
): EarlierRoutePage {
  const unknown = (why: string): InputError =>
    new InputError(`the routes of ${formatTime(at)} are not known: ${why}`);
  const [start, gaps] = [completeSince(database), gapsBetween(database, at, at)];
  if (at > currentTime()) throw unknown("that time is still to come");
  if (at < start) throw unknown(`the route history starts at ${formatTime(start)}`);
  const whole = gaps.find(({ router }) => router === null);
  if (whole) throw unknown(whole.reason);

  const skipped = readCursor(query.cursor, numberInCursor) ?? 0;
  const routes: LiveRoute[] = [];
  let total = 0;
  for (const text of routesAt(database, at, query)) {
    const route: LiveRoute = JSON.parse(text);
    if (matches(route, query) && ++total > skipped && routes.length < query.limit)
      routes.push(route);
  }
  const end = skipped + routes.length;
  return { routes, total, nextCursor: end < total ? writeCursor(end) : null, partial: true, gaps };
}

export function searchRouteHistory(database: Database, query: RouteHistoryQuery): RouteHistoryPage {
  const { rows, nextCursor } = searchRouteEvents(database, query);
  const events = rows.map(({ time, change, reason, route }) => {
    const detail = reason === null ? null : routeEnds[reason as RouteEnd];
    return { time, change, detail, route: JSON.parse(route) };
  });
  const gaps = gapsBetween(database, query.since ?? 0, query.until ?? currentTime());
  return { events, nextCursor, completeSince: completeSince(database), gaps };
}
