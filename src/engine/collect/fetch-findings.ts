/** Gives each finding on a repository the resources of the CAs that publish there. */
import { appendTo } from "../../base/collections.js";
import type { Finding } from "../../findings.js";
import type { ReachedCa } from "../../incremental/ca.js";
import { issuerOf } from "../../incremental/certificate.js";
import { eachRange, type Range, uniteRanges } from "../../resources/range-lists.js";
import {
  type CertificateResources,
  coarsen,
  type VerifiedResources,
} from "../../resources/ranges.js";
import { normalRepositoryUri, repositoryOf, rsyncModule } from "../../resources/uri.js";
import { RANGES_KEPT, type StoredFinding } from "../../store/findings.js";

/** Any number of CAs may inherit one long list, so no more than this is ever held at a time. */
const RANGES_AT_ONCE = 4096;

function roughUnion(all: readonly VerifiedResources[]): CertificateResources {
  const seen = new Set<unknown>();
  let ranges: Range[] = [];
  for (const resources of all) {
    const fresh = Object.entries(resources).filter(([, list]) => !seen.has(list));
    for (const [, list] of fresh) seen.add(list);
    ranges.push(...eachRange(coarsen(Object.fromEntries(fresh), RANGES_KEPT)));
    if (ranges.length > RANGES_AT_ONCE)
      ranges = [...eachRange(coarsen(uniteRanges(ranges), RANGES_KEPT))];
  }
  return uniteRanges(ranges);
}

export function withResources(
  findings: readonly Finding[],
  reached: readonly ReachedCa[],
): StoredFinding[] {
  if (findings.length === 0) return [];
  const publishers = new Map<string, VerifiedResources[]>();
  for (const path of reached) {
    const { certificate, issuer } = path;
    const { content } = certificate;
    const repository = repositoryOf(content);
    // An issuer's resources include those of all below it.
    if (issuer && repositoryOf(issuer.certificate.content) === repository) continue;
    for (const uri of new Set([normalRepositoryUri(repository), rsyncModule(content.directory)]))
      appendTo(publishers, uri, issuerOf(path).resources);
  }
  return findings.map((found) => ({
    ...found,
    about: roughUnion(publishers.get(found.uri) ?? []),
  }));
}
