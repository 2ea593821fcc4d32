import { finding } from "../findings.js";
import type { StoredFinding } from "../store/findings.js";
import type { ReachedCa } from "./ca.js";

/** Warns of an AS that has both a valid and a rejected FC object: some of its intents are missing. */
export function partlyRejectedFcs(reached: readonly ReachedCa[]): StoredFinding[] {
  const rejected = reached
    .flatMap(({ record }) => record.rejected)
    .flatMap(({ type, uri, asn }) => (type === "fc" && asn !== undefined ? { uri, asn } : []));
  if (rejected.length === 0) return [];
  const valid = reached.flatMap(({ record }) => record.objects).filter((it) => it.type === "fc");
  const validUris = new Set(valid.map(({ uri }) => uri));
  const validAsns = new Set(valid.map(({ content }) => content.asn));
  return rejected
    .filter(({ uri, asn }) => validAsns.has(asn) && !validUris.has(uri))
    .map(({ uri, asn }) => ({
      ...finding("fc.partly-rejected", uri, `AS${asn}`),
      about: { asns: [asn, asn] },
    }));
}
