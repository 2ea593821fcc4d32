/** The payloads that would be left if some publication points ran out. */

import { type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { manifestUri } from "../../incremental/certificate.js";
import { noPayloads, type Payloads } from "../../payloads/payloads.js";
import { normalUri } from "../../resources/uri.js";
import { collect } from "../collect/collect.js";
import { failedIn, filterFor } from "../collect/vrp-policy.js";
import type { VrpPolicy } from "../settings/options.js";

/** By its manifest, its CA certificate, its RRDP repository, or a directory that holds its own. */
export function isNamedBy(uri: string, { certificate }: ReachedCa): boolean {
  const { directory, notify } = certificate.content;
  return (
    uri === manifestUri(certificate) ||
    uri === certificate.uri ||
    uri === notify ||
    directory.startsWith(uri.endsWith("/") ? uri : `${uri}/`)
  );
}

/** `points` counts those that would go, with all below them. */
export function payloadsWithout(
  reached: readonly ReachedCa[],
  given: string,
  policy: VrpPolicy,
): { payloads: Payloads; points: number } {
  const uri = normalUri(given);
  const left = reached.filter((path) => !withAncestors(path).some((it) => isNamedBy(uri, it)));
  const points = reached.length - left.length;
  if (points === 0) return { payloads: noPayloads, points };
  const gone = reached.filter((it) => isNamedBy(uri, it));
  const filter = filterFor(policy, [...failedIn(left), ...gone]);
  return { payloads: collect(left, { filter }), points };
}
