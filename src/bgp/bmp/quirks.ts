/**
 * Where routers' BMP differs from the RFCs, and cannot be told from the stream alone. A router is known by
 * its Initiation message. docs/live-routes.md also has the habits that the stream shows.
 */
import type { AsPath } from "../as-path.js";
import type { Rib } from "./peer-header.js";

export interface RouterIdentity {
  /** Its sysName and sysDescr. */
  readonly name: string | null;
  readonly description: string | null;
}

export type Quirk = "prependsOwnAs" | "omitsAttributes" | "omitsPathIds" | "twoOctetPaths";

interface Workaround {
  quirk: Quirk;
  router: "FRR" | "GoBGP";
  ribs: readonly Rib[];
  /** The first release without it, if there is one. */
  mendedIn?: readonly [major: number, minor: number];
}

const incoming = ["pre-policy", "post-policy", "loc-rib"] as const;

const workarounds: readonly Workaround[] = [
  // It writes a route as it would send it back to the peer. Seen in 8.4.4, and not in 10.7.1: FRR pull request 21815.
  { quirk: "prependsOwnAs", router: "FRR", ribs: incoming, mendedIn: [10, 7] },
  // It leaves out the NEXT_HOP of an IPv4 route with an IPv6 next hop. Seen in pmacct's capture of 6WIND's FRR 8.0.
  { quirk: "omitsAttributes", router: "FRR", ribs: incoming },
  // Whatever its Peer Up says: FRR pull request 18936, of June 2025.
  { quirk: "twoOctetPaths", router: "FRR", ribs: ["loc-rib"], mendedIn: [10, 5] },
  // FRR's manual says so. Seen in 8.4.4 and 10.7.1.
  { quirk: "omitsPathIds", router: "FRR", ribs: incoming },
  // In the table that it sends to a new station, and after policy. Seen in 3.36.0 and 4.8.0.
  { quirk: "omitsPathIds", router: "GoBGP", ribs: ["pre-policy", "post-policy"] },
];

function routerOf({ name, description }: RouterIdentity): Workaround["router"] | undefined {
  if (description?.startsWith("FRRouting")) return "FRR";
  // Its sysDescr is a bare version number. So is that of IOS XR, whose numbers are higher.
  return name === "GoBGP" || /^[1-4]\.\d+\.\d+$/.test(description ?? "") ? "GoBGP" : undefined;
}

export function quirksOf(identity: RouterIdentity, rib: Rib): Set<Quirk> {
  const [, major = 0, minor = 0] =
    /(\d+)\.(\d+)/.exec(identity.description ?? "")?.map(Number) ?? [];
  const applies = ({ router, ribs, mendedIn }: Workaround): boolean => {
    const isMended = mendedIn && (major - mendedIn[0] || minor - mendedIn[1]) >= 0;
    return router === routerOf(identity) && ribs.includes(rib) && !isMended;
  };
  return new Set(workarounds.filter(applies).map(({ quirk }) => quirk));
}

/** Takes the AS off once. In a confederation it starts the first segment (RFC 5065 §4.1). Undefined if it is not there. */
export function withoutOwnAs(path: AsPath, localAs: number): AsPath | undefined {
  const [first] = path;
  if (first === localAs) return path.slice(1);
  if (typeof first !== "object" || !("confedSequence" in first)) return undefined;
  const [member, ...confedSequence] = first.confedSequence;
  if (member !== localAs) return undefined;
  return confedSequence.length > 0 ? [{ confedSequence }, ...path.slice(1)] : path.slice(1);
}
