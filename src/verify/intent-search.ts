/** Finds, among one AS's intents, the first that allows what the AS did with a route. */
import { appendTo } from "../base/collections.js";
import { includesAsn } from "../resources/asn.js";
import type { Intent } from "../resources/intent.js";

/** By list, the AS to look for. Undefined is the origin's previous hop, or an unknown receiver. */
export type Step = Record<keyof Intent, number | undefined>;

export const intentLists = ["previousASes", "nexthopASes", "originASes"] as const;

/** AS 0 stands for nobody, as in `previousASes: [0]`. */
function holds(list: readonly number[], asn: number | undefined): boolean {
  return asn === undefined || (asn !== 0 && includesAsn(list, asn));
}

function holdsOrigin({ originASes }: Intent, origin: number | undefined): boolean {
  return originASes.length === 0 || holds(originASes, origin);
}

function countFailures(intent: Intent, step: Step): number {
  const previous = holds(intent.previousASes, step.previousASes) ? 0 : 1;
  const nexthop = holds(intent.nexthopASes, step.nexthopASes) ? 0 : 1;
  return previous + nexthop + (holdsOrigin(intent, step.originASes) ? 0 : 1);
}

export function failedLists(intent: Intent, step: Step): (keyof Intent)[] {
  return intentLists.filter((list) =>
    list === "originASes" ? !holdsOrigin(intent, step[list]) : !holds(intent[list], step[list]),
  );
}

/** An AS may write an intent for each of thousands of neighbours. Past this many they are indexed. */
const FEW = 8;

/** For each AS, the positions of the intents that list it, ascending. */
type Index = Map<number, number[]>;
const indexes = new WeakMap<readonly Intent[], Partial<Record<keyof Intent, Index>>>();

function listing(intents: readonly Intent[], list: keyof Intent, asn: number): readonly number[] {
  if (!indexes.has(intents)) indexes.set(intents, {});
  const byList = indexes.get(intents)!;
  let index = byList[list];
  if (!index) {
    index = new Map();
    byList[list] = index;
    for (const [i, intent] of intents.entries()) {
      for (const listed of intent[list]) appendTo(index, listed, i);
    }
  }
  return index.get(asn) ?? [];
}

/** The intents that list the previous hop, and those that list the next, as far as each is known. */
function candidates(intents: readonly Intent[], step: Step): (readonly number[])[] {
  return (["previousASes", "nexthopASes"] as const)
    .filter((list) => step[list] !== undefined)
    .map((list) => listing(intents, list, step[list]!));
}

/** Gives -1 if there is none. */
export function findMatch(intents: readonly Intent[], step: Step): number {
  if (intents.length > FEW) {
    const [shortest] = candidates(intents, step).sort((a, b) => a.length - b.length);
    if (shortest) return shortest.find((i) => countFailures(intents[i]!, step) === 0) ?? -1;
  }
  for (let i = 0; i < intents.length; i++) if (countFailures(intents[i]!, step) === 0) return i;
  return -1;
}

/** When none matches: the first of those that fail in the fewest lists. */
export function findNearest(intents: readonly Intent[], step: Step): number {
  // An intent that fails in one list of three must list at least one of two known hops.
  const known = intents.length > FEW ? candidates(intents, step) : [];
  const close = known.flatMap(
    (list) => list.find((i) => countFailures(intents[i]!, step) === 1) ?? [],
  );
  if (known.length === 2 && close.length > 0) return Math.min(...close);
  const least = known.length === 2 ? 2 : 1;
  let [nearest, fewest] = [0, Infinity];
  for (let i = 0; i < intents.length && fewest > least; i++) {
    const failures = countFailures(intents[i]!, step);
    if (failures < fewest) [nearest, fewest] = [i, failures];
  }
  return nearest;
}
