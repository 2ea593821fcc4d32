/** Which types of object a cache validates, and how many of each a publication point has. */
import type { ObjectType } from "../objects/check.js";

/** A file of any other type is held against its manifest's hash, counted, and passed over. */
const validated: Record<ObjectType, boolean> = {
  certificate: true,
  "router-certificate": true,
  crl: true,
  manifest: true,
  roa: true,
  aspa: true,
  fc: true,
  tak: true,
  ghostbusters: false,
  "prefix-list": false,
  checklist: false,
  "trust-anchor": false,
  unknown: false,
};

const validatedTypes = (Object.keys(validated) as ObjectType[]).filter(isValidatedType);
const PASSED_OVER = 2 * validatedTypes.length;

/** The valid and the invalid objects of each validated type, in turn; then those passed over. */
export type ObjectCounts = number[];

export function isValidatedType(type: ObjectType): boolean {
  return validated[type];
}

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

export function hasInvalid(counts: ObjectCounts): boolean {
  return counts.some((count, at) => at % 2 === 1 && count > 0);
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
