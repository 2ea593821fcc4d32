import { compareAsnLists, sortedAsns } from "./asn.js";

/** An AS passes routes from any previous AS to any next hop. No listed origin means any origin. */
export interface Intent {
  readonly previousASes: readonly number[];
  readonly nexthopASes: readonly number[];
  readonly originASes: readonly number[];
}

export function compareIntents(a: Intent, b: Intent): number {
  return (
    compareAsnLists(a.previousASes, b.previousASes) ||
    compareAsnLists(a.nexthopASes, b.nexthopASes) ||
    compareAsnLists(a.originASes, b.originASes)
  );
}

/** Sorted and free of repeats. Different intents are never merged: that would allow new paths. */
export function canonicalIntents(intents: readonly Intent[]): Intent[] {
  return intents
    .map((intent) => ({
      previousASes: sortedAsns(intent.previousASes),
      nexthopASes: sortedAsns(intent.nexthopASes),
      originASes: sortedAsns(intent.originASes),
    }))
    .sort(compareIntents)
    .filter((intent, i, all) => i === 0 || compareIntents(all[i - 1]!, intent) !== 0);
}

export function countIntentAsns(intents: readonly Intent[]): number {
  return intents.reduce(
    (sum, it) => sum + it.previousASes.length + it.nexthopASes.length + it.originASes.length,
    0,
  );
}

/** The usual export rules: an AS's own and its customers' routes go to all, the rest to customers only. */
export function usualIntents(customers: readonly number[], others: readonly number[]): Intent[] {
  const all = [...customers, ...others];
  const intents = [
    { previousASes: [0], nexthopASes: all, originASes: [] },
    { previousASes: customers, nexthopASes: all, originASes: [] },
    { previousASes: others, nexthopASes: customers, originASes: [] },
  ];
  return canonicalIntents(
    intents.filter((it) => it.previousASes.length > 0 && it.nexthopASes.length > 0),
  );
}
