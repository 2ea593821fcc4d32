/** An incident in words, for mail, chat, the terminal and the page. */
import { formatAsPath } from "../bgp/as-path.js";
import { describeCause, describePayload } from "../history/words.js";
import type { LiveRoute } from "../monitor/reports.js";
import type { Evidence, Incident, Notice } from "./incident.js";
import type { Network } from "./network.js";

const exactly = (time: number): string => new Date(time * 1000).toISOString().replace(".000", "");

export function headline({ event, incident }: Notice): string {
  const { severity, kind, prefix, asn, network } = incident;
  const words = [kind, prefix, asn !== null && `AS${asn}`, network !== null && `(${network})`];
  return `[${event === "resolved" ? "resolved" : severity}] ${words.filter(Boolean).join(" ")}`;
}

export function describeAcceptance(accepted: boolean | null): string {
  if (accepted === null) return "not known, since no complete post-policy feed shows it";
  return accepted ? "yes" : "no";
}

function describeRoute({
  router,
  routerName,
  distinguisher,
  peer,
  peerAs,
  rib,
  prefix,
  asPath,
}: LiveRoute): string {
  const where = [routerName === null ? router : `${routerName} (${router})`, distinguisher].filter(
    Boolean,
  );
  return `${where.join(" ")}, ${rib}, from ${peer} (AS${peerAs}): ${prefix} with the path ${formatAsPath(asPath) || "empty"}`;
}

function routeLines({ routes, routeCount = 0, peerCount, accepted = null }: Evidence): string[] {
  if (!routes) return [];
  return [
    ...routes.map((route) => `Seen by: ${describeRoute(route)}`),
    ...(routeCount > routes.length
      ? [`In all: ${routeCount} routes, from peers: ${peerCount}`]
      : []),
    `Accepted by our routers: ${describeAcceptance(accepted)}`,
  ];
}

export function causeLines({ causes = [] }: Evidence): string[] {
  return causes.map(
    (it) =>
      `${describePayload(it.type, it.payload)} was ${it.change} at ${exactly(it.time)} (${describeCause(it)})`,
  );
}

/** The lines may hold a router's or a repository's text, as it came. */
export function incidentLines({ summary, opened, resolved, evidence }: Incident): string[] {
  return [
    summary,
    `Opened: ${exactly(opened)}`,
    ...(resolved === null ? [] : [`Resolved: ${exactly(resolved)}`]),
    ...routeLines(evidence),
    ...(evidence.details ?? []),
    ...causeLines(evidence).map((line) => `In the RPKI: ${line}`),
    ...(evidence.link ? [evidence.link] : []),
  ];
}

/** Such as AS64496 and 192.0.2.0/24. */
export function resourcesOf({ asns, prefixes }: Pick<Network, "asns" | "prefixes">): string[] {
  return [...asns.map((asn) => `AS${asn}`), ...prefixes.map((it) => it.replace(/-\d+$/, ""))];
}
