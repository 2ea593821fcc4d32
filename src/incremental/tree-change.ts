import type { ReachedCa } from "./ca.js";

/** How one pass differs from the one before. A CA with a new record, certificate or expiry, is in both lists. */
export interface TreeChange {
  gone: readonly ReachedCa[];
  come: readonly ReachedCa[];
}

function isSame(a: ReachedCa | undefined, b: ReachedCa): boolean {
  return (
    a?.record === b.record && a.certificate === b.certificate && a.chainExpires === b.chainExpires
  );
}

/** Undefined if there is none. */
export function treeChange(
  before: readonly ReachedCa[],
  after: readonly ReachedCa[],
): TreeChange | undefined {
  if (before.length === after.length && after.every((it, i) => isSame(before[i], it)))
    return undefined;
  const unmatched = new Map(before.map((reached) => [reached.record, reached]));
  const come: ReachedCa[] = [];
  for (const reached of after) {
    if (isSame(unmatched.get(reached.record), reached)) unmatched.delete(reached.record);
    else come.push(reached);
  }
  return unmatched.size + come.length === 0 ? undefined : { gone: [...unmatched.values()], come };
}
