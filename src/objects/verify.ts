/** The rules whose answer changes while an object does not: time, revocation and resources. */

import { formatTime } from "../base/time.js";
import { type Fault, hasError } from "../findings.js";
import { firstNotHeld, type VerifiedResources } from "../resources/ranges.js";
import type { ObjectType } from "./check.js";
import type { Summary, SummaryOf } from "./summary.js";

export interface ValidationContext {
  now: number;
  issuerResources?: VerifiedResources;
  crl?: { uri: string; revoked: ReadonlySet<string> };
}

/** An object with no error. Its content and, unless it is a CRL, its certificate are then known. */
export type VerifiedOf<Type extends ObjectType> = Type extends "crl"
  ? SummaryOf<Type> & Required<Pick<SummaryOf<Type>, "content">>
  : Required<SummaryOf<Type>>;

export type Verified = VerifiedOf<ObjectType>;

export interface Verification<Type extends ObjectType> {
  /** The object's own faults, and those that it has in this context. */
  faults: Fault[];
  verified: VerifiedOf<Type> | undefined;
}

export function verifyAgainstIssuer<T extends Summary>(
  summary: T,
  context: ValidationContext,
): Verification<T["type"]> {
  const faults = faultsIn(summary, context);
  const whole =
    summary.content !== undefined && (summary.type === "crl" || summary.certificate !== undefined);
  const verified =
    whole && !hasError(faults) ? (summary as unknown as VerifiedOf<T["type"]>) : undefined;
  return { faults, verified };
}

function faultsIn(summary: Summary, { now, issuerResources, crl }: ValidationContext): Fault[] {
  const faults = [...summary.faults];
  const { certificate } = summary;
  if (certificate) {
    const { notBefore, notAfter, serial, crlUri, resources } = certificate;
    if (now < notBefore)
      faults.push(["cert.not-yet-valid", `it starts at ${formatTime(notBefore)}`]);
    if (now > notAfter) faults.push(["cert.expired", `it ended at ${formatTime(notAfter)}`]);
    if (crl && crlUri && crlUri !== crl.uri) faults.push(["cert.other-crl", crlUri]);
    if (crl?.revoked.has(serial)) faults.push(["cert.revoked", `serial number ${serial}`]);
    const excess = issuerResources && firstNotHeld(resources, issuerResources);
    if (excess) faults.push(["resources.not-held", excess]);
  }
  if ((summary.type === "manifest" || summary.type === "crl") && summary.content) {
    const { type, content } = summary;
    if (now < content.thisUpdate)
      faults.push([`${type}.premature`, formatTime(content.thisUpdate)]);
    if (now > content.nextUpdate) {
      faults.push([`${type}.stale`, `it was due for renewal at ${formatTime(content.nextUpdate)}`]);
    }
  }
  return faults;
}

/** The first and last second in which the object can be valid. */
export function lifetime(summary: Summary): [from: number, until: number] {
  const { notBefore = -Infinity, notAfter = Infinity } = summary.certificate ?? {};
  if ((summary.type === "manifest" || summary.type === "crl") && summary.content) {
    const { thisUpdate, nextUpdate } = summary.content;
    return [Math.max(notBefore, thisUpdate), Math.min(notAfter, nextUpdate)];
  }
  return [notBefore, notAfter];
}

/** The next second at which time alone can change whether the object is valid. */
export function nextChange(summary: Summary, now: number): number {
  const [from, until] = lifetime(summary);
  return now < from ? from : now <= until ? until + 1 : Infinity;
}
