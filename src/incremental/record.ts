/** All that one publication point gives. A record never changes: another takes its place. */
import type { Bill } from "../budget/expenses.js";
import type { Finding } from "../findings.js";
import type { ObjectType } from "../objects/check.js";
import type { Verified } from "../objects/verify.js";
import type { TreeCertificate } from "./certificate.js";
import { type ObjectCounts, sharedCounts } from "./counts.js";
import type { Keyed } from "./key.js";
import type { PackedRoas } from "./packed-roas.js";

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

/** With its first error. */
export interface RejectedObject extends Pick<Finding, "uri" | "code" | "message"> {
  type: ObjectType;
  serial: string | undefined;
  /** Of a CA certificate. */
  ca?: { ski: string; directory: string } | undefined;
  /** The AS that it speaks for, if its CA holds that. */
  asn?: number | undefined;
}

/** What the objects of a publication point give. */
export interface PointContents extends Bill {
  /** See manifest-facts.ts. Empty if the point is not in force. */
  readonly manifest: string;
  /** See packed-roas.ts. */
  readonly roas: PackedRoas;
  readonly roaFiles: string;
  readonly objects: readonly PayloadObject[];
  readonly rejected: readonly RejectedObject[];
  readonly counts: ObjectCounts;
}

export interface PointRecord extends PointContents, Keyed {
  readonly state: "current" | "lastGood" | "failed";
  /** Why it is not current, and the URI of its CRL if that is what is wrong. */
  readonly reason: string | undefined;
  readonly failedCrl: string | undefined;
  /** When its manifest or CRL runs out, and the URI of the CRL if that goes first. */
  readonly expires: number;
  readonly earlyCrl: string | undefined;
  readonly children: readonly TreeCertificate[];
}

const none: readonly never[] = [];
const sharedIfEmpty = <T>(list: readonly T[]): readonly T[] => (list.length > 0 ? list : none);

/** Tens of thousands stay in memory, so all get one shape, and share what they can. */
export function pointRecord(
  contents: PointContents,
  reading: Omit<PointRecord, keyof PointContents>,
): PointRecord {
  return {
    chainDigest: reading.chainDigest,
    storedDigest: reading.storedDigest,
    madeAt: reading.madeAt,
    changesAt: reading.changesAt,
    state: reading.state,
    reason: reading.reason,
    failedCrl: reading.failedCrl,
    expires: reading.expires,
    earlyCrl: reading.earlyCrl,
    children: sharedIfEmpty(reading.children),
    manifest: contents.manifest,
    roas: contents.roas,
    roaFiles: contents.roaFiles,
    objects: sharedIfEmpty(contents.objects),
    rejected: sharedIfEmpty(contents.rejected),
    counts: sharedCounts(contents.counts),
    cost: contents.cost,
    earned: contents.earned,
    memory: contents.memory,
  };
}
