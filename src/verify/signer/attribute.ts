/** The FC path attribute that goes to one eBGP neighbour: those segments that stay, and ours. */
import { type KeyObject, sign } from "node:crypto";
import { InputError } from "../../base/errors.js";
import type { AsPath } from "../../bgp/as-path.js";
import {
  ECDSA_P256_SHA256,
  type FcAttribute,
  type FcSegment,
  readFcAttribute,
  segmentFlags,
  signedBytes,
  writeFcAttribute,
  writeSegment,
} from "../../bgp/fc-attribute.js";
import type { Prefix } from "../../resources/prefix.js";
import { layChain } from "../fcbgp/chain.js";
import type { Fault } from "../fcbgp/fault.js";
import { flagNames, leakFlagFor, leakFlags } from "../fcbgp/flags.js";
import { findMisfit } from "../fcbgp/mapping.js";
import { within } from "../fields.js";
import { type Route, routeOf, type Sender, sendsToMember } from "../route.js";
import { skiOf } from "./key.js";

export interface Sending extends Sender {
  readonly neighborAs: number;
  /** As we received it, but with the role of the neighbour that we send to. */
  readonly route: Route & { readonly prefix: Prefix };
  readonly pathSent: AsPath;
  /** How often our AS goes on the path: 0 at a transparent route server. */
  readonly count: number;
  readonly receivedFrom: number | undefined;
  readonly signUnsigned: boolean;
  readonly key: KeyObject;
}

export interface Signed {
  readonly fcAttribute: Uint8Array | undefined;
  /** Why the segments that we received were left out. */
  readonly misfit?: string;
}

const { CS, RS, OTC } = segmentFlags;

/** The AS number in our segment: outside our confederation, its identifier. */
export function signingAs(sender: Sender): number {
  return sendsToMember(sender) ? sender.localAs : (sender.confederation?.id ?? sender.localAs);
}

/** §4.4. A route that is confined to customers stays so, whether or not we use roles ourselves. */
function leakFlag(older: readonly FcSegment[], route: Route, inside: boolean): number {
  const { neighborRole, revision } = route.session;
  const confining = older.find((segment) => segment.flags & leakFlags(revision));
  if (!confining) return neighborRole && !inside ? leakFlagFor(neighborRole, revision) : 0;
  const flag = confining.flags & leakFlags(revision);
  if (inside) return flag;
  if (neighborRole && ["customer", "rs-client", "mutual-transit"].includes(neighborRole))
    return OTC;
  const problem = neighborRole
    ? `sending it to a ${neighborRole} is a leak`
    : "neighborRole is required";
  throw new InputError(
    `AS${confining.currentAs} flagged the route ${flagNames(flag, revision)}, so ${problem}`,
  );
}

/** Whom we got the route from; at a confederation's exit, whom the confederation got it from. */
function previousHop(
  all: readonly FcSegment[],
  kept: readonly FcSegment[],
  route: Route,
  inside: boolean,
): number {
  const [first] = route.asPath;
  if (inside && typeof first === "object" && "confedSequence" in first)
    return first.confedSequence[0]!;
  const [newest] = kept;
  const isEntry = newest && newest.flags & CS;
  const isRouteServer = newest && newest.flags & RS && newest.nexthopAs === route.receiver;
  if (isEntry || isRouteServer) return newest.currentAs;
  const entry = all[all.length - kept.length - 1]?.previousAs;
  const fromOutside = entry !== undefined && !route.session.confederation?.members.includes(entry);
  return fromOutside ? entry : (route.ases[0] ?? 0);
}

function readReceived({ fcAttribute, session }: Route): FcAttribute | undefined {
  if (!fcAttribute) return undefined;
  return within("fcAttribute", () => {
    const attribute = readFcAttribute(fcAttribute, session.revision, session.fcAttributeType);
    if (attribute.unknownVersion === undefined) return attribute;
    throw new InputError(`a segment has the unknown version ${attribute.unknownVersion}`);
  });
}

/** §4.3: the members' segments end at the confederation's border. */
function keptSegments(all: readonly FcSegment[], sender: Sender): readonly FcSegment[] {
  if (sendsToMember(sender)) return all;
  const outermost = all.findIndex((segment) => !(segment.flags & CS));
  return outermost < 0 ? [] : all.slice(outermost);
}

function addSegment(received: FcAttribute, leakFlag: number, sending: Sending): Uint8Array {
  const { route, count, key } = sending;
  const { revision, fcAttributeType } = route.session;
  const inside = sendsToMember(sending);
  const kept = keptSegments(received.segments, sending);
  const fields = {
    previousAs: sending.receivedFrom ?? previousHop(received.segments, kept, route, inside),
    currentAs: signingAs(sending),
    nexthopAs: sending.neighborAs,
    ski: skiOf(key),
    algorithm: ECDSA_P256_SHA256,
    flags: (inside ? CS : 0) | (count === 0 ? RS : 0) | leakFlag,
    prependCount: count,
  };
  const segment = writeSegment(fields, revision, (head) =>
    sign("sha256", signedBytes(head, route.prefix, revision), key),
  );
  const segments = [segment, ...kept.map((older) => older.bytes)];
  return writeFcAttribute(segments, revision, fcAttributeType, received.partial);
}

/**
 * What the neighbour's check 3 is sure to find. We do not know which route servers it lists, so
 * any AS that a segment names is taken to be one.
 */
function misfitIn(fcAttribute: Uint8Array, sending: Sending): Fault | undefined {
  const { route, pathSent, neighborAs, confederation } = sending;
  const { segments } = readFcAttribute(
    fcAttribute,
    route.session.revision,
    route.session.fcAttributeType,
  );
  const sent = routeOf(
    { ...route, asPath: pathSent, fcAttribute },
    {
      ...route.session,
      localAs: neighborAs,
      neighborRole: undefined,
      confederation: sendsToMember(sending) ? confederation : undefined,
      routeServers: new Set(segments.flatMap((it) => [it.previousAs, it.nexthopAs])),
    },
  );
  return findMisfit(layChain(segments, sent), sent);
}

export function signAttribute(sending: Sending): Signed {
  const { route } = sending;
  const received = readReceived(route);
  // §3: no attribute beside an AS_SET. §4.2: none is started on somebody else's route.
  const mayStart = sending.signUnsigned || route.ases.length === 0;
  if (route.defect || (!received && !mayStart)) return { fcAttribute: undefined };

  const kept = keptSegments(received?.segments ?? [], sending);
  const flag = leakFlag(kept, route, sendsToMember(sending));
  const start = (): Uint8Array => addSegment({ partial: false, segments: [] }, flag, sending);
  if (!received) return { fcAttribute: start() };
  const fcAttribute = addSegment(received, flag, sending);
  const misfit = misfitIn(fcAttribute, sending);
  if (!misfit) return { fcAttribute };
  // Revision 06 §9.7.3: once the path has been changed, the attribute is made afresh or removed.
  return { fcAttribute: mayStart ? start() : undefined, misfit: misfit.reason };
}
