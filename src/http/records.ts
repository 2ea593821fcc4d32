/** Payloads as the API shows them. */
import type { Static } from "typebox";
import type { Aspa, Commitment, RouterKey } from "../payloads/payloads.js";
import type { Vrp } from "../payloads/vrp-table.js";
import { formatPrefix } from "../resources/prefix.js";
import { NEVER } from "../time.js";
import type * as schemas from "./schemas/payloads.js";

export function expiryRecord(expires: number): number | null {
  return expires >= NEVER ? null : expires;
}

function sourced(from: RouterKey | Aspa | Commitment): {
  expires: number | null;
  sources: string[];
} {
  return { expires: expiryRecord(from.expires), sources: [...from.sources] };
}

export function vrpRecord({
  asn,
  prefix,
  maxLength,
  ta,
  expires,
}: Vrp): Static<typeof schemas.Vrp> {
  return { asn, prefix: formatPrefix(prefix), maxLength, ta, expires: expiryRecord(expires) };
}

export function routerKeyRecord(key: RouterKey): Static<typeof schemas.RouterKey> {
  return { asn: key.asn, ski: key.ski, pubkey: key.pubkey, ta: key.ta, ...sourced(key) };
}

export function aspaRecord(aspa: Aspa): Static<typeof schemas.Aspa> {
  return { asn: aspa.asn, providers: [...aspa.providers], ...sourced(aspa) };
}

export function commitmentRecord(commitment: Commitment): Static<typeof schemas.Commitment> {
  const intents = commitment.intents.map((intent) => ({
    previousASes: [...intent.previousASes],
    nexthopASes: [...intent.nexthopASes],
    originASes: [...intent.originASes],
  }));
  return { asn: commitment.asn, intents, ...sourced(commitment) };
}
