/** One live route's verdicts in full, judged as its states were. */
import type { Snapshot } from "../../payloads/snapshot.js";
import { parsePrefix } from "../../resources/prefix.js";
import { verifyBgpsec } from "../../verify/bgpsec/index.js";
import { verifyFcbgp } from "../../verify/fcbgp/index.js";
import { judgeRoute } from "../../verify/index.js";
import { viewRoute } from "../judging/judge.js";
import type { LiveVerdict } from "../reports.js";
import type { Ribs } from "../rib/ribs.js";
import { routeId } from "../route-id.js";

/** Null if no RIB holds the route now. */
export function liveVerdict(ribs: Ribs, snapshot: Snapshot, id: string): LiveVerdict | null {
  const { store } = ribs;
  const prefix = parsePrefix(id.split(",", 1)[0]!);
  const tree = store.trees[prefix.family];
  const node = tree.find(prefix);
  for (let row = node && tree.firstRoute(node); row !== 0; row = store.nextOf(row)) {
    const described = ribs.describe(row, store.statesOf(row), snapshot, { failures: [] });
    if (routeId(described) !== id) continue;
    const { route, signed, secured } = viewRoute(ribs, row);
    const verdict = {
      ...judgeRoute({ ...route, fcAttribute: undefined, bgpsec: undefined }, snapshot),
      fcbgp: verifyFcbgp(signed, snapshot.routerKeys),
      bgpsec: verifyBgpsec(secured, snapshot.routerKeys),
    };
    return { asPath: described.asPath, receiver: route.receiver ?? null, verdict };
  }
  return null;
}
