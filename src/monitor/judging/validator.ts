/**
 * Keeps the stored states true to the table. A route is judged as it arrives, and again when a
 * change touches it (fcbgp-protocol-2025-04 §5.1). Its signatures wait in a queue (§6.3).
 */
import { isDeepStrictEqual } from "node:util";
import { currentTime } from "../../base/time.js";
import type { AsPath } from "../../bgp/as-path.js";
import type { Nlri } from "../../bgp/route-update.js";
import { emptySnapshot, type Snapshot } from "../../payloads/snapshot.js";
import { coveringVrps } from "../../payloads/vrp-table.js";
import { originOf } from "../../verify/origin.js";
import type { Announced } from "../../verify/route.js";
import type { PeerRib, Ribs } from "../rib/ribs.js";
import type { RouteEnd } from "../rib/route-ends.js";
import type { Signatures } from "../rib/route-store.js";
import { isFailing, maskOf, SIGNATURE_CHECKS } from "../rib/states.js";
import type { ChangeLog, Trigger } from "./change-log.js";
import {
  judgeOrigin,
  judgePath,
  judgeSignatures,
  unverifiedStates,
  viewAsPath,
  viewRoute,
} from "./judge.js";
import { rejudge, routesSignedBy, type Touched } from "./rejudge.js";

export type Attributes = Omit<Announced, "prefix"> & { readonly otc?: number | undefined };

/** How long signatures are verified before routers and questions get a turn. */
const SLICE_MILLISECONDS = 10;
/** How many of a prefix's routes are searched for the same signatures. More would cost more than it saves. */
const TWINS_TRIED = 32;
const UPDATE: Trigger = { trigger: "update" };
const UNSIGNED = unverifiedStates(undefined);

interface Queued {
  readonly signatures: Signatures;
  /** Undefined if a change of state is no event. */
  readonly why: Trigger | undefined;
  /** The signature checks' last states; null if it has none, and a failure is an event. */
  readonly before: number | null;
}

/** With copies of the bytes, which are part of a whole chunk of the stream. */
function signaturesOf({ fcAttribute, bgpsec, sharesUpdate }: Attributes): Signatures | undefined {
  if (!fcAttribute && !bgpsec) return undefined;
  return {
    fcAttribute: fcAttribute && new Uint8Array(fcAttribute),
    bgpsec: bgpsec && { ...bgpsec, attribute: new Uint8Array(bgpsec.attribute) },
    sharesUpdate,
  };
}

function sameSignatures(a: Signatures | undefined, b: Signatures | undefined): boolean {
  if (!a || !b) return a === b;
  return isDeepStrictEqual({ ...a, verified: undefined }, { ...b, verified: undefined });
}

export class RouteValidator {
  /** The last table. Before the first it is empty, so that the first is a change like any other. */
  snapshot: Snapshot = emptySnapshot;
  readonly #ribs: Ribs;
  readonly #log: ChangeLog;
  /** By route, oldest first. */
  readonly #queue = new Map<number, Queued>();
  #working = false;

  constructor(ribs: Ribs, log: ChangeLog) {
    this.#ribs = ribs;
    this.#log = log;
  }

  has({ stored }: PeerRib, nlri: Nlri): boolean {
    return this.#ribs.store.find(stored, nlri) !== 0;
  }

