/** One publication point: what was fetched if that is whole, and else its last good state (RFC 9286 §6.6). */
import { formatTime } from "../base/time.js";
import { type Finding, finding } from "../findings.js";
import { nextChange, type Verified } from "../objects/verify.js";
import { type CaCertificate, caCertificate, type Issuer } from "./issuer.js";
import { FailedFetch, type FetchedFiles, validateManifest } from "./manifest.js";
import { judgeObjects, judgeState, type ObjectVerdict, type PointState } from "./verdicts.js";

/** Takes the objects of one state that is in force. Payloads, counts and costs are its business. */
export interface Processor {
  accept(object: ObjectVerdict, verified: Verified): void;
  reject(object: ObjectVerdict): void;
  /** For each CA certificate among those accepted. The walk goes on with these. */
  descend(certificate: CaCertificate): void;
}

export interface PublicationPoint<State extends PointState, P extends Processor> {
  fetched: FetchedFiles<State>;
  lastGood: State | undefined;
  processorFor(state: State | undefined): P;
  /** Throws a FailedFetch if a newly fetched state must not replace the last good one. */
  admit(processor: P): void;
}

export interface Failure {
  /** The first error, in words. */
  reason: string;
  /** The URI of the CRL, if that is what is wrong. */
  crl: string | undefined;
  /** What went wrong, and then what that means for the CA. */
  causes: readonly Finding[];
  consequence: Finding;
}

export interface PointOutcome<State, P> {
  /** The last good state from now on. */
  state: State | undefined;
  processor: P;
  /** When its manifest or CRL runs out. Undefined if it is not in force, and the CA gives nothing. */
  expires: number | undefined;
  earlyCrl?: string | undefined;
  /** Only if the fetch has failed. */
  failure?: Failure;
  /** The first second at which time alone could change any of this. */
  changesAt: number;
}

export async function validatePoint<State extends PointState, P extends Processor>(
  ca: Issuer,
  point: PublicationPoint<State, P>,
  now: number,
): Promise<PointOutcome<State, P>> {
  const { fetched, lastGood } = point;
  try {
    const state = await validateManifest(ca, fetched, lastGood, now);
    const outcome = processState(ca, state, point.processorFor(state), now);
    if (state !== lastGood) point.admit(outcome.processor);
    return outcome;
  } catch (error) {
    if (!(error instanceof FailedFetch)) throw error;
    return afterFailure(ca, processState(ca, lastGood, point.processorFor(lastGood), now), error);
  }
}

/** RFC 6487 §7.2, for each object on the manifest. */
export function processState<State extends PointState, P extends Processor>(
  ca: Issuer,
  state: State | undefined,
  processor: P,
  now: number,
): PointOutcome<State, P> {
  const verdict = state && judgeState(ca, state, now);
  let changesAt = verdict?.changesAt ?? Infinity;
  if (!state || !verdict?.inForce) return { state, processor, expires: undefined, changesAt };

  for (const object of judgeObjects(ca, state, now, verdict.inForce)) {
    const { uri, summary, verified } = object;
    changesAt = Math.min(changesAt, nextChange(summary, now));
    if (verified) processor.accept(object, verified);
    else processor.reject(object);
    if (verified?.type === "certificate") processor.descend(caCertificate(uri, verified));
  }
  const { expires, earlyCrl } = verdict.inForce;
  return { state, processor, expires, earlyCrl, changesAt };
}

/** Adds what a failed fetch means, to the outcome of the last good state. */
export function afterFailure<State, P>(
  ca: Issuer,
  outcome: PointOutcome<State, P>,
  { findings: causes, changesAt }: FailedFetch,
): PointOutcome<State, P> {
  const uri = ca.directory + ca.manifest;
  const errors = causes.filter(({ severity }) => severity === "error");
  // A stale manifest's certificate has usually expired too, which says less.
  const first = errors.find(({ code }) => code.endsWith(".stale")) ?? errors[0];
  const reason = first ? `${first.uri}: ${first.message}` : uri;
  const crl = first?.uri.endsWith(".crl") ? first.uri : undefined;
  const consequence =
    outcome.expires === undefined
      ? finding("point.unusable", uri, reason)
      : finding("point.last-good", uri, `until ${formatTime(outcome.expires)}; ${reason}`);
  return {
    ...outcome,
    failure: { reason, crl, causes, consequence },
    changesAt: Math.min(outcome.changesAt, changesAt),
  };
}
