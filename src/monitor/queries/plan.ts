/** All that the monitor knows of one AS, as evidence for its drafts and its ROA plan. */
import type { Snapshot } from "../../payloads/snapshot.js";
import { parsePrefix } from "../../resources/prefix.js";
import { originOf } from "../../verify/origin.js";
import { type Role, routeOf } from "../../verify/route.js";
import { Announcements } from "../../verify/suggest/announcements.js";
import type { SeenPath } from "../../verify/suggest/evidence.js";
import { type Suggestion, suggest } from "../../verify/suggest/index.js";
import { planRoas } from "../../verify/suggest/roas.js";
import { viewPath } from "../judging/judge.js";
import type { LiveRoute, PeerReport } from "../reports.js";
import type { Ribs } from "../rib/ribs.js";
import { isFailing, maskOf } from "../rib/states.js";
import { seenPaths } from "./seen-paths.js";

interface Sources {
  ribs: Ribs;
  /** Undefined while there is no table. */
  snapshot: Snapshot | undefined;
  peers: readonly PeerReport[];
  /** Routes with the AS on their path that have gone, from the route history. */
  past: readonly LiveRoute[];
}

/** The AS's own routes, and all others for the same prefixes or within them. */
function addLiveRoutes(asn: number, ribs: Ribs, announcements: Announcements): void {
  const { store, viewpoints } = ribs;
  const visited = { 4: new Set<number>(), 6: new Set<number>() };
  for (let own = 1; own < store.end; own++) {
    if (store.pathOf(own) === 0 || store.paths.originOf(store.pathOf(own)) !== asn) continue;
    const tree = store.treeOf(own);
    if (visited[tree.family].has(store.nodeOf(own)) || store.prefixOf(own).length === 0) continue;
    tree.eachWithin(store.prefixOf(own), (node) => {
      const first = visited[tree.family].has(node) ? 0 : tree.firstRoute(node);
      visited[tree.family].add(node);
      for (let route = first; route !== 0; route = store.nextOf(route)) {
        if (ribs.ribOf(route).owner.rib === "out-pre-policy") continue;
        announcements.add(
          tree.prefixOf(node),
          viewPath(store.paths, viewpoints, store.pathOf(route)),
          {
            failsPath: isFailing(store.statesOf(route) & ~maskOf("origin")),
            isRejected: ribs.accepted(route) === false,
          },
        );
      }
      return true;
    });
  }
}

/** For one of our own ASes: its neighbours, also those whose sessions are down or carry no route. */
function sessionsOf(
  asn: number,
  { ribs, peers }: Sources,
): Map<number, Role | undefined> | undefined {
  const { session, roles } = ribs.viewpoints.policy;
  const own = peers.filter(({ localAs }) => localAs === asn);
  if (own.length === 0 && session.localAs !== asn) return undefined;
  const sessions = new Map<number, Role | undefined>();
  for (const peer of own) sessions.set(peer.asn, peer.role ?? sessions.get(peer.asn));
  for (const [neighbor, role] of roles) sessions.set(neighbor, role);
  // The paths show whether a route server that sends routes is a hop.
  for (const peer of own)
    if (peer.role === "route-server" && peer.routes > 0) sessions.delete(peer.asn);
  return sessions;
}

/** With `roasAlone`, an AS that no route shows a neighbour of is no error. */
export function planFor(asn: number, sources: Sources, roasAlone: boolean): Suggestion {
  const { ribs, snapshot } = sources;
  const announcements = new Announcements(asn);
  if (snapshot) addLiveRoutes(asn, ribs, announcements);
  const session = { ...ribs.viewpoints.policy.session, localAs: undefined };
  const pastPaths = new Map<string, SeenPath>();
  for (const { prefix, asPath, failures, rib, accepted } of sources.past) {
    if (failures.length > 0 || accepted === false || rib === "out-pre-policy") continue;
    const route = routeOf(
      { prefix: undefined, asPath, fcAttribute: undefined, sharesUpdate: false },
      session,
    );
    if (originOf(route) === asn) announcements.add(parsePrefix(prefix), route, { isPast: true });
    pastPaths.set(JSON.stringify(asPath), { route, routes: 0, failing: 0 });
  }
  const live = seenPaths(ribs);
  const paths = {
    *[Symbol.iterator](): Iterator<SeenPath> {
      yield* live;
      yield* pastPaths.values();
    },
  };
  const draft = suggest(asn, paths, {
    published: snapshot,
    sessions: sessionsOf(asn, sources),
    mayBeEmpty: roasAlone,
  });
  return { ...draft, roas: snapshot ? planRoas(asn, announcements.all, snapshot.vrps) : null };
}
