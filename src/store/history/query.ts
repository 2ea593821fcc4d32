/** Public types, kept apart so that the library's declarations do not need SQLite's. */
import type { PrefixMatch } from "../../resources/prefix.js";

/** docs/history.md says what each means. */
export const causes = [
  "published",
  "restored",
  "revoked",
  "removed",
  "expired",
  "rejected",
  "ca-failed",
  "ca-removed",
  "slurm",
  "upstream",
  "settings",
  "unknown",
] as const;
export const changes = ["announced", "withdrawn", "changed"] as const;

export type Cause = (typeof causes)[number];

/** A record as its listing gives it. Each kind has further members. */
export interface EventPayload {
  asn: number;
  prefix?: string;
  ta?: string;
  expires: number | null;
  sources?: string[];
}

/** One change to what routers get. */
export interface HistoryEvent {
  time: number;
  serial: number;
  /** "vrp", "router_key", "aspa" or "fc". */
  type: string;
  change: (typeof changes)[number];
  payload: EventPayload;
  /** Only if it has changed. */
  before?: EventPayload;
  cause: Cause;
  uri: string | null;
  detail: string;
}

export interface HistoryQuery {
  /** Both ends are included. */
  since?: number;
  until?: number;
  serial?: number;
  asn?: number;
  prefix?: string;
  /** How a VRP's prefix stands to `prefix`; by default "covering". */
  match?: PrefixMatch;
  type?: string;
  change?: HistoryEvent["change"];
  cause?: Cause;
  ta?: string;
  /** The start of the event's URI, or of the URI of the object that gave the payload. */
  uri?: string;
  /** The last part of one of those URIs, such as "a.roa". */
  file?: string;
  cursor?: string;
  limit: number;
}

/** A time for which changes are missing. */
export interface HistoryGap {
  /** Null if all that came before `until` was lost. */
  since: number | null;
  until: number;
  reason: string;
}

export interface HistoryExtent {
  /** From this time on, nothing is missing but the gaps. Null until there has been a table. */
  completeSince: number | null;
  gaps: HistoryGap[];
}

export interface HistoryPage extends HistoryExtent {
  /** Newest first. */
  events: HistoryEvent[];
  /** Over all pages. */
  total: number;
  nextCursor: string | null;
}

/** The events of one serial that share their type, change, cause and URI. */
export interface EventGroup extends Omit<HistoryEvent, "payload" | "before"> {
  count: number;
}

export interface HistorySummary extends HistoryExtent {
  /** Newest first, and within a serial the largest first. */
  groups: EventGroup[];
  total: number;
  nextCursor: string | null;
}

/** How many payloads of each kind a trust anchor gave over time, oldest first. */
export interface CountSeries {
  name: string;
  counts: { time: number; payloads: Record<string, number> }[];
}
