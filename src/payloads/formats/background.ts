/** What some formats say beyond the table itself. Only a cache knows it; without it they say less. */
import type { Family } from "../../resources/prefix.js";
import type { CcrHashes, CcrStates } from "../ccr/ccr.js";
import type { PayloadCounts } from "../payloads.js";

/** A valid object that gives a payload, or a SLURM file that asserts one. */
export type PayloadSource =
  | {
      uri: string;
      trustAnchor: string;
      notBefore: number;
      notAfter: number;
      /** The same, over all the certificates from the trust anchor down. */
      chainNotBefore: number;
      chainNotAfter: number;
      /** When the first manifest or CRL on that way runs out. */
      stale: number;
    }
  | { path: string };

export interface PayloadSources {
  /** By the word at which its row starts. */
  ofVrp(family: Family, at: number): PayloadSource[];
  ofRecord(record: { sources: readonly string[] }): PayloadSource[];
}

export interface TrustAnchorCounts {
  name: string;
  objects: Record<string, { valid: number }>;
  payloads: PayloadCounts;
}

export interface Background {
  ccrHashes?: CcrHashes;
  ccr?: { producedAt: number; states: CcrStates };
  sources?: PayloadSources;
  trustAnchors?: readonly TrustAnchorCounts[];
}
