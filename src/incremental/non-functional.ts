/** CAs that give nothing, and since when. Those that have long been so are fetched less often. */
import { limits } from "../limits.js";
import { repositoryOf } from "../resources/uri.js";
import type { FindingStore } from "../store/findings.js";
import type { CaPath, ReachedCa } from "./ca.js";
import { manifestUri } from "./certificate.js";
import type { NonFunctionalCa } from "./non-functional-ca.js";

/** A trust anchor and its children are never given up on. */
function isDormant({ budget }: CaPath, since: number | null | undefined, now: number): boolean {
  return budget.depth > 1 && now - (since ?? now) >= limits.dormantAfterSeconds;
}

/** A CA is known by its place in the tree, since any CA can name another's key or manifest. */
export function dormancy(findings: FindingStore, now: number): (path: CaPath) => boolean {
  const since = new Map(findings.failedPoints());
  return (path) => isDormant(path, since.get(path.ca.pointId), now);
}

/** The longest dead first. */
export function nonFunctionalCas(
  reached: readonly ReachedCa[],
  findings: FindingStore,
  now: number,
): NonFunctionalCa[] {
  const sinceByPoint = new Map(findings.failedPoints());
  return reached
    .filter(({ record }) => record.state === "failed")
    .map((path) => {
      const { ca, certificate, record, trustAnchor } = path;
      const since = sinceByPoint.get(ca.pointId) ?? null;
      return {
        uri: certificate.uri,
        ski: certificate.content.ski.toUpperCase(),
        trustAnchor,
        manifest: manifestUri(certificate),
        repository: repositoryOf(certificate.content),
        reason: record.reason ?? "it is not usable",
        since,
        dormant: isDormant(path, since, now),
      };
    })
    .sort((a, b) => (a.since ?? 0) - (b.since ?? 0) || (a.uri < b.uri ? -1 : 1));
}
