/**
 * Payloads among the stored table's parts: one part has them whole, as they once were, and two more
 * have a patch from there. Writing the global table takes longer than validating a delta.
 */
import { DamageError } from "../base/errors.js";
import { release } from "../base/transfer.js";
import { decodePayloads, encodePayloads } from "../payloads/codec.js";
import { applyPatch, asnsThatDiffer, patchTo } from "../payloads/patch.js";
import type { Payloads } from "../payloads/payloads.js";
import { countVrps } from "../payloads/vrp-table.js";
import type { ServedChange } from "../store/served.js";

/** A patch is written again with each table, so once it has this share of the VRPs, they are written whole. */
const LARGEST_PATCH = 1 / 8;

/** What the database holds under one name. */
export interface PatchedPart {
  payloads: Payloads;
  /** Nothing while there is no patch. */
  patchedAsns: ReadonlySet<number> | undefined;
}

const patchPart = (name: string): string => `${name} patch`;
/** A list in JSON. */
const asnsPart = (name: string): string => `${name} patched ASes`;

function readAsns(bytes: Buffer): Set<number> {
  try {
    const asns: unknown = JSON.parse(bytes.toString());
    if (Array.isArray(asns) && asns.every(Number.isInteger)) return new Set<number>(asns);
  } catch {
    // It is reported below, like a list of something else.
  }
  throw new DamageError("the stored table's list of patched ASes is unreadable");
}

/** `part` throws if there is none of that name. A patched part can be read only once. */
export function readPatchedPart(
  name: string,
  isPatched: boolean,
  part: (name: string) => Buffer,
): PatchedPart {
  const whole = decodePayloads(part(name));
  if (!isPatched) return { payloads: whole, patchedAsns: undefined };
  const asns = readAsns(part(asnsPart(name)));
  const patch = { asns, payloads: decodePayloads(part(patchPart(name))) };
  const payloads = applyPatch(whole, patch);
  if (payloads.vrps !== whole.vrps) release([part(name)]);
  return { payloads, patchedAsns: asns };
}

/** Adds to `change` what it takes to store these payloads, and gives what the database then holds. */
export function writePatchedPart(
  change: ServedChange,
  name: string,
  payloads: Payloads,
  stored: PatchedPart | undefined,
): PatchedPart {
  if (stored?.payloads === payloads) {
    change.keep.push(name, ...(stored.patchedAsns ? [patchPart(name), asnsPart(name)] : []));
    return stored;
  }
  if (stored) {
    const [before, after] = [stored.payloads.vrps, payloads.vrps];
    const asns = new Set([...(stored.patchedAsns ?? []), ...asnsThatDiffer(before, after)]);
    const patch = patchTo(payloads, asns);
    if (asns.size + countVrps(patch.payloads.vrps) < LARGEST_PATCH * countVrps(after)) {
      change.keep.push(name);
      change.put.set(patchPart(name), encodePayloads(patch.payloads));
      change.put.set(asnsPart(name), new TextEncoder().encode(JSON.stringify([...asns])));
      return { payloads, patchedAsns: asns };
    }
  }
  change.put.set(name, encodePayloads(payloads));
  return { payloads, patchedAsns: undefined };
}
