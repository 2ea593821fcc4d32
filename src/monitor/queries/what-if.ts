/** How the live routes would fare under another table. Nothing is changed. */
import { InputError } from "../../base/errors.js";
import { deltaBetween } from "../../payloads/delta.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { localAsOf } from "../../verify/viewpoint.js";
import { ChangeList } from "../judging/change-list.js";
import { judgeSignatures, viewRoute } from "../judging/judge.js";
import { rejudge, routesSignedBy, touchedBy } from "../judging/rejudge.js";
import type { ChangedRoute, WhatIf, WhatIfListing } from "../reports.js";
import type { Ribs } from "../rib/ribs.js";
import { isPending, SIGNATURE_CHECKS } from "../rib/states.js";
import { liveVerdict } from "./verdict.js";

/** The longest that signatures are verified for one question. No BMP message is read meanwhile. */
const SIGNATURE_MILLISECONDS = 10_000;

export function whatIf(
  ribs: Ribs,
  served: Snapshot,
  proposed: Snapshot,
  listing: WhatIfListing,
): WhatIf {
  const { store } = ribs;
  const touched = touchedBy(deltaBetween(served, proposed));
  const list = new ChangeList<ChangedRoute>(listing.limit, listing.others);
  const queued =
    touched.keyAses.size === 0
      ? []
      : [...store.signatures.keys()].filter((route) => isPending(store.statesOf(route)));
  /** The routes whose signatures must be verified, with their other states under `proposed`. */
  const signed = new Map(
    [...routesSignedBy(store, touched.keyAses), ...queued].map((route) => [
      route,
      store.statesOf(route),
    ]),
  );
  rejudge(ribs, proposed, touched, (route, after) => {
    if (signed.has(route)) signed.set(route, after);
    else list.add(store.statesOf(route), after, () => ribs.describe(route, after, proposed));
  });
  const deadline = performance.now() + SIGNATURE_MILLISECONDS;
  for (const [route, otherStates] of signed) {
    if (performance.now() > deadline)
      throw new InputError(
        `it touches the keys of ${signed.size} signed routes, which take too long to verify; ask about fewer ASes`,
      );
    const viewed = viewRoute(ribs, route);
    let before = store.statesOf(route);
    if (isPending(before)) before |= judgeSignatures(viewed, served).states;
    const verified = judgeSignatures(viewed, proposed);
    const after = (otherStates & ~SIGNATURE_CHECKS) | verified.states;
    list.add(before, after, () => ribs.describe(route, after, proposed, { verified }));
  }
  const { route } = listing;
  return {
    ...list.counts,
    routes: list.routes,
    ...(route && { route: liveVerdict(ribs, proposed, route) }),
  };
}

/** A warning if no route starts in one of our ASes: those of the networks, or else of the routers. */
export function unseenOwnRoutes(
  { store: { paths }, all, viewpoints }: Ribs,
  watched: readonly number[],
): string[] {
  const local = [...all.values()].flatMap(({ owner }) => localAsOf(owner, viewpoints.policy) ?? []);
  const own = new Set(watched.length > 0 ? watched : local);
  for (let path = 1; path < paths.end; path++)
    if (paths.routesOf(path) > 0 && own.has(paths.originOf(path) ?? 0)) return [];
  const [first] = own;
  if (first === undefined) return [];
  const whose = own.size === 1 ? `AS${first}` : "any of your ASes";
  return [
    `none of your own routes has been seen, since none starts in ${whose}, so this cannot tell whether they would break`,
  ];
}
