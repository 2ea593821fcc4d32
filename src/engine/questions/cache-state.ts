/** The two states of a CCR that only the tree of CAs can give: manifests and trust anchors. */

import type { ReachedCa } from "../../incremental/ca.js";
import { manifestUri } from "../../incremental/certificate.js";
import { unpackManifest } from "../../incremental/manifest-facts.js";
import { Oid } from "../../objects/oids.js";
import type { CcrStates, ManifestInstance } from "../../payloads/ccr/ccr.js";
import { manifestState, mostRecentUpdate, trustAnchorState } from "../../payloads/ccr/write.js";

export interface TreeStates {
  states: CcrStates;
  mostRecentUpdate: number;
}

export function treeStates(reached: readonly ReachedCa[], now: number): TreeStates {
  const byHash = new Map<string, ManifestInstance>();
  for (const { certificate, record, chainExpires } of reached) {
    if (record.manifest === "" || chainExpires < now) continue;
    const { locations, ...facts } = unpackManifest(record.manifest);
    const children = record.children.filter((child) => child.notAfter >= now);
    // A key that is certified twice has one manifest, and may have other children under each.
    const others = byHash.get(facts.hash)?.subordinates ?? [];
    byHash.set(facts.hash, {
      ...facts,
      aki: certificate.content.ski,
      // Like rpki-client, this leaves out the RRDP URI that some such certificates have.
      locations: (locations ?? [manifestUri(certificate)]).map((uri) => [Oid.signedObject, uri]),
      subordinates: others.concat(children.map((child) => child.content.ski)),
    });
  }
  const manifests = [...byHash.values()];
  const anchors = reached.filter(({ issuer }) => !issuer).map((it) => it.certificate.content.ski);
  return {
    states: {
      mfts: manifestState(manifests),
      ...(anchors.length > 0 && { tas: trustAnchorState(anchors) }),
    },
    mostRecentUpdate: mostRecentUpdate(manifests),
  };
}
