/** What the monitor tells of its own accord. */
import type { Condition } from "../incidents/incident.js";
import type { FeedReport, RouteChanges, RouteCounts } from "./reports.js";

/** How far the absence of a route from a feed can be relied on. */
export interface FeedState {
  id: string;
  report: FeedReport;
  /** By peer: whether all its routes are here, and judged. */
  peers: ReadonlyMap<string, boolean>;
  /** Whether it has been up so long that a peer which is not listed has no routes. */
  settled: boolean;
}

export interface ConditionReport {
  condition: Condition;
  holds: boolean;
  /** The peers that show it or did until they were lost, and those that have withdrawn it. */
  showing: string[];
  cleared: string[];
}

/** What has changed for the incidents. */
export interface RouteNews {
  conditions: ConditionReport[];
  /** Undefined if they are as before. */
  feeds: FeedState[] | undefined;
  /** False while routes cannot be held against the rules. */
  judged: boolean;
}

export type MonitorEvent =
  | { kind: "news"; news: RouteNews }
  | { kind: "changes"; changes: RouteChanges }
  | { kind: "counts"; counts: RouteCounts & { peers: number } };
