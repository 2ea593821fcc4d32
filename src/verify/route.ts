/** A route as its receiver sees it, in the one form that all the verifiers read. */

import { InputError } from "../base/errors.js";
import { type AsPath, isAsSet, isConfederationSegment } from "../bgp/as-path.js";
import type { ReceivedBgpsecPath } from "../bgp/bgpsec-path.js";
import type { Revision } from "../bgp/fc-attribute.js";
import { parseAsn } from "../resources/asn.js";
import type { Prefix } from "../resources/prefix.js";

export { revisions } from "../bgp/fc-attribute.js";

/** What a neighbour is to us, and what that makes us to it. */
export const oppositeRoles = {
  customer: "provider",
  peer: "peer",
  provider: "customer",
  "route-server": "rs-client",
  "rs-client": "route-server",
  "mutual-transit": "mutual-transit",
} as const;

export type Role = keyof typeof oppositeRoles;
export const roles = Object.keys(oppositeRoles) as Role[];

/** Such as 64500=customer. */
export function parseNeighborRole(text: string): [asn: number, role: Role] {
  const [, asn, word] = /^([^=]*)=(.*)$/.exec(text) ?? [];
  if (asn === undefined || word === undefined)
    throw new InputError(`"${text}" is not an AS and a role, such as 64500=customer`);
  const role = roles.find((it) => it === word.trim().toLowerCase());
  if (!role) throw new InputError(`"${word}" is not one of ${roles.join(", ")}`);
  return [parseAsn(asn.trim()), role];
}

export interface Confederation {
  readonly id: number;
  readonly members: readonly number[];
  readonly trustMembers: boolean;
}

/** The session over which a route arrived, and how its receiver is configured. */
export interface Session {
  readonly localAs: number | undefined;
  readonly neighborAs: number | undefined;
  readonly neighborRole: Role | undefined;
  readonly confederation: Confederation | undefined;
  readonly routeServers: ReadonlySet<number>;
  readonly exemptASes: ReadonlySet<number>;
  readonly leakPrevention: boolean;
  readonly revision: Revision;
  readonly fcAttributeType: number;
  /** The caller is the sender, so what it calls the neighbour is `localAs` here. */
  readonly egress: boolean;
  /** In a dump no role is recorded, and the receiver's own ASPA stands in for it. */
  readonly roleFromAspa: boolean;
  /** The dump shows the route as the receiver passed it on, perhaps with its own AS in front. */
  readonly relayed: boolean;
}

export interface Announced {
  readonly prefix: Prefix | undefined;
  readonly asPath: AsPath;
  readonly fcAttribute: Uint8Array | undefined;
  readonly bgpsec?: ReceivedBgpsecPath | undefined;
  /** Whether its UPDATE announced other prefixes too. */
  readonly sharesUpdate: boolean;
}

export interface Route extends Announced {
  readonly session: Session;
  /** The ASes outside the receiver's confederation, with prepends collapsed and sets left out. */
  readonly ases: readonly number[];
  /** Whether it came from another member of the receiver's confederation. */
  readonly fromMember: boolean;
  /** The AS that the outside world sent it to. */
  readonly receiver: number | undefined;
  /** Why no path verification can accept this path. */
  readonly defect: string | undefined;
}

export function routeOf(announced: Announced, session: Session): Route {
  const { prefix, asPath, fcAttribute, bgpsec, sharesUpdate } = announced;
  const { confederation, neighborAs } = session;
  const ases: number[] = [];
  let defect: string | undefined;
  let fromMember = false;
  let last = -1;
  for (const element of asPath) {
    if (typeof element === "number") {
      if (element !== last) ases.push(element);
      last = element;
    } else if (isAsSet(element)) defect ??= "the path has an AS_SET";
    else if ("confedSet" in element) defect ??= "the path has an AS_CONFED_SET";
    else if (ases.length > 0) defect ??= "a confederation segment has left its confederation";
    else fromMember = true;
  }
  if (fromMember && confederation && neighborAs !== undefined && !isInternal(session)) {
    fromMember = confederation.members.includes(neighborAs);
    if (!fromMember) defect ??= `AS${neighborAs} is no member, but sent a confederation segment`;
  }
  const receiver = confederation?.id ?? (fromMember ? undefined : session.localAs);
  return {
    prefix,
    asPath,
    fcAttribute,
    bgpsec,
    sharesUpdate,
    session,
    ases,
    fromMember,
    receiver,
    defect,
  };
}

/** iBGP: the path and the role then describe the session at which the route entered the AS. */
export function isInternal({ localAs, neighborAs }: Session): boolean {
  return neighborAs !== undefined && neighborAs === localAs;
}

/** The AS of the eBGP neighbour, if the caller named it. */
export function externalNeighbor(session: Session): number | undefined {
  return isInternal(session) ? undefined : session.neighborAs;
}

/** Names the input that would have told the receiver. */
export function missingReceiver({ session, fromMember }: Route): MissingReceiver {
  if (session.egress) return "neighborAs";
  return fromMember && !session.confederation ? "confederation" : "localAs";
}

type MissingReceiver = "neighborAs" | "confederation" | "localAs";

export interface Sender {
  readonly localAs: number;
  readonly neighborAs: number | undefined;
  readonly confederation: Confederation | undefined;
}

export function sendsToMember({ confederation, neighborAs }: Sender): boolean {
  return neighborAs !== undefined && confederation?.members.includes(neighborAs) === true;
}

/** The path as it goes to an eBGP neighbour, with the sender on it `count` times (RFC 5065 §4.1). */
export function pathSent(path: AsPath, sender: Sender, count: number): AsPath {
  const repeat = (asn: number): number[] => new Array<number>(count).fill(asn);
  if (!sendsToMember(sender)) {
    const outside = path.filter((element) => !isConfederationSegment(element));
    return [...repeat(sender.confederation?.id ?? sender.localAs), ...outside];
  }
  if (count === 0) return path;
  const [first, ...rest] = path;
  const continues = typeof first === "object" && "confedSequence" in first;
  const confedSequence = [...repeat(sender.localAs), ...(continues ? first.confedSequence : [])];
  return [{ confedSequence }, ...(continues ? rest : path)];
}
