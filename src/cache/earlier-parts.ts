/**
 * Earlier releases stored the served table itself, and the validated payloads only while there were
 * local exceptions. Either could be an older whole with a patch. Such parts are read, and never written.
 */
import { decodePayloads } from "../payloads/codec.js";
import { applyPatch } from "../payloads/patch.js";
import type { Payloads } from "../payloads/payloads.js";

export const EARLIER_TABLE = "table";

/** `part` throws if there is none of that name. */
export function readEarlierPart(
  name: string,
  patched: readonly string[],
  part: (name: string) => Buffer,
): Payloads {
  const whole = decodePayloads(part(name));
  if (!patched.includes(name)) return whole;
  const asns = new Set<number>(JSON.parse(part(`${name} patched ASes`).toString()));
  return applyPatch(whole, { asns, payloads: decodePayloads(part(`${name} patch`)) });
}
