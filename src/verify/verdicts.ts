/** The answer to "is this route forged or leaked?": plain JSON, with hops listed neighbour first. */
import type { AsPath } from "../bgp/as-path.js";
import type { Revision } from "../bgp/fc-attribute.js";
import type { Intent } from "../resources/intent.js";

export const states = {
  origin: ["valid", "invalid", "not-found"],
  aspa: ["valid", "invalid", "unknown"],
  intents: ["valid", "weakly-valid", "unknown", "invalid"],
  fcbgp: ["valid", "not-valid", "withdraw", "leak", "unsigned"],
  bgpsec: ["valid", "not-valid", "malformed", "unsigned"],
} as const;

export type Mechanism = keyof typeof states;
export type State<M extends Mechanism = Mechanism> = (typeof states)[M][number];
export const mechanisms = Object.keys(states) as Mechanism[];

export type MissingInput =
  "prefix" | "localAs" | "neighborAs" | "neighborRole" | "confederation" | "routeServers";

export interface Verdict<M extends Mechanism = Mechanism> {
  state: State<M>;
  /** One sentence for a person. Its wording may change. */
  reason: string;
  /** The request lacks these, so the check is unfinished: the state is never `valid`. */
  missing?: MissingInput[];
  /** The AS at which the route fails, where one can be named. */
  offender?: number;
}

export interface CoveringVrp {
  asn: number;
  prefix: string;
  maxLength: number;
  ta: string;
  result: "match" | "wrong-as" | "too-long";
}

export interface OriginVerdict extends Verdict<"origin"> {
  /** Null if the path ends in an AS_SET. */
  originAs: number | null;
  /** Most specific first. */
  vrps: CoveringVrp[];
}

export type HopCheck = "provider" | "not-provider" | "no-attestation";

/** A link that the route crossed. */
export interface AspaHop {
  from: number;
  to: number;
  /** What the ASPA of `from` says of `to`. */
  up: HopCheck;
  /** What the ASPA of `to` says of `from`. */
  down: HopCheck;
  /** Whether this hop is behind an invalid or unknown result. */
  decisive: boolean;
}

export interface AspaVerdict extends Verdict<"aspa"> {
  algorithm: "upstream" | "downstream" | null;
  hops: AspaHop[];
}

export interface IntentHop {
  asn: number;
  /** Null for the origin. */
  previous: number | null;
  /** Null if the request does not say who received the route, or a transparent route server did. */
  nexthop: number | null;
  state: "valid" | "invalid" | "unknown";
  reason: string;
  /**
   * The intent that matched, or else the nearest. `index` is its place among the AS's intents.
   * If `abridged`, a long list is cut to the part around the AS that was looked for.
   */
  intent?: Intent & { index: number; abridged: boolean };
  /** The lists of the nearest intent that lack the route's AS. */
  failed?: (keyof Intent)[];
}

export interface IntentsVerdict extends Verdict<"intents"> {
  hops: IntentHop[];
}

export interface FcbgpHop {
  asn: number;
  /** `absent`: it has no segment and needs none. `unchecked`: the work ended before it. */
  state: "valid" | "invalid" | "absent" | "unchecked";
  reason: string;
  /** A transparent route server, which is not on the AS path. */
  routeServer?: true;
  /** Our confederation, under its identifier, as it handed the route to its first member. */
  confederationEntry?: true;
  segment?: { previousAs: number; nexthopAs: number; ski: string; flags: string[] };
}

export type LeakRule = "ingress-1" | "ingress-2" | "otc-dropped";

export interface FcbgpVerdict extends Verdict<"fcbgp"> {
  revision: Revision;
  /** Revision 06's own name for the state. */
  revisionState?:
    | "Valid"
    | "Incomplete"
    | "Invalid"
    | "Unsupported"
    | "Not Validated"
    | "Malformed";
  /** The check that failed, as the revision numbers it. */
  check?: number;
  leakRule?: LeakRule;
  /** When valid: whether every AS and route server signed. */
  coverage?: "full" | "partial";
  /** When valid: its rank in best path selection (fcbgp-protocol-2024-02). */
  preference?: "full-path" | "partial-path" | "ordinary";
  hops: FcbgpHop[];
}

/** A Secure_Path Segment. */
export interface BgpsecHop {
  asn: number;
  /** `unchecked`: the work ended before it, or it is a trusted member's. */
  state: "valid" | "invalid" | "unchecked";
  reason: string;
  /** How often the AS stands on the path: 0 for a transparent route server. */
  pCount: number;
  confedSegment: boolean;
  /** Null if it has no signature of an algorithm that we support. */
  ski: string | null;
}

export interface BgpsecVerdict extends Verdict<"bgpsec"> {
  /** When malformed: the check of RFC 8205 §5.2 that failed. */
  check?: number;
  hops: BgpsecHop[];
}

export interface RouteVerdict {
  prefix: string | null;
  /** The path that was judged. At egress it starts with the local AS. */
  asPath: AsPath;
  origin: OriginVerdict;
  aspa: AspaVerdict;
  intents: IntentsVerdict;
  fcbgp: FcbgpVerdict;
  bgpsec: BgpsecVerdict;
}

/** A check that a route fails, in short. */
export interface Failure {
  check: Mechanism;
  offender: number | null;
  reason: string;
}

const failures = new Set(["invalid", "not-valid", "withdraw", "leak", "malformed"]);

/** Whether a router that enforces the mechanism would drop a route in this state. */
export function isFailure(state: string): boolean {
  return failures.has(state);
}
