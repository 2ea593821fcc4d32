/** Where routers' BMP differs from the RFCs. A router is known by its Initiation message. */
import type { AsPath } from "../as-path.js";
import type { Rib } from "./peer-header.js";

export interface RouterIdentity {
  /** Its sysName and sysDescr. */
  readonly name: string | null;
  readonly description: string | null;
}

export interface Quirks {
  /** It writes each route as it would send it back to the peer, so with its own AS in front. */
  readonly prependsOwnAs: boolean;
  /** It may leave out the NEXT_HOP, as for an IPv4 route with an IPv6 next hop. */
  readonly omitsAttributes: boolean;
  /** It leaves out the path identifiers, although the session has ADD-PATH. */
  readonly omitsPathIds: boolean;
}

export function quirksOf({ name, description }: RouterIdentity, rib: Rib): Quirks {
  const isFrr = description?.startsWith("FRRouting") === true;
  // Its sysDescr is a bare version number. So is that of IOS XR, whose numbers are higher.
  const isGoBgp = name === "GoBGP" || /^[1-4]\.\d+\.\d+$/.test(description ?? "");
  return {
    prependsOwnAs: isFrr && !rib.startsWith("out-"),
    omitsAttributes: isFrr,
    omitsPathIds: isFrr || (isGoBgp && rib === "post-policy"),
  };
}

/** Takes the AS off once. In a confederation it starts the first segment (RFC 5065 §4.1). */
export function withoutOwnAs(path: AsPath, localAs: number | undefined): AsPath {
  const [first] = path;
  if (first === undefined) return path;
  if (first === localAs) return path.slice(1);
  if (typeof first === "number" || !("confedSequence" in first)) return path;
  const [member, ...confedSequence] = first.confedSequence;
  if (member !== localAs) return path;
  return confedSequence.length > 0 ? [{ confedSequence }, ...path.slice(1)] : path.slice(1);
}