  withdraw({ stored }: PeerRib, nlri: Nlri, end: RouteEnd = "withdrawn"): void {
    const route = this.#ribs.store.find(stored, nlri);
    // A route without a path identifier has the place of one with the identifier 0.
    if (route === 0 || (nlri.pathId === undefined && this.#ribs.store.hasPathId(route))) return;
    this.#ribs.observer?.removing(route, end);
    this.#ribs.store.remove(stored, route);
    this.#queue.delete(route);
  }

  withdrawAll(rib: PeerRib): void {
    for (const route of this.#ribs.store.routesOf(rib.stored))
      this.withdraw(rib, this.#ribs.store.nlriOf(route), "feed-lost");
  }

  copy(from: PeerRib, to: PeerRib, mend: (path: AsPath) => AsPath): void {
    const { store } = this.#ribs;
    for (const route of store.routesOf(from.stored)) {
      const announced = store.announcedOf(route);
      this.announce(to, [store.nlriOf(route)], {
        ...announced,
        asPath: mend(announced.asPath),
        otc: store.paths.otcOf(store.pathOf(route)),
      });
    }
  }

  announce(rib: PeerRib, list: readonly Nlri[], attributes: Attributes): void {
    const { paths } = this.#ribs.store;
    const path = paths.hold(rib.viewpoint, attributes.asPath, attributes.otc);
    if (paths.statesOf(path) === 0) {
      const route = viewAsPath(this.#ribs.viewpoints.get(rib.viewpoint), attributes.asPath);
      paths.setOrigin(path, originOf(route));
      paths.setStates(path, judgePath(route, this.snapshot));
    }
    const signatures = signaturesOf(attributes);
    const now = currentTime();
    for (const nlri of list) this.#put(rib, nlri, path, signatures && { ...signatures }, now);
    paths.release(path);
  }

  /** Takes a new table, or the same one after a change of roles. Without `why` it makes no events. */
  revalidate(snapshot: Snapshot, touched: Touched, why: Trigger | undefined): void {
    const { store } = this.#ribs;
    const now = currentTime();
    this.snapshot = snapshot;
    const pathStates = rejudge(this.#ribs, snapshot, touched, (route, after) => {
      const before = store.statesOf(route);
      store.setStates(route, after);
      store.setSince(route, now);
      if (why) this.#log.note(why, route, before, after, snapshot);
      this.#ribs.observer?.changed(route);
    });
    for (let path = 1; pathStates && path < pathStates.length; path++)
      if (pathStates[path]) store.paths.setStates(path, pathStates[path]!);
    for (const route of routesSignedBy(store, touched.keyAses)) {
      const signatures = store.signatures.get(route)!;
      if (this.#waiting(route)) continue;
      const states = store.statesOf(route);
      store.setStates(route, (states & ~SIGNATURE_CHECKS) | unverifiedStates(signatures));
      this.#queue.set(route, { signatures, why, before: states & SIGNATURE_CHECKS });
    }
    this.#startWork();
  }

  #put(
    rib: PeerRib,
    nlri: Nlri,
    path: number,
    signatures: Signatures | undefined,
    now: number,
  ): void {
    const { store } = this.#ribs;
    rib.seen[nlri.prefix.family] = true;
    const route = store.findOrAdd(rib.stored, nlri);
    const before = store.statesOf(route);
    const isNew = before === 0;
    const waiting = this.#waiting(route);
    if (
      !isNew &&
      store.pathOf(route) === path &&
      sameSignatures(store.signatures.get(route), signatures)
    )
      return;
    const after =
      this.#originState(route, nlri, path) |
      store.paths.statesOf(path) |
      (signatures ? unverifiedStates(signatures) : UNSIGNED);
    store.assign(route, path, signatures);
    store.setStates(route, after);
    store.setSince(route, now);
    // While a router is still sending its table, its failing routes are no news.
    const why = rib.ended[nlri.prefix.family] || (!isNew && rib.owner.bmp) ? UPDATE : undefined;
    if (why && (isNew ? isFailing(after) : before !== after))
      this.#log.note(why, route, isNew ? null : before, after, this.snapshot);
    this.#ribs.observer?.changed(route);
    if (!signatures) return;
    const lastStates = isNew ? null : before & SIGNATURE_CHECKS;
    this.#queue.set(route, { signatures, why, before: waiting ? waiting.before : lastStates });
    this.#startWork();
  }

  /** The route's entry in the queue. Rows are reused, so an entry with other signatures is stale. */
  #waiting(route: number): Queued | undefined {
    const queued = this.#queue.size > 0 ? this.#queue.get(route) : undefined;
    return queued?.signatures === this.#ribs.store.signatures.get(route) ? queued : undefined;
  }

  /** Most routes for a prefix have the same origin, which saves the search for its VRPs. */
  #originState(route: number, { prefix }: Nlri, path: number): number {
    const { store } = this.#ribs;
    const origin = store.paths.originOf(path);
    const other = store.nextOf(route);
    if (other !== 0 && store.paths.originOf(store.pathOf(other)) === origin)
      return store.statesOf(other) & maskOf("origin");
    return judgeOrigin(coveringVrps(this.snapshot.vrps, prefix), prefix.length, origin);
  }

  #startWork(): void {
    if (this.#working || this.#queue.size === 0) return;
    this.#working = true;
    setImmediate(() => {
      this.#working = false;
      const deadline = performance.now() + SLICE_MILLISECONDS;
      for (const [route, queued] of this.#queue) {
        this.#queue.delete(route);
        // The route may have gone with its peer since, or have been replaced.
        if (this.#ribs.store.signatures.get(route) === queued.signatures)
          this.#verify(route, queued);
        if (performance.now() > deadline) break;
      }
      this.#startWork();
    });
  }

  #verify(route: number, { signatures, why, before }: Queued): void {
    const { store } = this.#ribs;
    const verified =
      this.#verifiedTwin(route, signatures) ??
      judgeSignatures(viewRoute(this.#ribs, route), this.snapshot);
    signatures.verified = verified;
    const otherStates = store.statesOf(route) & ~SIGNATURE_CHECKS;
    const after = otherStates | verified.states;
    store.setStates(route, after);
    if (before !== null && before !== verified.states) store.setSince(route, currentTime());
    this.#ribs.observer?.changed(route);
    if (why && (before !== null || isFailing(verified.states)))
      this.#log.note(
        why,
        route,
        before === null ? null : otherStates | before,
        after,
        this.snapshot,
      );
  }

  /** A router reports one route in several RIBs, and its signatures need verifying only once. */
  #verifiedTwin(route: number, signatures: Signatures): Signatures["verified"] {
    const { store } = this.#ribs;
    const first = store.treeOf(route).firstRoute(store.nodeOf(route));
    let tried = 0;
    for (let other = first; other !== 0 && tried++ < TWINS_TRIED; other = store.nextOf(other)) {
      if (other === route || store.pathOf(other) !== store.pathOf(route)) continue;
      const theirs = store.signatures.get(other);
      if (!this.#queue.has(other) && sameSignatures(theirs, signatures)) return theirs?.verified;
    }
    return undefined;
  }
}
