/** Reads one publication point: what was fetched if that is whole, else its last good state (RFC 9286 §6.6). */

import { formatTime } from "../base/time.js";
import { Expenses, releaseWithDescendants } from "../budget/expenses.js";
import { type Fault, type Finding, finding } from "../findings.js";
import { repositoryOf } from "../resources/uri.js";
import type { Repository } from "../store/fetched.js";
import type { StoredFinding } from "../store/findings.js";
import {
  type CaCertificate,
  equivalent,
  manifestUri,
  resourcesOf,
  wholeContent,
} from "../validation/ca-certificate.js";
import { type FailedFetch, validateManifest } from "../validation/manifest.js";
import { type ProcessedPoint, processPoint } from "../validation/point.js";
import { type Checker, cacheKeyOf, loadStoredPoint } from "../validation/results.js";
import { confirmedResult, type Occasion } from "../validation/reuse.js";
import { loadResult, storeResult } from "../validation/stored-results.js";
import { type CaPath, type CertifiedCa, childrenOf, type PointResult, pointResult } from "./ca.js";
import { hasInvalid } from "./counts.js";

/** Per point. All of them are stored. */
const FINDINGS_LOGGED = 10;
const RETRY_SECONDS = 1800;

/** The finding that says what a failed fetch means for the CA, and the first error behind it. */
function explainFailure(
  certificate: CaCertificate,
  causes: readonly Finding[],
  { inForce, expires }: ProcessedPoint,
): { reason: string; failedUri: string | undefined; outcome: StoredFinding } {
  const uri = manifestUri(certificate);
  const errors = causes.filter(({ severity }) => severity === "error");
  // A stale manifest's certificate has usually expired too, which says less.
  const first = errors.find(({ code }) => code.endsWith(".stale")) ?? errors[0];
  const reason = first ? `${first.uri}: ${first.message}` : uri;
  const failedUri = first?.uri.endsWith(".crl") ? first.uri : undefined;
  const outcome = inForce
    ? finding("point.last-good", uri, `until ${formatTime(expires)}; ${reason}`)
    : finding("point.unusable", uri, reason);
  return { reason, failedUri, outcome: { ...outcome, about: resourcesOf(certificate) } };
}

interface Reading {
  /** The state that is now in force, if any. */
  processed: ProcessedPoint;
  isNew: boolean;
  failure: FailedFetch | undefined;
}

/** A failure that no file is to blame for. It may pass, so the point is read again after a while. */
function refusedFetch(certificate: CaCertificate, [code, detail]: Fault, now: number): FailedFetch {
  const findings = [finding(code, manifestUri(certificate), detail)];
  return { findings, changesAt: now + RETRY_SECONDS, rejectedResults: new Map() };
}

/** Stores what was fetched as the last good state, if it is whole and the CA's budget has room for it. */
async function readFetched(
  checker: Checker,
  path: CaPath,
  repository: Repository,
  { pointId, now, stored }: Occasion,
  expenses: Expenses,
): Promise<Reading> {
  const { points } = checker.store;
  const { certificate } = path;
  const content = wholeContent(certificate, points, path.issuer?.result.pointId ?? 0);
  const before = path.ca.result;
  const cacheKey = cacheKeyOf(content, checker.fcOids);
  const lastGood = repository.withoutLastGood
    ? undefined
    : await loadStoredPoint(checker, pointId, content, cacheKey, expenses);
  const sameIssuer = before && equivalent(before.certificate, certificate);
  const { point, parsed, failure } = await validateManifest(checker, {
    ca: content,
    files: repository.open(content.directory),
    cacheKey,
    lastGood,
    rejectedResults: sameIssuer ? before.rejectedResults : undefined,
    expenses,
    now,
  });
  checker.onWork(repositoryOf(content));

  if (point) {
    const processed = processPoint(path, point, now, {
      lastGood,
      result: before ?? stored?.result,
      parsed,
    });
    if (point === lastGood) return { processed, isNew: false, failure };
    if (expenses.admits(processed)) {
      points.keep(pointId, point, lastGood);
      return { processed, isNew: true, failure };
    }
  }
  const refusal = repository.refusal ?? expenses.refusal;
  const processed = processPoint(path, lastGood, now);
  return {
    processed,
    isNew: false,
    failure: refusal ? refusedFetch(certificate, refusal, now) : failure,
  };
}

