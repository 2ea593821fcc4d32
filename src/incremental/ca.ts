/**
 * The tree of CAs that stays in memory between passes. A CA is a fixed node. All that can change
 * about it is in one result, which a reading of its publication point replaces whole.
 */

import { appendTo } from "../base/collections.js";
import { Budget } from "../budget/budget.js";
import type { Verified } from "../objects/verify.js";
import { repositoryOf } from "../resources/uri.js";
import {
  type CaCertificate,
  equivalent,
  interchangeable,
  manifestUri,
} from "../validation/ca-certificate.js";
import type { Constraints } from "../validation/constraints.js";
import { type ObjectCounts, sharedCounts } from "./counts.js";
import type { PackedRoas } from "./packed-roas.js";

export interface Ca {
  /** Its key identifier, made unique among its siblings. */
  readonly key: string;
  readonly trustAnchor: string;
  readonly budget: Budget;
  result: PointResult | undefined;
  /** The generation of its directory for which `result` holds. */
  generation: number;
  /** Nothing while it is being read, and once it has left the tree. */
  charge: Charge | undefined;
}

export interface CertifiedCa {
  readonly ca: Ca;
  readonly certificate: CaCertificate;
}

/** A CA's certificate, and those above it. */
export interface CertificatePath {
  readonly certificate: CaCertificate;
  readonly issuer: CertificatePath | undefined;
}

/** A CA with the chain of certificates by which a pass came to it. */
export interface CaPath extends CertifiedCa {
  readonly issuer: ReachedCa | undefined;
}

/** A CA as one pass found it. Later readings do not change this. */
export interface ReachedCa extends CaPath {
  readonly result: PointResult;
  /** The earliest expiry from here up to the trust anchor. */
  readonly chainExpires: number;
}

type PayloadObjectOf<Object> = Object extends Verified
  ? Pick<Object, "type" | "content"> & {
      uri: string;
      serial: string;
      notBefore: number;
      notAfter: number;
    }
  : never;

/** A valid object that gives payloads other than VRPs, or is a TAK. */
export type PayloadObject = PayloadObjectOf<
  Exclude<
    Verified,
    { type: "trust-anchor" | "certificate" | "crl" | "manifest" | "roa" | "unknown" }
  >
>;

/** What the objects of a publication point give. */
export interface PointContents {
  /** See manifest-facts.ts. Empty if the point is not in force. */
  readonly manifest: string;
  /** See packed-roas.ts. */
  readonly roas: PackedRoas;
  readonly roaFiles: string;
  readonly objects: readonly PayloadObject[];
  /** The CA certificates that it lists and that are invalid. */
  readonly rejectedCas: readonly { uri: string; ski: string; directory: string }[];
  /** The rejected FC objects that speak for an AS which the CA holds. */
  readonly rejectedFcs: readonly { uri: string; asn: number }[];
  readonly counts: ObjectCounts;
}

/** What a CA's result holds of its budget. */
export interface Charge {
  /** Its cost less its earnings; negative for most CAs. */
  readonly excess: number;
  readonly memory: number;
  /** Its key, and whether it earned nothing because another CA earns under that key. */
  readonly ski: string;
  readonly asDuplicate: boolean;
}

export interface PointResult extends PointContents {
  /** The publication point's row in the database. */
  readonly pointId: number;
  readonly state: "current" | "lastGood" | "failed";
  /** Why it is not current. */
  readonly reason?: string;
  /** The URI of its CRL, if that is what is wrong. */
  readonly failedUri?: string;
  /** When its manifest or CRL runs out, and the URI of the CRL if that goes first. */
  readonly expires: number;
  readonly earlyCrl: string | undefined;
  readonly children: readonly CertifiedCa[];

  /** The CA's certificate, and the time, at the reading. */
  readonly certificate: CaCertificate;
  readonly readAt: number;
  /** The first second at which time alone could change this result. */
  readonly changesAt: number;
  /** The results for a fetched manifest and CRL that did not come into force, by name and hash. */
  readonly rejectedResults?: ReadonlyMap<string, string>;
}

const none: readonly never[] = [];
const sharedIfEmpty = <T>(list: readonly T[]): readonly T[] => (list.length > 0 ? list : none);

