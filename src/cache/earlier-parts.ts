/**
 * Earlier releases stored the served table itself, and the validated payloads only while there were
 * local exceptions. Either could be an older whole with a patch. Such parts are read, and never written.
 */
import { DamageError } from "../base/errors.js";
import { decodePayloads } from "../payloads/codec.js";
import { applyPatch } from "../payloads/patch.js";
import type { Payloads } from "../payloads/payloads.js";

export const EARLIER_TABLE = "table";

function readAsns(bytes: Buffer): Set<number> {
  try {
    const asns: unknown = JSON.parse(bytes.toString());
    if (Array.isArray(asns) && asns.every(Number.isInteger)) return new Set<number>(asns);
  } catch {
    // It is reported below, like a list of something else.
  }
  throw new DamageError("the stored table's list of patched ASes is unreadable");
}

/** `part` throws if there is none of that name. */
export function readEarlierPart(
  name: string,
  patched: readonly string[],
  part: (name: string) => Buffer,
): Payloads {
  const whole = decodePayloads(part(name));
  if (!patched.includes(name)) return whole;
  const asns = readAsns(part(`${name} patched ASes`));
  return applyPatch(whole, { asns, payloads: decodePayloads(part(`${name} patch`)) });
}
