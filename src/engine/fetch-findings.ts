import { appendTo } from "../collections.js";
import type { Finding } from "../findings.js";
import { eachRange, uniteRanges } from "../resources/range-lists.js";
import { normalRepositoryUri, repositoryOf, rsyncModule } from "../resources/uri.js";
import type { StoredFinding } from "../store/findings.js";
import type { CaCertificate, ReachedCa } from "../validation/ca.js";

/** Gives each finding on a repository the resources of the CAs that publish there. */
export function withResources(
  findings: readonly Finding[],
  reached: readonly ReachedCa[],
): StoredFinding[] {
  if (findings.length === 0) return [];
  const publishers = new Map<string, CaCertificate[]>();
  for (const { certificate, issuer } of reached) {
    const { content } = certificate;
    const repository = repositoryOf(content);
    // An issuer's resources include those of all below it.
    if (issuer && repositoryOf(issuer.certificate.content) === repository) continue;
    for (const uri of new Set([normalRepositoryUri(repository), rsyncModule(content.directory)]))
      appendTo(publishers, uri, certificate);
  }
  return findings.map((found) => {
    const ranges = (publishers.get(found.uri) ?? []).flatMap((it) => [...eachRange(it.resources)]);
    return { ...found, about: uniteRanges(ranges) };
  });
}
