/** Live routes and their peers as text. */

import { counted, grouped, printable } from "../../base/text.js";
import { formatTime } from "../../base/time.js";
import { formatAsPath } from "../../bgp/as-path.js";
import type {
  ChangedRoute,
  Coverage,
  LiveRoute,
  Overview,
  RouteGap,
  RouteHistoryPage,
  WhatIf,
} from "../../monitor/reports.js";
import { isFailure, type Mechanism, mechanisms } from "../../verify/verdicts.js";
import { columns } from "../verify/columns.js";

const shout = (state: string): string => (isFailure(state) ? state.toUpperCase() : state);

function stateCell(route: LiveRoute | ChangedRoute, check: Mechanism): string {
  const before = "before" in route ? route.before?.[check] : undefined;
  const was = before === undefined || before === route[check] ? "" : `${shout(before)} > `;
  return was + shout(route[check]);
}

function peerCell(address: string, distinguisher: string | null): string {
  return distinguisher === null ? address : `${address} (${distinguisher})`;
}

const ribCell = ({ rib, accepted }: LiveRoute): string =>
  accepted === false ? `${rib}, rejected` : rib;

/** A row for each route, and below it why it fails. */
export function describeRoutes(routes: readonly (LiveRoute | ChangedRoute)[]): string[] {
  if (routes.length === 0) return [];
  const rows = routes.map((route) => [
    route.pathId === null ? route.prefix : `${route.prefix} #${route.pathId}`,
    route.router,
    peerCell(route.peer, route.distinguisher),
    ribCell(route),
    ...mechanisms.map((check) => stateCell(route, check)),
    formatAsPath(route.asPath),
  ]);
  const [heading, ...lines] = columns([
    ["Prefix", "Router", "Peer", "RIB", "Origin", "ASPA", "Intents", "FC-BGP", "BGPsec", "Path"],
    ...rows.map((row) => row.map(printable)),
  ]);
  const withReasons = routes.flatMap(({ failures }, i) => [
    lines[i]!,
    ...failures.map(({ check, reason }) => printable(`    ${check}: ${reason}`)),
  ]);
  return [heading!, ...withReasons];
}

export function describeRouteEvents({
  events,
  nextCursor,
  completeSince,
}: RouteHistoryPage): string[] {
  const rows = events.map(({ time, change, detail, route }) => [
    formatTime(time),
    change,
    route.prefix,
    route.router,
    peerCell(route.peer, route.distinguisher),
    ribCell(route),
    formatAsPath(route.asPath),
    detail ?? route.failures.map(({ check }) => `fails ${check}`).join(", "),
  ]);
  const titles = ["Time", "Change", "Prefix", "Router", "Peer", "RIB", "Path", "Note"];
  return [
    ...(rows.length > 0
      ? columns([titles, ...rows.map((row) => row.map(printable))])
      : ["No change is on record."]),
    ...(nextCursor === null ? [] : ["--limit shows more."]),
    `The route history starts at ${formatTime(completeSince)}.`,
  ];
}

export function describeGaps(gaps: readonly RouteGap[]): string[] {
  return gaps.map(({ since, until, router, reason }) => {
    const time = `from ${formatTime(since)} ${until === null ? "on" : `to ${formatTime(until)}`}`;
    return `${router === null ? "all routes" : `the routes of ${router}`} are missing ${time}: ${reason}`;
  });
}

export function describeEffect({
  broken,
  mended,
  changed,
  routes,
  judged,
}: WhatIf & Coverage): string {
  const others = changed - broken - mended;
  const effect = `Of ${counted(judged, "route")}, ${broken} would break and ${mended} would be mended`;
  const rest = others > 0 ? `; ${others} more would only change state` : "";
  const listed = routes.length < broken + mended ? ` The first ${routes.length} are listed.` : "";
  return `${effect}${rest}.${listed}`;
}

/** Why routes, or their states, may be missing from an answer. */
export function describeMissing({ routers, peers, historyError }: Overview): string[] {
  const unfinished = peers.filter(({ routes, complete }) => routes > 0 && !complete).length;
  const pending = peers.reduce((sum, it) => sum + it.pending, 0);
  const lines = describeFaults(routers);
  for (const { router, address, rib, error } of peers)
    if (error) lines.push(`the ${rib} RIB of the peer ${address} at ${router}: ${error}`);
  if (historyError) lines.push(`routes are not being recorded: ${historyError}`);
  if (unfinished > 0)
    lines.push(
      `no End-of-RIB has come for ${counted(unfinished, "RIB")}, so routes may be missing`,
    );
  if (pending > 0)
    lines.push(
      `the checks of ${counted(pending, "route")} are pending, so failures may be missing`,
    );
  return lines;
}

/** Sessions that have ended, and files with a fault. */
function describeFaults(routers: Overview["routers"]): string[] {
  return routers
    .filter(({ up, error }) => !up || error !== null)
    .map(({ router, name, source, since, error }) => {
      const who = name === null ? router : `${name} (${router})`;
      if (source === "ris-live") return `${who}: ${error ?? "it is not yet connected"}`;
      if (source === "file") return `${who}: ${error ?? "it is still being read"}`;
      return `${who} is down since ${formatTime(since)}: ${error}`;
    });
}

export function describePeers({ peers }: Overview): string[] {
  if (peers.length === 0) return ["No router has reported a peer."];
  const rows = peers.map((peer) => [
    peer.routerName === null ? peer.router : `${peer.routerName} (${peer.router})`,
    peerCell(peer.address, peer.distinguisher),
    `AS${peer.asn}`,
    peer.rib,
    peer.up ? "up" : "down",
    peer.role === null ? "by ASPA" : `${peer.role} (${peer.roleSource})`,
    ...[peer.routes, peer.failing, peer.pending].map(grouped),
  ]);
  return columns([
    ["Router", "Peer", "AS", "RIB", "Session", "Role", "Routes", "Failing", "Pending"],
    ...rows.map((row) => row.map(printable)),
  ]);
}
