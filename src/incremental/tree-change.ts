import type { ReachedCa } from "./ca.js";

/** How one pass differs from the one before. A CA with a new record, certificate or expiry, is in both lists. */
export interface TreeChange {
  gone: readonly ReachedCa[];
  come: readonly ReachedCa[];
}

/** Undefined if there is none. */
export function treeChange(
  before: readonly ReachedCa[],
  after: readonly ReachedCa[],
): TreeChange | undefined {
  const unmatched = new Map(before.map((reached) => [reached.record, reached]));
  const come: ReachedCa[] = [];
  for (const reached of after) {
    const old = unmatched.get(reached.record);
    const isSame =
      old?.certificate === reached.certificate && old.chainExpires === reached.chainExpires;
    if (isSame) unmatched.delete(reached.record);
    else come.push(reached);
  }
  if (unmatched.size + come.length === 0) return undefined;
  return { gone: [...unmatched.values()], come };
}
