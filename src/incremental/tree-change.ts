import type { ReachedCa } from "./ca.js";

/** How one pass differs from the one before. A CA with a new record, or a new expiry, is in both lists. */
export interface TreeChange {
  gone: readonly ReachedCa[];
  come: readonly ReachedCa[];
}

export function treeChange(before: readonly ReachedCa[], after: readonly ReachedCa[]): TreeChange {
  const unmatched = new Map(before.map((reached) => [reached.record, reached]));
  const come: ReachedCa[] = [];
  for (const reached of after) {
    const isSame = unmatched.get(reached.record)?.chainExpires === reached.chainExpires;
    if (isSame) unmatched.delete(reached.record);
    else come.push(reached);
  }
  return { gone: [...unmatched.values()], come };
}
