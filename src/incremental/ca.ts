/** The tree of CAs that stays in memory between passes, and the paths by which a pass goes through it. */
import { Budget } from "../budget/budget.js";
import { type Charge, refund } from "../budget/expenses.js";
import { repositoryOf } from "../resources/uri.js";
import { manifestUri, type TreeCertificate } from "./certificate.js";
import type { Key } from "./key.js";
import type { PointRecord } from "./record.js";

export interface Parent {
  /** Its publication point's row in the database; 0 above the trust anchors. */
  readonly pointId: number;
  /** By the names of their certificates. One stays here until no walk can be at it. */
  children: Map<string, Ca> | undefined;
}

/** The one node for a publication point, and the one writer of its rows. */
export interface Ca extends Parent {
  /** See key.ts. */
  storedDigest: string;
  /** The generation in which its directory was last looked at. */
  generation: number | undefined;
  /** Its latest. */
  record: PointRecord | undefined;
  /** While it is being read. Another walk must wait for that. */
  reading: Promise<unknown> | undefined;
  budget: Budget | undefined;
  /** Undefined while it is being read, and while no walk reaches it. */
  charge: Charge | undefined;
}

/** A CA with the chain of certificates by which a pass came to it. */
export interface CaPath {
  readonly ca: Ca;
  readonly certificate: TreeCertificate;
  readonly budget: Budget;
  readonly trustAnchor: string;
  readonly issuer: ReachedCa | undefined;
}

/** A CA as one pass found it. Later readings do not change this. */
export interface ReachedCa extends CaPath {
  readonly record: PointRecord;
  /** The earliest expiry from here up to the trust anchor. */
  readonly chainExpires: number;
}

export function newCa(pointId: number, storedDigest = "", generation?: number): Ca {
  return {
    pointId,
    children: undefined,
    storedDigest,
    generation,
    record: undefined,
    reading: undefined,
    budget: undefined,
    charge: undefined,
  };
}

export function adopt(parent: Parent, name: string, ca: Ca): Ca {
  parent.children ??= new Map();
  parent.children.set(name, ca);
  return ca;
}

/** A trust anchor's certificate is named for its key identifier, and then its TAL. */
export const anchorName = (ski: string, tal: string): string => `${ski} ${tal}`;
export const talOfAnchor = (name: string): string => name.slice(name.indexOf(" ") + 1);

/** `whole` is the budget of the cache, for a trust anchor. */
export function pathTo(
  ca: Ca,
  certificate: TreeCertificate,
  issuer: ReachedCa | undefined,
  whole: Budget,
): CaPath {
  const above = issuer?.budget ?? whole;
  const leavesRepository =
    issuer !== undefined &&
    repositoryOf(certificate.content) !== repositoryOf(issuer.certificate.content);
  const trustAnchor = issuer?.trustAnchor ?? talOfAnchor(certificate.name);
  // A CA that moves into or out of its trust anchor's repository needs another kind of budget.
  if (ca.budget?.parent !== above || ca.budget.delegated !== (above.delegated || leavesRepository))
    ca.budget = new Budget(certificate.uri, above, leavesRepository, trustAnchor);
  return { ca, certificate, budget: ca.budget, trustAnchor, issuer };
}

export function withRecord(path: CaPath, record: PointRecord): ReachedCa {
  const { ca, certificate, budget, trustAnchor, issuer } = path;
  const chainExpires = Math.min(
    certificate.notAfter,
    record.state === "failed" ? Infinity : record.expires,
    issuer?.chainExpires ?? Infinity,
  );
  return { ca, certificate, budget, trustAnchor, issuer, record, chainExpires };
}

/** The key that a record for this CA must have now. */
export function keyOf({ ca, certificate }: CaPath): Key {
  return { chainDigest: certificate.digest, storedDigest: ca.storedDigest };
}

export function releaseCharge(ca: Ca): void {
  if (ca.charge) refund(ca.charge);
  ca.charge = undefined;
}

export function releaseWithDescendants(ca: Ca): void {
  releaseCharge(ca);
  ca.children?.forEach(releaseWithDescendants);
}

/** What runs out first at a publication point: its certificate, its manifest or its CRL. */
export function firstToExpire({ certificate, record }: ReachedCa): {
  uri: string;
  expires: number;
} {
  if (record.state === "failed" || certificate.notAfter < record.expires)
    return { uri: certificate.uri, expires: certificate.notAfter };
  return { uri: record.earlyCrl ?? manifestUri(certificate), expires: record.expires };
}

/** This CA, and then each one above it. */
export function withAncestors(reached: ReachedCa | undefined): ReachedCa[] {
  const cas: ReachedCa[] = [];
  for (let above = reached; above; above = above.issuer) cas.push(above);
  return cas;
}