function releaseDropped(before: readonly CertifiedCa[], after: readonly CertifiedCa[]): void {
  const remaining = new Set(after.map(({ ca }) => ca));
  for (const { ca } of before) if (!remaining.has(ca)) releaseWithDescendants(ca);
}

function logFindings({ logger }: Checker, findings: readonly Finding[]): void {
  for (const { uri, code, message } of findings.slice(0, FINDINGS_LOGGED))
    logger.warn({ uri, code }, message);
}

/** Brings the CA's result, its stored publication point and its findings up to date. */
export async function readPoint(
  checker: Checker,
  path: CaPath,
  repository: Repository,
  now: number,
): Promise<PointResult> {
  const { points, findings } = checker.store;
  const { ca, certificate, issuer } = path;
  const pointId = ca.result?.pointId ?? points.reach(issuer?.result.pointId ?? 0, ca.key);
  const generation = repository.generation(certificate.content.directory);
  checker.onWork(repositoryOf(certificate.content));
  const stored = ca.result ? undefined : loadResult(checker, path, pointId);
  const occasion = { pointId, generation, now, stored };
  const confirmed = confirmedResult(checker, path, repository, occasion);
  if (confirmed && !ca.result && hasInvalid(confirmed.counts))
    logFindings(checker, findings.errorsOf(pointId, FINDINGS_LOGGED));
  ca.result = confirmed ?? (await readAfresh(checker, path, repository, occasion));
  ca.generation = generation;
  return ca.result;
}

async function readAfresh(
  checker: Checker,
  path: CaPath,
  repository: Repository,
  occasion: Occasion,
): Promise<PointResult> {
  const { pointId, generation, now, stored } = occasion;
  const { store } = checker;
  const { ca, certificate } = path;
  const before = ca.result;
  const expenses = new Expenses(path, now);
  const reading = await readFetched(checker, path, repository, occasion, expenses).catch(
    (error: unknown): Reading => {
      // A mistake of ours that one CA provokes must not fail every refresh. A full disk must.
      if (!(error instanceof RangeError || error instanceof TypeError)) throw error;
      const failure = refusedFetch(certificate, ["ca.read-failed", error.message], now);
      return { processed: processPoint(path, undefined, now), isNew: false, failure };
    },
  );
  const { processed, isNew, failure } = reading;

  const explained = failure && explainFailure(certificate, failure.findings, processed);
  const findings = explained
    ? [...processed.findings, ...failure.findings, explained.outcome]
    : processed.findings;
  store.findings.replace(pointId, findings);
  if (!before || before.reason !== explained?.reason || isNew) {
    const news = explained
      ? [explained.outcome]
      : findings.filter(({ severity }) => severity === "error");
    logFindings(checker, news);
  }
  const charge = expenses.settle(processed, failure !== undefined);
  if (isNew && ca.budget.delegated) store.points.setCostly(pointId, charge.excess > 0);

  const children = childrenOf(path, processed.certificates, (before ?? stored?.result)?.children);
  if (before) releaseDropped(before.children, children);

  const stateAfterFailure = processed.inForce ? "lastGood" : "failed";
  const result = pointResult(processed.contents, {
    pointId,
    state: failure ? stateAfterFailure : "current",
    reason: explained?.reason,
    failedUri: explained?.failedUri,
    expires: processed.expires,
    earlyCrl: processed.earlyCrl,
    children,
    certificate,
    readAt: now,
    changesAt: Math.min(processed.changesAt, failure?.changesAt ?? Infinity),
    rejectedResults: failure?.rejectedResults,
  });
  storeResult(checker, path, { result, generation, bill: processed });
  return result;
}
