/** CAs that give nothing, and since when. Those that have long been so are fetched less often. */
import { limits } from "../limits.js";
import { repositoryOf } from "../resources/uri.js";
import type { FindingStore } from "../store/findings.js";
import { manifestUri } from "../validation/ca-certificate.js";
import type { CaPath, ReachedCa } from "./ca.js";
import type { NonFunctionalCa } from "./non-functional-ca.js";

/** A trust anchor and its children are never given up on. */
function isDormant({ ca }: CaPath, since: number | null | undefined, now: number): boolean {
  return ca.budget.depth > 1 && now - (since ?? now) >= limits.dormantAfterSeconds;
}

/** A CA is known by its place in the tree, since any CA can name another's key or manifest. */
export function dormancy(findings: FindingStore, now: number): (path: CaPath) => boolean {
  const failed = findings.failedPoints();
  const keys = new Set(failed.map(({ key }) => key));
  const since = new Map(failed.map((it) => [`${it.parent} ${it.key}`, it.since]));
  return (path) =>
    keys.has(path.ca.key) &&
    isDormant(path, since.get(`${path.issuer?.result.pointId} ${path.ca.key}`), now);
}

/** The longest dead first. */
export function nonFunctionalCas(
  reached: readonly ReachedCa[],
  findings: FindingStore,
  now: number,
): NonFunctionalCa[] {
  const sinceByPoint = new Map(findings.failedPoints().map(({ id, since }) => [id, since]));
  return reached
    .filter(({ result }) => result.state === "failed")
    .map((path) => {
      const { ca, certificate, result } = path;
      const since = sinceByPoint.get(result.pointId) ?? null;
      return {
        uri: certificate.uri,
        ski: certificate.content.ski.toUpperCase(),
        trustAnchor: ca.trustAnchor,
        manifest: manifestUri(certificate),
        repository: repositoryOf(certificate.content),
        reason: result.reason ?? "it is not usable",
        since,
        dormant: isDormant(path, since, now),
      };
    })
    .sort((a, b) => (a.since ?? 0) - (b.since ?? 0) || (a.uri < b.uri ? -1 : 1));
}
