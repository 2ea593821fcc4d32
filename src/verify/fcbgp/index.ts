/**
 * Verifies the FC path attribute (draft-wang-sidrops-fcbgp-protocol, §5.2.1 of the April 2025
 * revision and §8.2.3 of 06). Cheap checks go first, and the first fault ends the work.
 */
import {
  ECDSA_P256_SHA256,
  type FcAttribute,
  type FcSegment,
  readFcAttribute,
} from "../../bgp/fc-attribute.js";
import { InputError } from "../../errors.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { missingReceiver, type Route } from "../route.js";
import type { FcbgpVerdict, MissingInput } from "../verdicts.js";
import { checkChain, type Link, layChain } from "./chain.js";
import { type Fault, faultIn } from "./fault.js";
import { checkFlags, findLeak, needsRole } from "./flags.js";
import { failure, type Progress, success, undecided } from "./report.js";
import { keysFor, signatureHolds } from "./signatures.js";

type RouterKeys = Snapshot["routerKeys"];

const isSupported = (segment: FcSegment): boolean => segment.algorithm === ECDSA_P256_SHA256;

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

/** Check 2: an AS that has a router key is taken to sign, so a missing segment was removed. */
function checkPresence(chain: readonly Link[], route: Route, keys: RouterKeys): Fault | undefined {
  const { exemptASes } = route.session;
  const link = chain.findLast(
    ({ asn, kind, segment }) =>
      !segment && kind !== "route-server" && keys.has(asn) && !exemptASes.has(asn),
  );
  if (!link) return undefined;
  const reason = `AS${link.asn} has a router key, but no segment that can be verified`;
  return { check: 2, reason, offender: link.asn };
}

/** Check 4. A segment of another algorithm has been set aside by now. */
function checkSigned(segments: readonly FcSegment[]): Fault | undefined {
  const bare = segments.find((segment) => isSupported(segment) && segment.signature.length === 0);
  return bare && faultIn(bare, 4, "has no signature");
}

function checkSignatures(
  progress: Progress,
  route: Route,
  routerKeys: RouterKeys,
): Fault | undefined {
  const { prefix, session } = route;
  const trusted = (link: Link): boolean =>
    link.kind === "member" && (session.confederation?.trustMembers ?? true);
  const work = progress.chain
    .filter((link) => link.segment && isSupported(link.segment) && !trusted(link))
    .map((link) => ({
      segment: link.segment!,
      keys: keysFor(link, routerKeys, session.confederation),
    }));
  for (const { segment, keys } of work) {
    if (keys.length > 0) continue;
    const reason = `AS${segment.currentAs} has no router key with SKI ${segment.ski}`;
    return { reason, offender: segment.currentAs, segment };
  }
  for (const { segment, keys } of prefix ? work : []) {
    if (!signatureHolds(segment, keys, prefix!, session.revision)) {
      const reason = `the signature of AS${segment.currentAs} does not hold for this prefix and path`;
      return { reason, offender: segment.currentAs, segment };
    }
    progress.verified.add(segment);
  }
  return undefined;
}

function missingInputs(segments: readonly FcSegment[], route: Route): MissingInput[] {
  const missing: MissingInput[] = route.prefix ? [] : ["prefix"];
  if (route.receiver === undefined || (route.fromMember && route.session.localAs === undefined)) {
    missing.push(missingReceiver(route));
  }
  if (needsRole(segments, route)) missing.push("neighborRole");
  return missing;
}

export function verifyFcbgp(route: Route, routerKeys: RouterKeys): FcbgpVerdict {
  const { revision } = route.session;
  const progress: Progress = { revision, chain: [], verified: new Set() };
  if (!route.fcAttribute) return undecided(progress, "the route has no FC path attribute");
  const attribute = decode(route, route.fcAttribute);
  if ("reason" in attribute) return failure(progress, attribute);
  if (attribute.unknownVersion !== undefined) {
    return undecided(
      progress,
      `a segment has the unknown version ${attribute.unknownVersion}`,
      true,
    );
  }

  // Revision 06 signs the algorithm, and so keeps such a segment in its place.
  const segments = revision === "06" ? attribute.segments : attribute.segments.filter(isSupported);
  if (segments.length === 0) return undecided(progress, "no segment can be verified");

  const { chain, stray } = layChain(segments, route);
  progress.chain = chain;
  const fault =
    findLeak(segments, route) ??
    checkFlags(segments, route) ??
    checkChain(chain, stray, route) ??
    checkPresence(chain, route, routerKeys) ??
    checkSigned(segments) ??
    checkSignatures(progress, route, routerKeys);
  if (fault) return failure(progress, fault);

  const foreign = segments.find((segment) => !isSupported(segment));
  if (foreign) {
    const reason = `AS${foreign.currentAs} signed with the unknown algorithm ${foreign.algorithm}`;
    return undecided(progress, reason, true);
  }
  const missing = missingInputs(segments, route);
  if (missing.length > 0) {
    const reason = `no fault so far, but it cannot be judged without ${missing.join(" and ")}`;
    return { ...undecided(progress, reason), missing };
  }
  if (progress.verified.size === 0) return undecided(progress, "only trusted members have signed");
  return success(progress);
}
