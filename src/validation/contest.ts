/**
 * Any CA can certify another's key and point at its manifest. Refusing the later certificate would
 * let an impostor displace the owner, and following them all would let one multiply our work. So
 * the best few are followed, each on its own path, judged by the one thing that an impostor cannot
 * copy: holding the resources that the point's objects use.
 */
import { type Claims, firstNotHeld } from "../resources/holdings.js";
import type { PointStore } from "../store/points.js";
import type { Point } from "./point.js";
import { summaryOf } from "./results.js";

const RIVALS_FOLLOWED = 4;
const OBJECTS_SAMPLED = 64;

/** `first` is the claimant that has been read already. */
export function settleContest(
  store: PointStore,
  first: Point,
  rivals: Point[],
): { winners: Point[]; losers: Point[] } {
  if (rivals.length <= RIVALS_FOLLOWED) return { winners: rivals, losers: [] };
  const entries = [...(store.load(first.id)?.entries.values() ?? [])];
  const step = Math.ceil(entries.length / OBJECTS_SAMPLED);
  const sample: Claims[] = entries
    .filter((_, index) => index % step === 0)
    .map((entry) => summaryOf(entry).certificate?.claims ?? {});
  const ranked = rivals
    .map((point) => ({
      point,
      misses: sample.filter((claims) => firstNotHeld(claims, point.holdings)).length,
    }))
    .sort(
      (a, b) =>
        a.misses - b.misses ||
        a.point.depth - b.point.depth ||
        (a.point.uri < b.point.uri ? -1 : 1),
    )
    .map(({ point }) => point);
  return { winners: ranked.slice(0, RIVALS_FOLLOWED), losers: ranked.slice(RIVALS_FOLLOWED) };
}
