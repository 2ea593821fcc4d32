import { routerKeysOf } from "../delta.js";
import type { Snapshot } from "../snapshot.js";
import { each, eachRoa, jsonText, Records } from "./text.js";

/** The table as assertions. A list that older readers refuse appears only if it has entries. */
export function slurm(snapshot: Snapshot): Iterable<string> {
  const { vrps, aspas, commitments } = snapshot;
  const none = new Records([]);
  const aspaAssertions = new Records(
    each(aspas.values(), (it) => ({ customerAsn: it.asn, providerAsns: it.providers })),
  );
  const fcAssertions = new Records(
    each(commitments.values(), ({ asn, intents }) => ({ asn, intents })),
  );
  return jsonText({
    slurmVersion: aspas.size > 0 ? 2 : 1,
    validationOutputFilters: {
      prefixFilters: none,
      bgpsecFilters: none,
      aspaFilters: aspas.size > 0 ? none : undefined,
    },
    locallyAddedAssertions: {
      prefixAssertions: new Records(
        eachRoa(vrps, ({ asn, maxLength, ta }, prefix) => {
          return { asn, prefix, maxPrefixLength: maxLength, comment: ta };
        }),
      ),
      bgpsecAssertions: new Records(
        each(routerKeysOf(snapshot), ({ asn, ski, pubkey, ta }) => ({
          asn,
          SKI: Buffer.from(ski, "hex").toString("base64url"),
          routerPublicKey: Buffer.from(pubkey, "base64").toString("base64url"),
          comment: ta,
        })),
      ),
      aspaAssertions: aspas.size > 0 ? aspaAssertions : undefined,
      fcAssertions: commitments.size > 0 ? fcAssertions : undefined,
    },
  });
}
