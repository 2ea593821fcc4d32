/** Reads one publication point: what was fetched if that is whole, else its last good state (RFC 9286 §6.6). */
import { type Finding, finding } from "../findings.js";
import type { StoredFinding } from "../store/findings.js";
import type { Repository } from "../store/source.js";
import { formatTime } from "../time.js";
import { acquire } from "./acquire.js";
import { emptyHarvest, harvest } from "./harvest.js";
import { childrenFor, manifestUri, type Point } from "./point.js";
import { basisOf, type Checker, loadKept } from "./results.js";

/** Per point. All of them are stored. */
const FINDINGS_LOGGED = 10;

/** Whether reading the point again could give anything new. */
export function needsReading(
  { ca, stamp, outcome, readAt }: Point,
  repository: Repository,
  now: number,
): boolean {
  return (
    stamp !== repository.stamp(ca.directory) || !outcome || now >= outcome.changesAt || now < readAt
  );
}

/** Brings the point's outcome, children and stored findings up to date. */
export async function readPoint(
  checker: Checker,
  point: Point,
  repository: Repository,
  now: number,
): Promise<void> {
  const { points, findings: findingStore } = checker.store;
  const { ca } = point;
  point.id ||= points.reach(point.parent?.id ?? 0, point.key);
  const stamp = repository.stamp(ca.directory);
  const basis = basisOf(ca, checker.fcOids);
  const kept = await loadKept(checker, point.id, ca, basis);
  const files = repository.open(ca.directory);
  const fetched = await acquire({ checker, point, basis, files, kept, now });

  const failure = "findings" in fetched ? fetched : undefined;
  const chosen = "findings" in fetched ? kept : fetched;
  if (chosen && chosen !== kept) points.keep(point.id, chosen, kept);
  const { inForce, authorities, findings, expires, changesAt, roas, products, counts } = chosen
    ? harvest(point, chosen, now)
    : emptyHarvest();

  let reason: string | undefined;
  const stored: StoredFinding[] = findings;
  if (failure) {
    const uri = manifestUri(point);
    const causes: Finding[] = repository.refusal
      ? [finding(repository.refusal[0], uri, repository.refusal[1])]
      : failure.findings;
    const cause = causes.find(({ severity }) => severity === "error")!;
    reason = `${cause.uri}: ${cause.message}`;
    const verdict = inForce
      ? finding("point.last-good", uri, `until ${formatTime(expires)}; ${reason}`)
      : finding("point.unusable", uri, reason);
    stored.push(...causes, { ...verdict, about: point.holdings });
  }
  findingStore.replace(point.id, stored);
  if (!point.outcome || point.outcome.reason !== reason || chosen !== kept) {
    const errors = findings
      .filter(({ severity }) => severity === "error")
      .slice(0, FINDINGS_LOGGED);
    for (const { uri, code, message } of failure ? stored.slice(-1) : errors) {
      checker.logger.warn({ uri, code }, message);
    }
  }

  const state = !failure ? "current" : inForce ? "lastGood" : "failed";
  const nextChange = Math.min(changesAt, failure?.changesAt ?? Infinity);
  point.outcome = { state, reason, expires, changesAt: nextChange, roas, products, counts };
  point.children = childrenFor(point, authorities);
  point.spurned = failure?.spurned;
  point.stamp = stamp;
  point.readAt = now;
}
