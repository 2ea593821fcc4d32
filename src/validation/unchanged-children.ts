/** A registry reissues a manifest of many thousand CA certificates for each one that changes. The others need no new verdict. */

import type { CaPath, PointResult } from "../incremental/ca.js";
import { unpackManifest } from "../incremental/manifest-facts.js";
import type { SummaryOf } from "../objects/summary.js";
import type { StoredPoint } from "../store/points.js";
import { type CaCertificate, interchangeable } from "./ca-certificate.js";
import { summaryOf } from "./summaries.js";

export interface EarlierReading {
  lastGood?: StoredPoint | undefined;
  result?: PointResult | undefined;
}

function crlUriOf({ entries, manifest }: StoredPoint): string | undefined {
  const entry = entries.get(manifest);
  return entry && summaryOf<SummaryOf<"manifest">>(entry).certificate?.crlUri;
}

/**
 * By file name, the ordinary certificates of the earlier result for which nothing has changed that
 * verify.ts and verdicts.ts look at. `revoked` is from the CRL of `point`.
 */
export function unchangedChildren(
  { certificate: issuer }: CaPath,
  point: StoredPoint,
  { lastGood, result }: EarlierReading,
  { revoked, now }: { revoked: ReadonlySet<string> | undefined; now: number },
): Map<string, CaCertificate> {
  const unchanged = new Map<string, CaCertificate>();
  if (!result || result.children.length === 0 || !lastGood || !revoked) return unchanged;
  const sameIssuer = interchangeable(result.certificate, issuer);
  const isOfLastGood =
    unpackManifest(result.manifest).hash === lastGood.entries.get(lastGood.manifest)?.hash;
  if (!sameIssuer || !isOfLastGood || crlUriOf(lastGood) !== crlUriOf(point)) return unchanged;

  for (const { certificate } of result.children) {
    const { uri, serial, notBefore, notAfter, isOrdinary, rsyncUris } = certificate;
    const name = uri.slice(point.directory.length);
    const entry = point.entries.get(name);
    const sameFile = entry !== undefined && entry === lastGood.entries.get(name);
    const stillValid = now >= notBefore && now <= notAfter && !revoked.has(serial ?? "");
    if (isOrdinary && !rsyncUris && sameFile && stillValid) unchanged.set(name, certificate);
  }
  return unchanged;
}
