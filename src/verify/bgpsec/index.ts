/** Verifies a BGPsec_PATH (RFC 8205 §5.2), with the one algorithm suite of RFC 8608. */

import { InputError } from "../../base/errors.js";
import {
  type BgpsecPath,
  readBgpsecPath,
  type SecureSegment,
  type SignatureBlock,
  signedOctets,
} from "../../bgp/bgpsec-path.js";
import { ECDSA_P256_SHA256 } from "../../bgp/fc-attribute.js";
import { missingReceiver, type Route } from "../route.js";
import { findKeys, type RouterKeys, signatureHolds } from "../router-keys.js";
import type { BgpsecHop, BgpsecVerdict, MissingInput } from "../verdicts.js";
import { claimsRouteServer, type Fault, findMalformation } from "./checks.js";

interface Progress {
  readonly segments: readonly SecureSegment[];
  /** The block of the algorithm that we support. */
  readonly block: SignatureBlock | undefined;
  readonly verified: Set<SecureSegment>;
}

function decode(attribute: Uint8Array): BgpsecPath | Fault {
  try {
    return readBgpsecPath(attribute);
  } catch (error) {
    if (error instanceof InputError) return { check: 1, reason: error.message };
    throw error;
  }
}

/** The AS that the newest signature must be addressed to; outsiders know no member. */
function targetOf(newest: SecureSegment, route: Route): number | undefined {
  return newest.confedSegment ? route.session.localAs : route.receiver;
}

/** Steps 1 to 4, from the newest segment that the receiver got. The first fault ends the work. */
function checkSignatures(
  { segments, verified }: Progress,
  block: SignatureBlock,
  first: number,
  route: Route,
  routerKeys: RouterKeys,
): Fault | undefined {
  const { prefix, session } = route;
  const target = targetOf(segments[0]!, route);
  const octets = prefix && signedOctets(segments, block, prefix, target ?? 0);
  for (let i = first; i < segments.length; i++) {
    const [segment, { ski, signature }] = [segments[i]!, block.signatures[i]!];
    if (segment.confedSegment && session.confederation?.trustMembers) continue;
    const keys = findKeys(routerKeys, [segment.asn], ski);
    if (keys.length === 0) {
      return { segment, reason: `AS${segment.asn} has no router key with SKI ${ski}` };
    }
    if (!octets || (i === 0 && target === undefined)) continue;
    if (!signatureHolds(octets[i]!, signature, keys)) {
      const reason = `the signature of AS${segment.asn} does not hold for this prefix and path`;
      return { segment, reason };
    }
    verified.add(segment);
  }
  return undefined;
}

function missingInputs(newest: SecureSegment | undefined, route: Route): MissingInput[] {
  const { neighborRole, routeServers } = route.session;
  const missing: MissingInput[] = route.prefix ? [] : ["prefix"];
  if (!newest || targetOf(newest, route) === undefined) missing.push(missingReceiver(route));
  if (
    newest &&
    claimsRouteServer(newest, route) &&
    !neighborRole &&
    !routeServers.has(newest.asn)
  ) {
    missing.push("neighborRole");
  }
  return missing;
}

function listHops({ segments, block, verified }: Progress, fault?: Fault): BgpsecHop[] {
  return segments.map((segment, i) => {
    const { asn, pCount, confedSegment } = segment;
    const fields = { pCount, confedSegment, ski: block?.signatures[i]?.ski ?? null };
    if (segment === fault?.segment)
      return { asn, state: "invalid", reason: fault.reason, ...fields };
    return verified.has(segment)
      ? { asn, state: "valid", reason: "the signature holds", ...fields }
      : { asn, state: "unchecked", reason: "the signature was not checked", ...fields };
  });
}

function failure(fault: Fault, hops: BgpsecHop[]): BgpsecVerdict {
  const { reason, check, segment } = fault;
  return {
    state: check ? "malformed" : "not-valid",
    reason,
    ...(check && { check }),
    ...(segment && { offender: segment.asn }),
    hops,
  };
}

export function verifyBgpsec(route: Route, routerKeys: RouterKeys): BgpsecVerdict {
  if (!route.bgpsec) return { state: "unsigned", reason: "the route has no BGPsec_PATH", hops: [] };
  const path = decode(route.bgpsec.attribute);
  if ("reason" in path) return failure(path, []);

  const { segments, blocks } = path;
  const block = blocks.find(({ algorithm }) => algorithm === ECDSA_P256_SHA256);
  const progress: Progress = { segments, block, verified: new Set() };
  // A dump may show the route as its receiver passed it on, signed for an AS that it does not name.
  const { relayed, localAs } = route.session;
  const first = relayed && segments[0]!.asn === localAs ? 1 : 0;
  const fault =
    findMalformation(path, segments.slice(first), route) ??
    (block && checkSignatures(progress, block, first, route, routerKeys));
  const hops = listHops(progress, fault);
  if (fault) return failure(fault, hops);

  if (!block) {
    const algorithms = blocks.map(({ algorithm }) => algorithm).join(" and ");
    return {
      state: "unsigned",
      reason: `it is signed only with the unknown algorithm ${algorithms}`,
      hops,
    };
  }
  const missing = missingInputs(segments[first], route);
  if (missing.length > 0) {
    const reason = `no fault so far, but it cannot be judged without ${missing.join(" and ")}`;
    return { state: "unsigned", reason, missing, hops };
  }
  const trusted = progress.verified.size < segments.length - first;
  const reason = `every AS signed the path${trusted ? ", but the members' signatures are trusted unchecked" : ""}`;
  return { state: "valid", reason, hops };
}
