/** What an incident is: plain data, which crosses threads, is stored and becomes JSON. */
import type { LiveRoute } from "../monitor/reports.js";
import type { HistoryEvent, HistoryQuery } from "../store/history/query.js";

/** Each kind, with the source that tells whether it holds. docs/incidents.md says what each means. */
export const sourceOfKind = {
  "foreign-origin": "routes",
  "more-specific": "routes",
  "route-invalid": "routes",
  "forged-path": "routes",
  leak: "routes",
  "foreign-roa": "table",
  "payload-lost": "table",
  expiring: "expiry",
  "feed-lost": "feeds",
  "cache-unhealthy": "health",
  "caches-differ": "comparison",
} as const;

export type IncidentKind = keyof typeof sourceOfKind;
export type ConditionSource = (typeof sourceOfKind)[IncidentKind];
export const incidentKinds = Object.keys(sourceOfKind) as IncidentKind[];

/** The least grave first. */
export const severities = ["info", "warning", "critical"] as const;
export type Severity = (typeof severities)[number];

export interface RouteEvidence {
  /** The first few of the routes that show it, and how many there are in all RIBs. */
  routes: LiveRoute[];
  routeCount: number;
  peerCount: number;
  /** Whether one of our routers has accepted such a route. Null if no post-policy feed tells. */
  accepted: boolean | null;
}

export interface Evidence extends Partial<RouteEvidence> {
  /** Payloads, objects or reasons, as sentences. */
  details?: string[];
  /** The changes in the RPKI that bear on it. */
  causes?: Pick<
    HistoryEvent,
    "time" | "type" | "change" | "payload" | "cause" | "uri" | "detail"
  >[];
  /** The incident on the cache's page. */
  link?: string;
}

export interface Incident {
  id: string;
  kind: IncidentKind;
  severity: Severity;
  network: string | null;
  state: "open" | "resolved";
  opened: number;
  resolved: number | null;
  prefix: string | null;
  /** The offender. */
  asn: number | null;
  summary: string;
  evidence: Evidence;
}

/** Something that is wrong now, as a rule finds it. */
export interface Condition
  extends Pick<Incident, "kind" | "severity" | "network" | "prefix" | "asn" | "summary"> {
  /** Conditions of one kind and network that have the same subject are one incident. */
  subject: string;
  evidence?: Evidence;
  /** The searches of the history that would find its cause. */
  causeQueries?: Omit<HistoryQuery, "limit" | "since">[];
}

export function keyOf({ kind, network, subject }: Condition): string {
  return JSON.stringify([kind, network, subject]);
}

/** What a `json` channel and a command are given. */
export interface Notice {
  event: "opened" | "resolved";
  incident: Incident;
}

export interface IncidentQuery {
  id?: string | undefined;
  state?: Incident["state"] | undefined;
  kind?: IncidentKind | undefined;
  network?: string | undefined;
  /** Those that were open at some time since then. */
  since?: number | undefined;
  cursor?: string | undefined;
  limit: number;
}

export interface IncidentPage {
  incidents: Incident[];
  total: number;
  nextCursor: string | null;
}

export const DAY = 86_400;
