/**
 * Payloads as a change to earlier ones, so that a refresh need not sort, or store, a million VRPs again.
 * A patch goes by whole ASes. One CA's withdrawal does not remove a VRP that another still gives.
 */
import type { Payloads } from "./payloads.js";
import { uniteVrps } from "./vrp-sets.js";
import {
  addressWords,
  asnAt,
  compareRows,
  families,
  filterVrps,
  rowWords,
  type VrpTable,
  withoutUnusedNames,
} from "./vrp-table.js";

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

/** The patch that replaces these ASes' VRPs with those in `payloads`. */
export function patchTo(payloads: Payloads, asns: ReadonlySet<number>): PayloadPatch {
  const { vrps } = payloads;
  const ofAsns = filterVrps(vrps, (family, at) => asns.has(asnAt(family, vrps[family], at)));
  return { asns, payloads: { ...payloads, vrps: ofAsns } };
}

/** The ASes whose VRPs differ in any way, if only in expiry or trust anchor. */
export function asnsThatDiffer(a: VrpTable, b: VrpTable): Set<number> {
  const asns = new Set<number>();
  const indexInB = a.trustAnchors.map((name) => b.trustAnchors.indexOf(name));
  for (const family of families) {
    const [left, right] = [a[family], b[family]];
    if (left === right) continue;
    const [step, width] = [rowWords(family), addressWords(family)];
    for (let i = 0, j = 0; i < left.length || j < right.length; ) {
      const order =
        i === left.length ? 1 : j === right.length ? -1 : compareRows(family, left, i, right, j);
      const isSame =
        order === 0 &&
        left[i + step - 1] === right[j + step - 1] &&
        indexInB[left[i + width]! & 0xffff] === (right[j + width]! & 0xffff);
      if (!isSame) asns.add(order <= 0 ? asnAt(family, left, i) : asnAt(family, right, j));
      if (order <= 0) i += step;
      if (order >= 0) j += step;
    }
  }
  return asns;
}