/** Tens of thousands stay in memory, so all get one shape, and share what they can. */
export function pointResult(
  contents: PointContents,
  reading: Omit<PointResult, keyof PointContents>,
): PointResult {
  return {
    manifest: contents.manifest,
    roas: contents.roas,
    roaFiles: contents.roaFiles,
    objects: sharedIfEmpty(contents.objects),
    rejectedCas: sharedIfEmpty(contents.rejectedCas),
    rejectedFcs: sharedIfEmpty(contents.rejectedFcs),
    counts: sharedCounts(contents.counts),
    pointId: reading.pointId,
    state: reading.state,
    reason: reading.reason,
    failedUri: reading.failedUri,
    expires: reading.expires,
    earlyCrl: reading.earlyCrl,
    children: sharedIfEmpty(reading.children),
    certificate: reading.certificate,
    readAt: reading.readAt,
    changesAt: reading.changesAt,
    rejectedResults: reading.rejectedResults,
  };
}

export function newCa(key: string, trustAnchor: string, budget: Budget): Ca {
  return { key, trustAnchor, budget, result: undefined, generation: 0, charge: undefined };
}

/** What runs out first at a publication point: its certificate, its manifest or its CRL. */
export function firstToExpire({ certificate, result }: ReachedCa): {
  uri: string;
  expires: number;
} {
  if (result.state === "failed" || certificate.notAfter < result.expires)
    return { uri: certificate.uri, expires: certificate.notAfter };
  return { uri: result.earlyCrl ?? manifestUri(certificate), expires: result.expires };
}

/** From the CA's own certificate up to the trust anchor's. */
export function* chainOf(path: CertificatePath | undefined): Generator<CaCertificate> {
  for (let above = path; above; above = above.issuer) yield above.certificate;
}

/** This CA, and then each one above it. */
export function withAncestors(reached: ReachedCa): ReachedCa[] {
  const cas: ReachedCa[] = [];
  for (let above: ReachedCa | undefined = reached; above; above = above.issuer) cas.push(above);
  return cas;
}

export function constraintsOn({ certificate, issuer }: CertificatePath): Constraints | undefined {
  return issuer ? constraintsOn(issuer) : certificate.constraints;
}

/** Of an issuer's certificates that say the same, only the one that lasts longest need be followed. */
function withoutRepeats(certificates: readonly CaCertificate[]): CaCertificate[] {
  const kept: CaCertificate[] = [];
  const placeOfKey = new Map<string, number>();
  const repeatedAt = new Map<number, string[]>();
  for (const certificate of certificates) {
    const place = placeOfKey.get(certificate.content.ski) ?? kept.length;
    const earlier = kept[place];
    if (!earlier || !equivalent(earlier, certificate)) {
      placeOfKey.set(certificate.content.ski, kept.length);
      kept.push(certificate);
      continue;
    }
    if (!repeatedAt.has(place)) repeatedAt.set(place, [earlier.uri]);
    appendTo(repeatedAt, place, certificate.uri);
    if (certificate.notAfter > earlier.notAfter) kept[place] = certificate;
  }
  for (const [place, rsyncUris] of repeatedAt) kept[place] = { ...kept[place]!, rsyncUris };
  return kept;
}

/** The CAs that these certificates name. One that is among those `before` keeps its node and result. */
export function childrenOf(
  { ca: parent, certificate: own }: CertifiedCa,
  certificates: readonly CaCertificate[],
  before: readonly CertifiedCa[] = [],
): CertifiedCa[] {
  if (certificates.length === 0) return [];
  const repository = repositoryOf(own.content);
  const known = new Map(before.map((child) => [child.ca.key, child]));
  const taken = new Set<string>();
  return withoutRepeats(certificates).map((certificate) => {
    const { uri, notAfter, content } = certificate;
    const key = taken.has(content.ski) ? `${content.ski} ${uri}` : content.ski;
    taken.add(key);
    const child = known.get(key);
    const delegated = parent.budget.delegated || repositoryOf(content) !== repository;
    // A CA that moves into or out of its trust anchor's repository needs another kind of budget.
    if (!child || child.ca.budget.delegated !== delegated) {
      const budget = new Budget(uri, parent.budget, delegated);
      return { ca: newCa(key, parent.trustAnchor, budget), certificate };
    }
    // The child's result refers to the old certificate, so keeping that saves holding both.
    const old = child.certificate;
    const unchanged =
      old.uri === uri &&
      old.notBefore === certificate.notBefore &&
      old.notAfter === notAfter &&
      old.serial === certificate.serial &&
      old.isOrdinary === certificate.isOrdinary &&
      interchangeable(old, certificate);
    return unchanged ? child : { ca: child.ca, certificate };
  });
}
