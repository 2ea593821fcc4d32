/** The Canonical Cache Representation: all that a cache has found valid (draft-ietf-sidrops-rpki-ccr-11). */

export const CCR_CONTENT_TYPE = "1.2.840.113549.1.9.16.1.54";
export const SHA256 = "2.16.840.1.101.3.4.2.1";

/** In the order of their tags, from [1], and under the names that rpki-client's JSON has for them. */
export const stateNames = ["mfts", "vrps", "vaps", "tas", "brks"] as const;
export type StateName = (typeof stateNames)[number];

/** Each in base64. */
export type CcrHashes = Partial<Record<StateName, string>>;

/** One aspect of a cache's state. */
export interface CcrState {
  hash: string;
  encoding: Uint8Array;
}

export type CcrStates = Partial<Record<StateName, CcrState>>;

/** Its hash, key identifiers and number are in hex. */
export interface ManifestInstance {
  hash: string;
  size: number;
  aki: string;
  number: string;
  thisUpdate: number;
  locations: readonly (readonly [method: string, uri: string])[];
  subordinates: readonly string[];
}
