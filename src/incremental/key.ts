/**
 * The one rule for reuse. A record follows from the rules and settings, the certificates from the trust
 * anchor down to its CA, the point's last good state, and the time. Its key has the digests of all but
 * the time, and it is used again only while that key is the same and the clock is inside its window.
 */
import { hash } from "node:crypto";
import type { CheckedState } from "../checking/checked-state.js";
import type { Finding } from "../findings.js";
import { objectLimit } from "../limits.js";
import { RULES_VERSION } from "../objects/summary.js";
import { version } from "../version.js";

/** Tens of thousands stay in memory. */
const DIGEST_BYTES = 18;

function digestOf(text: string): string {
  return hash("sha256", text, "buffer").toString("base64", 0, DIGEST_BYTES);
}

/** Stands above each trust anchor's certificate. */
export function rulesDigest(fcOids: readonly string[]): string {
  return digestOf(JSON.stringify([version, RULES_VERSION, fcOids, objectLimit.bytes]));
}

/** `terms` is all that validation is told of a certificate, and `above` the digest of its issuer's. */
export function chainDigest(above: string, terms: string): string {
  return digestOf(above + terms);
}

/** Of what a reading leaves in the database: the last good state, by its manifest, and the findings. */
export function storedDigest(
  state: CheckedState | undefined,
  findings: readonly Finding[],
): string {
  const lastGood = state && [state.point.basis, state.directory, state.hashOf(state.manifest)];
  return digestOf(JSON.stringify([lastGood, findings.map(({ uri, message }) => uri + message)]));
}

export interface Key {
  readonly chainDigest: string;
  readonly storedDigest: string;
}

/** What a record says of when it may be used again. */
export interface Keyed extends Key {
  /** Its window: from its making up to the first second at which time alone could change it. */
  readonly madeAt: number;
  readonly changesAt: number;
}

export function isReusable(record: Keyed, key: Key, now: number): boolean {
  const isSameKey =
    record.chainDigest === key.chainDigest && record.storedDigest === key.storedDigest;
  return isSameKey && record.madeAt <= now && now < record.changesAt;
}
