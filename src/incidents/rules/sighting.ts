/** A live route, as the rules see it. */
import type { AsPath } from "../../bgp/as-path.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import type { Prefix } from "../../resources/prefix.js";
import type { Role, Route } from "../../verify/route.js";
import type { Failure } from "../../verify/verdicts.js";
import type { Condition } from "../incident.js";
import type { Claim, NetworkIndex } from "../network.js";

/** A customer or a peer of ours, which may send only its own routes and its customers'. */
export interface Sender {
  readonly asn: number;
  readonly role: Role;
  readonly localAs: number | undefined;
  /** The providers and peers of that AS. */
  readonly providersAndPeers: ReadonlyMap<number, "provider" | "peer">;
}

export interface Sighting {
  readonly prefix: Prefix;
  /** As the feed gave it. `route` may lack the AS of a collector's peer. */
  readonly asPath: AsPath;
  readonly route: Route;
  /** Null if the path ends in an AS_SET, and undefined if it is our own AS and that is not known. */
  readonly origin: number | null | undefined;
  readonly hasValidOrigin: boolean;
  readonly failures: readonly Failure[];
  /** The networks' prefixes that cover it, the most specific first. */
  readonly claims: readonly Claim[];
  readonly sender: Sender | undefined;
  /** The value of its Only to Customer attribute (RFC 9234). */
  readonly otc: number | undefined;
  /** It starts in the router's own AS, and is not seen leaving it. */
  readonly isInternal: boolean;
  readonly snapshot: Snapshot;
}

export type RouteRule = (sighting: Sighting, networks: NetworkIndex) => Condition[];
