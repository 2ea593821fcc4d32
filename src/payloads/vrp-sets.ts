/** Set operations on VRP tables, each one pass over the sorted rows. */
import type { Family } from "../resources/prefix.js";
import {
  addressWords,
  asnAt,
  compareRows,
  rowWords,
  usedPart,
  type VrpTable,
} from "./vrp-table.js";

function pickRows(rows: Uint32Array, starts: readonly number[], step: number): Uint32Array {
  const picked = new Uint32Array(starts.length * step);
  let used = 0;
  for (const at of starts) for (let k = 0; k < step; k++) picked[used++] = rows[at + k]!;
  return picked;
}

function unsharedRows(family: Family, a: Uint32Array, b: Uint32Array): [Uint32Array, Uint32Array] {
  if (a === b) return [new Uint32Array(), new Uint32Array()];
  if (a.length === 0 || b.length === 0) return [a, b];
  const step = rowWords(family);
  const onlyA: number[] = [];
  const onlyB: number[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const order = i === a.length ? 1 : j === b.length ? -1 : compareRows(family, a, i, b, j);
    if (order < 0) onlyA.push(i);
    if (order > 0) onlyB.push(j);
    if (order <= 0) i += step;
    if (order >= 0) j += step;
  }
  return [pickRows(a, onlyA, step), pickRows(b, onlyB, step)];
}

/** What only `a` holds, and what only `b` holds. Trust anchor and expiry do not count. */
export function unsharedVrps(a: VrpTable, b: VrpTable): [VrpTable, VrpTable] {
  const [a4, b4] = unsharedRows(4, a[4], b[4]);
  const [a6, b6] = unsharedRows(6, a[6], b[6]);
  return [
    { 4: a4, 6: a6, trustAnchors: a.trustAnchors },
    { 4: b4, 6: b6, trustAnchors: b.trustAnchors },
  ];
}

/** Of a VRP that both hold, the row from `b` is kept. `a`'s VRPs for the ASes in `leftOut` are dropped. */
export function uniteVrps(a: VrpTable, b: VrpTable, leftOut?: ReadonlySet<number>): VrpTable {
  const names = new Map(a.trustAnchors.map((name, index) => [name, index]));
  const trustAnchors = [...a.trustAnchors];
  const indexes = b.trustAnchors.map((name) => names.get(name) ?? trustAnchors.push(name) - 1);

  function unite(family: Family, left: Uint32Array, right: Uint32Array): Uint32Array {
    if (right.length === 0 && !leftOut) return left;
    const [step, width] = [rowWords(family), addressWords(family)];
    const rows = new Uint32Array(left.length + right.length);
    let used = 0;
    for (let i = 0, j = 0; i < left.length || j < right.length; ) {
      const order =
        i === left.length ? 1 : j === right.length ? -1 : compareRows(family, left, i, right, j);
      if (order >= 0) {
        for (let k = 0; k < step; k++) rows[used + k] = right[j + k]!;
        const word = right[j + width]!;
        rows[used + width] = (word & 0xffff_0000) | indexes[word & 0xffff]!;
        used += step;
        j += step;
      } else if (!leftOut?.has(asnAt(family, left, i))) {
        for (let k = 0; k < step; k++) rows[used++] = left[i + k]!;
      }
      if (order <= 0) i += step;
    }
    return usedPart(rows, used);
  }

  return { 4: unite(4, a[4], b[4]), 6: unite(6, a[6], b[6]), trustAnchors };
}
