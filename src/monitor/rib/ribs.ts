/** The RIBs of all sources: whose routes they are, and how they are reported. */

import { InputError } from "../../base/errors.js";
import type { Rib } from "../../bgp/bmp/peer-header.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { type Family, formatPrefix } from "../../resources/prefix.js";
import { type Failure, mechanisms } from "../../verify/verdicts.js";
import { localAsOf, type PeerFacts, type Policy, roleOf } from "../../verify/viewpoint.js";
import { explainFailures, type Routes, type Verified, viewRoute } from "../judging/judge.js";
import type { FeedReport, LiveRoute, PeerReport, RouteCounts } from "../reports.js";
import type { RouteEnd } from "./route-ends.js";
import { MOST_RIBS, RouteStore, type StoredRib } from "./route-store.js";
import { isFailing, isPending, stateIn, unpackStates } from "./states.js";
import { Viewpoints } from "./viewpoints.js";

export interface RibOwner extends PeerFacts {
  readonly source: FeedReport;
  readonly distinguisher: string | null;
  readonly address: string;
  readonly rib: Rib;
  readonly fault?: string | undefined;
}

export interface PeerRib {
  readonly owner: RibOwner;
  readonly stored: StoredRib;
  readonly viewpoint: number;
  /** The families of which it has had routes, and those whose End-of-RIB has come. */
  readonly seen: Record<Family, boolean>;
  readonly ended: Record<Family, boolean>;
  /** Its peer's RIBs, by name. */
  readonly siblings: ReadonlyMap<Rib, PeerRib>;
  /** Until it is complete: since when it has hardly grown from this size, in milliseconds since the start. */
  quiet?: { since: number; routes: number };
  passedOver: number;
  malformed: number;
  /** Why routes were dropped that the router may still hold. */
  lost?: string | undefined;
}

/** Is told of every change to the stored routes, at once and in order. */
export interface RouteObserver {
  ribAdded(rib: PeerRib): void;
  /** It is new, or has another path or other states. */
  changed(route: number): void;
  /** It is still stored. */
  removing(route: number, end: RouteEnd): void;
}

export function isComplete({ seen, ended, lost }: PeerRib): boolean {
  return !lost && (ended[4] || ended[6]) && (ended[4] || !seen[4]) && (ended[6] || !seen[6]);
}

export class Ribs implements Routes {
  readonly store = new RouteStore();
  readonly viewpoints: Viewpoints;
  /** By their numbers in the store. */
  readonly all = new Map<number, PeerRib>();
  /** False while there is no table to judge by. The stored states then all read `pending`. */
  judged = false;
  observer: RouteObserver | undefined;

  constructor(policy: Policy) {
    this.viewpoints = new Viewpoints(policy);
  }

  add(owner: RibOwner, siblings: PeerRib["siblings"]): PeerRib {
    const stored = this.store.addRib();
    if (!stored) throw new InputError(`the limit of ${MOST_RIBS} RIBs of all peers is reached`);
    const viewpoint = this.viewpoints.hold(owner);
    const rib = {
      owner,
      stored,
      viewpoint,
      siblings,
      seen: { 4: false, 6: false },
      ended: { 4: false, 6: false },
      passedOver: 0,
      malformed: 0,
    };
    this.all.set(stored.id, rib);
    this.observer?.ribAdded(rib);
    return rib;
  }

  remove(rib: PeerRib, end: RouteEnd): void {
    for (const route of this.store.routesOf(rib.stored)) this.observer?.removing(route, end);
    this.all.delete(rib.stored.id);
    this.store.removeRib(rib.stored);
    this.viewpoints.release(rib.viewpoint);
  }

  ribOf(route: number): PeerRib {
    return this.all.get(this.store.ribIdOf(route))!;
  }

  /** For a route after policy, the same one before. Otherwise 0. */
  beforePolicy(route: number): number {
    const { owner, siblings } = this.ribOf(route);
    const before = owner.rib === "post-policy" && siblings.get("pre-policy");
    return before ? this.store.twinIn(before.stored, route) : 0;
  }

  /** For a route before policy, whether the router has it after. Null if that is not known. */
  accepted(route: number): boolean | null {
    const { owner, siblings } = this.ribOf(route);
    const after = owner.rib === "pre-policy" && siblings.get("post-policy");
    if (!after) return null;
    if (this.store.twinIn(after.stored, route) !== 0) return true;
    return isComplete(after) ? false : null;
  }

  /** Stored states as they are reported. */
  shown(states: number): number {
    return this.judged ? states : 0;
  }

  countsOf(ribs: Iterable<PeerRib>): RouteCounts {
    const counts = { routes: 0, failing: 0, pending: 0 };
    for (const { stored } of ribs) {
      for (const [states, count] of stored.counts) {
        counts.routes += count;
        if (isFailing(this.shown(states))) counts.failing += count;
        if (isPending(this.shown(states))) counts.pending += count;
      }
    }
    return counts;
  }

  /** Without `rib`, the peer has sent no routes, or is down. */
  report(owner: RibOwner, up: boolean, rib?: PeerRib): PeerReport {
    const { policy } = this.viewpoints;
    const { role, source } = roleOf(owner, policy);
    const states: PeerReport["states"] = {
      origin: {},
      aspa: {},
      intents: {},
      fcbgp: {},
      bgpsec: {},
    };
    for (const [packed, count] of rib?.stored.counts ?? []) {
      for (const check of count > 0 ? mechanisms : []) {
        const state = stateIn(this.shown(packed), check);
        states[check][state] = (states[check][state] ?? 0) + count;
      }
    }
    return {
      router: owner.source.router,
      routerName: owner.source.name,
      distinguisher: owner.distinguisher,
      address: owner.address,
      asn: owner.asn,
      localAs: localAsOf(owner, policy) ?? null,
      rib: owner.rib,
      up,
      role: role ?? null,
      roleSource: source,
      ...this.countsOf(rib ? [rib] : []),
      complete: rib !== undefined && isComplete(rib),
      passedOver: rib?.passedOver ?? 0,
      malformed: rib?.malformed ?? 0,
      error: rib?.lost ?? owner.fault ?? null,
      states,
    };
  }

  /** A route with these states, which it has under `snapshot`. */
  describe(
    route: number,
    states: number,
    snapshot: Snapshot,
    known: { verified?: Verified; failures?: readonly Failure[] | undefined } = {},
  ): LiveRoute {
    const { store } = this;
    const { owner } = this.ribOf(route);
    const { verified = store.signatures.get(route)?.verified, failures } = known;
    const explain = (): Failure[] =>
      explainFailures(viewRoute(this, route), states, snapshot, verified);
    return {
      router: owner.source.router,
      routerName: owner.source.name,
      distinguisher: owner.distinguisher,
      peer: owner.address,
      peerAs: owner.asn,
      rib: owner.rib,
      prefix: formatPrefix(store.prefixOf(route)),
      pathId: store.hasPathId(route) ? store.pathIdOf(route) : null,
      asPath: store.paths.asPathOf(store.pathOf(route)),
      originAs: store.paths.originOf(store.pathOf(route)) ?? null,
      ...(owner.rib === "pre-policy" && { accepted: this.accepted(route) }),
      ...unpackStates(states),
      since: store.sinceOf(route),
      failures: isFailing(states) ? [...(failures ?? explain())] : [],
    };
  }
}
