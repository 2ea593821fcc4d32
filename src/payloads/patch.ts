/**
 * Payloads as a change to earlier ones, so that a refresh need not sort a million VRPs again.
 * A patch goes by whole ASes. One CA's withdrawal does not remove a VRP that another still gives.
 */
import type { Payloads } from "./payloads.js";
import { uniteVrps } from "./vrp-sets.js";
import { withoutUnusedNames } from "./vrp-table.js";

export interface PayloadPatch {
  /** The ASes whose VRPs are replaced. */
  asns: ReadonlySet<number>;
  /** All the VRPs that those now have, and all payloads of the other kinds. */
  payloads: Payloads;
}

export function applyPatch(before: Payloads, { asns, payloads }: PayloadPatch): Payloads {
  const vrps = asns.size === 0 ? before.vrps : uniteVrps(before.vrps, payloads.vrps, asns);
  return { ...payloads, vrps: withoutUnusedNames(vrps) };
}
