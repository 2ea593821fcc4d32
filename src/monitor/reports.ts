/** What the monitor is asked, and what it answers: plain data, which crosses threads and becomes JSON. */
import type { AsPath } from "../bgp/as-path.js";
import type { Rib } from "../bgp/bmp/peer-header.js";
import type { Prefix, PrefixMatch } from "../resources/prefix.js";
import type { Role } from "../verify/route.js";
import type { Failure, Mechanism, RouteVerdict } from "../verify/verdicts.js";
import type { KnownRole } from "../verify/viewpoint.js";
import type { Effect, LiveState, LiveStates } from "./rib/states.js";

/** There is no monitor, or its thread has failed. */
export class MonitorUnavailable extends Error {
  override name = "MonitorUnavailable";
}

export const RIS_LIVE = "ris-live";

/** A router's BMP session, a file of routes, or RIS Live. */
export interface FeedReport {
  /** The address that it connected from, or the file's name. */
  router: string;
  source: "bmp" | "file" | typeof RIS_LIVE;
  /** Its sysName and sysDescr. */
  name: string | null;
  description: string | null;
  up: boolean;
  /** When it connected or ended, or when the file was last changed. */
  since: number;
  /** Why it ended, or what is wrong with the file. */
  error: string | null;
}

export interface RouteCounts {
  routes: number;
  failing: number;
  pending: number;
}

/** One RIB of one peer. */
export interface PeerReport extends RouteCounts {
  router: string;
  routerName: string | null;
  distinguisher: string | null;
  address: string;
  asn: number;
  localAs: number | null;
  rib: Rib;
  up: boolean;
  role: Role | null;
  roleSource: KnownRole["source"];
  /** Whether the router has sent an End-of-RIB for each family or gone quiet, or the file has been read to its end. */
  complete: boolean;
  /** UPDATEs of other address families, and UPDATEs that were treated as withdrawals. */
  passedOver: number;
  malformed: number;
  /** What was wrong with a message about it, and what that has cost. */
  error: string | null;
  /** Routes by check and state. A state that no route has is left out. */
  states: Record<Mechanism, Partial<Record<LiveState, number>>>;
}

export interface Overview {
  /** Why the route history is not being recorded. */
  historyError?: string | null;
  peers: PeerReport[];
  routers: FeedReport[];
}

export interface LiveRoute extends LiveStates {
  router: string;
  routerName: string | null;
  distinguisher: string | null;
  peer: string;
  peerAs: number;
  rib: Rib;
  prefix: string;
  pathId: number | null;
  asPath: AsPath;
  /** Null if the path ends in an AS_SET, or starts in our own AS and that is not known. */
  originAs: number | null;
  /** Only before policy: whether the router has it after. Null without a complete post-policy RIB. */
  accepted?: boolean | null;
  /** When its path or one of its states last changed. */
  since: number;
  failures: Failure[];
}

export interface RouteQuery {
  prefix?: Prefix | undefined;
  /** How a route's prefix stands to `prefix`. */
  match: PrefixMatch;
  /** Anywhere on the path. */
  asn?: number | undefined;
  originAs?: number | undefined;
  /** An address or a name. */
  router?: string | undefined;
  /** An address, or an AS. */
  peer?: string | number | undefined;
  rib?: Rib | undefined;
  failing?: boolean | undefined;
  check?: Mechanism | undefined;
  state?: LiveState | undefined;
  cursor?: string | undefined;
  limit: number;
}

export interface RoutePage {
  routes: LiveRoute[];
  total: number;
  nextCursor: string | null;
}

export interface ChangedRoute extends LiveRoute {
  change: Effect | null;
  /** Null for a route that is new. */
  before: LiveStates | null;
}

export interface ChangeCounts {
  /** How many routes have another state, and how many of those are broken or mended. */
  changed: number;
  broken: number;
  mended: number;
}

export interface WhatIf extends ChangeCounts {
  /** With the states that they would have: the broken first, then the mended. */
  routes: ChangedRoute[];
  /** Of the route that the listing names. Null if no RIB holds it. */
  route?: LiveVerdict | null;
}

/** What an answer about all routes rests on. */
export interface Coverage {
  judged: number;
  /** RIBs with routes and no End-of-RIB, and files that are not loaded. */
  incomplete: number;
}

export interface WhatIfListing {
  limit: number;
  /** Whether to list the routes that change and are neither broken nor mended. */
  others: boolean;
  /** The ID of a route whose verdicts are wanted in full. */
  route?: string | undefined;
}

/** A change to the table that bears on a route. */
export interface PayloadCause {
  /** As in the history. */
  type: string;
  change: "announced" | "withdrawn" | "changed";
  /** Enough to tell the record from all others. */
  payload: { asn: number; prefix?: string; maxLength?: number; ski?: string };
  /** From the history, if it has the event. */
  cause: string | null;
  uri: string | null;
  detail: string | null;
}

export interface RouteEvent extends ChangedRoute {
  causes: PayloadCause[];
}

/** The routes that changed state at one time, for one reason. */
export interface RouteChanges extends ChangeCounts {
  time: number;
  /** A new serial, an UPDATE, or a role that was set. */
  trigger: "rpki" | "update" | "settings";
  serial: number | null;
  /** Up to a limit: the broken first, then the mended. */
  routes: RouteEvent[];
}

/** A time for which the route history lacks one router's routes, or all. */
export interface RouteGap {
  since: number;
  until: number | null;
  router: string | null;
  reason: string;
}

export interface EarlierRoutePage extends RoutePage {
  /** Only the routes that failed a check or touched a network were kept. */
  partial: true;
  gaps: RouteGap[];
}

export interface RouteHistoryQuery
  extends Pick<RouteQuery, "prefix" | "match" | "cursor" | "limit"> {
  since?: number | undefined;
  until?: number | undefined;
}

export interface RouteHistoryPage {
  /** The newest first. `detail` says why a route has gone. */
  events: {
    time: number;
    change: "announced" | "changed" | "withdrawn";
    detail: string | null;
    route: LiveRoute;
  }[];
  nextCursor: string | null;
  completeSince: number;
  gaps: RouteGap[];
}

export interface LiveVerdict {
  /** As the router reported it. */
  asPath: AsPath;
  /** The AS for which it is judged. */
  receiver: number | null;
  verdict: RouteVerdict;
}
