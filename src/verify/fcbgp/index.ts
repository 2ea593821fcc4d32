/**
 * Verifies the FC path attribute (draft-wang-sidrops-fcbgp-protocol, §5.2.1 of the April 2025
 * revision and §8.2.3 of 06). Cheap checks go first, and the first fault ends the work.
 */

import { InputError } from "../../base/errors.js";
import { type FcAttribute, type FcSegment, readFcAttribute } from "../../bgp/fc-attribute.js";
import { externalNeighbor, isInternal, missingReceiver, type Route } from "../route.js";
import type { RouterKeys } from "../router-keys.js";
import type { FcbgpVerdict, MissingInput } from "../verdicts.js";
import { type Link, layChain } from "./chain.js";
import { type Fault, faultIn } from "./fault.js";
import { checkFlags, findLeak, needsRole } from "./flags.js";
import { checkMapping } from "./mapping.js";
import { failure, type Progress, success, undecided } from "./report.js";
import { checkSignatures, isSupported } from "./signatures.js";

/** Check 1. */
function decode(route: Route, bytes: Uint8Array): FcAttribute | Fault {
  if (route.defect) return { check: 1, reason: route.defect };
  if (route.sharesUpdate) {
    return { check: 1, reason: "an UPDATE with an FC path attribute may announce only one prefix" };
  }
  try {
    return readFcAttribute(bytes, route.session.revision, route.session.fcAttributeType);
  } catch (error) {
    if (error instanceof InputError) return { check: 1, reason: error.message };
    throw error;
  }
}

/** Check 2: an AS or route server with a router key is taken to sign, so its segment was removed. */
function checkPresence(progress: Progress, route: Route, keys: RouterKeys): Fault | undefined {
  const { exemptASes } = route.session;
  const link = progress.chain
    .slice(0, progress.readableLinks)
    .findLast(({ asn, segment }) => !segment && keys.has(asn) && !exemptASes.has(asn));
  if (!link) return undefined;
  const reason = `AS${link.asn} has a router key, but no segment that can be verified`;
  return { check: 2, reason, offender: link.asn };
}

/** Check 4. A segment of another algorithm has been set aside by now. */
function checkSigned(segments: readonly FcSegment[]): Fault | undefined {
  const bare = segments.find((segment) => isSupported(segment) && segment.signature.length === 0);
  return bare && faultIn(bare, 4, "has no signature");
}

/** A silent route server next to us that only a segment names: the route may be meant for another. */
function isUnconfirmedServer(first: Link | undefined, { session }: Route): boolean {
  if (first?.kind !== "route-server" || first.segment) return false;
  return externalNeighbor(session) === undefined && !session.routeServers.has(first.asn);
}

function missingInputs(
  segments: readonly FcSegment[],
  chain: readonly Link[],
  route: Route,
): MissingInput[] {
  const missing: MissingInput[] = route.prefix ? [] : ["prefix"];
  if (route.receiver === undefined || (route.fromMember && route.session.localAs === undefined)) {
    missing.push(missingReceiver(route));
  }
  if (needsRole(segments, chain, route)) missing.push("neighborRole");
  if (isUnconfirmedServer(chain[0], route)) {
    missing.push(isInternal(route.session) ? "routeServers" : "neighborAs");
  }
  return missing;
}

/** Why revision 06 calls an attribute Unsupported, if nothing in it is Invalid (§8.2.1). */
function unsupportedPart(
  segments: readonly FcSegment[],
  unknownVersion: number | undefined,
): string | undefined {
  if (unknownVersion !== undefined) return `a segment has the unknown version ${unknownVersion}`;
  const foreign = segments.find((segment) => !isSupported(segment));
  return foreign && `AS${foreign.currentAs} signed with the unknown algorithm ${foreign.algorithm}`;
}

export function verifyFcbgp(route: Route, routerKeys: RouterKeys): FcbgpVerdict {
  const { revision } = route.session;
  const progress: Progress = { revision, chain: [], readableLinks: 0, verified: new Set() };
  if (!route.fcAttribute) return undecided(progress, "the route has no FC path attribute");
  const attribute = decode(route, route.fcAttribute);
  if ("reason" in attribute) return failure(progress, attribute);

  // Revision 06 signs the algorithm, and so keeps such a segment in its place. It also holds an
  // empty list to the path (§7.4 step 3), where the earlier one calls the route unsigned.
  const segments = revision === "06" ? attribute.segments : attribute.segments.filter(isSupported);
  const noSegment = "no segment can be verified";
  if (segments.length === 0 && revision !== "06") return undecided(progress, noSegment);

  const layout = layChain(segments, route);
  const { chain } = layout;
  const whole = attribute.unknownVersion === undefined;
  progress.chain = chain;
  progress.readableLinks = whole ? chain.length : chain.findLastIndex((link) => link.segment) + 1;
  // Over iBGP our own entry segment may lie on top of those that the neighbour sent.
  const received = chain[0]?.kind === "entry" ? segments.slice(1) : segments;
  const receivedChain = chain[0]?.kind === "entry" ? chain.slice(1) : chain;
  const fault =
    findLeak(received, route) ??
    checkFlags(received, receivedChain, route) ??
    checkMapping(layout, route, whole ? undefined : segments.at(-1)) ??
    checkPresence(progress, route, routerKeys) ??
    checkSigned(segments) ??
    checkSignatures(progress, route, routerKeys);
  if (fault) return failure(progress, fault);

  const unsupported = unsupportedPart(segments, attribute.unknownVersion);
  if (unsupported) return undecided(progress, unsupported, true);
  if (segments.length === 0) return undecided(progress, noSegment);
  const missing = missingInputs(received, receivedChain, route);
  if (missing.length > 0) {
    const reason = `no fault so far, but it cannot be judged without ${missing.join(" and ")}`;
    return { ...undecided(progress, reason), missing };
  }
  if (progress.verified.size === 0) return undecided(progress, "only trusted members have signed");
  return success(progress);
}
