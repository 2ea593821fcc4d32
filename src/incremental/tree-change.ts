import type { ReachedCa } from "./ca.js";

/** How one pass differs from the one before. A CA with a new result, or a new expiry, is in both lists. */
export interface TreeChange {
  gone: readonly ReachedCa[];
  come: readonly ReachedCa[];
}

export function treeChange(before: readonly ReachedCa[], after: readonly ReachedCa[]): TreeChange {
  const unmatched = new Map(before.map((reached) => [reached.result, reached]));
  const come: ReachedCa[] = [];
  for (const reached of after) {
    const isSame = unmatched.get(reached.result)?.chainExpires === reached.chainExpires;
    if (isSame) unmatched.delete(reached.result);
    else come.push(reached);
  }
  return { gone: [...unmatched.values()], come };
}
