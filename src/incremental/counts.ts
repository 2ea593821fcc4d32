/** How many objects of each type a publication point has. */
import type { ObjectType } from "../objects/check.js";
import { validatedTypes } from "../objects/validated-types.js";

const PASSED_OVER = 2 * validatedTypes.length;

/** The valid and the invalid objects of each validated type, in turn; then those passed over. */
export type ObjectCounts = number[];

export function newCounts(): ObjectCounts {
  return new Array<number>(PASSED_OVER + 1).fill(0);
}

const SHARED_COUNTS = 4096;
const shared = new Map<string, ObjectCounts>();

/** An equal list that other points have too. Most points have one of a few hundred. */
export function sharedCounts(counts: ObjectCounts): ObjectCounts {
  const key = counts.join();
  const known = shared.get(key);
  if (!known && shared.size < SHARED_COUNTS) shared.set(key, counts);
  return known ?? counts;
}

export function countObject(counts: ObjectCounts, type: ObjectType, valid: boolean): void {
  const index = validatedTypes.indexOf(type);
  const at = index < 0 ? PASSED_OVER : 2 * index + (valid ? 0 : 1);
  counts[at] = (counts[at] ?? 0) + 1;
}

export function addCounts(total: ObjectCounts, counts: ObjectCounts, sign: 1 | -1): void {
  for (let at = 0; at <= PASSED_OVER; at++) total[at] = (total[at] ?? 0) + sign * (counts[at] ?? 0);
}

export function describeCounts(counts: ObjectCounts): {
  objects: Record<string, { valid: number; invalid: number }>;
  passedOver: number;
} {
  const byType = validatedTypes.map((type, index) => {
    return [type, { valid: counts[2 * index] ?? 0, invalid: counts[2 * index + 1] ?? 0 }];
  });
  return { objects: Object.fromEntries(byType), passedOver: counts[PASSED_OVER] ?? 0 };
}
