/** Picks out the routes that fail a check, touch a network or may be leaked, for the rules and the route history. */
import { NetworkIndex, type NetworkSpace } from "../../incidents/network.js";
import { conditionsOfRoute } from "../../incidents/rules/routes.js";
import type { Sighting } from "../../incidents/rules/sighting.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { explainFailures, viewRoute } from "../judging/judge.js";
import type { PeerRib, Ribs, RouteObserver } from "../rib/ribs.js";
import type { RouteEnd } from "../rib/route-ends.js";
import { isFailing, isPending, stateIn } from "../rib/states.js";
import type { RouteConditions } from "./conditions.js";
import type { RouteRecorder } from "./recorder.js";
import { Senders } from "./senders.js";

interface Parts {
  ribs: Ribs;
  snapshot(): Snapshot;
  conditions: RouteConditions;
  /** Undefined if the history is off. */
  recorder: RouteRecorder | undefined;
}

export class RouteWatcher implements RouteObserver {
  networks = new NetworkIndex([]);
  readonly #parts: Parts;
  readonly #senders: Senders;
  readonly #picked = new Set<number>();
  /** What was given for `networks`, as JSON. Undefined until the networks are known. */
  #given: { all: string; ases: string } | undefined;
  /** Which routes must be looked at again: those that are picked or in a network's space, or all. */
  #due: "picked" | "all" | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#senders = new Senders(parts.ribs);
  }

  /** Whether a route that has no condition can be taken to be sound. */
  get isInformed(): boolean {
    return this.#parts.ribs.judged && this.#given !== undefined;
  }

  /** Gives whether they differ from the last. */
  setNetworks(spaces: readonly NetworkSpace[]): boolean {
    const ases = JSON.stringify(spaces.map(({ asns, upstreams }) => [asns, upstreams]));
    const given = { all: JSON.stringify(spaces), ases };
    if (given.all === this.#given?.all) return false;
    this.networks = new NetworkIndex(spaces);
    this.lookAgain(ases === this.#given?.ases ? "picked" : "all");
    this.#given = given;
    return true;
  }

  /** After a change to the table or the roles. */
  lookAgain(which: "picked" | "all"): void {
    if (this.#due !== "all") this.#due = which;
    this.#senders.mayHaveChanged = true;
  }

  /** Does what `lookAgain` asked for. */
  catchUp(): void {
    const { store } = this.#parts.ribs;
    if (this.#senders.update(this.#parts.snapshot())) this.#due = "all";
    if (!this.#due) return;
    for (const { prefix } of this.networks.claims) {
      const tree = store.trees[prefix.family];
      tree.eachWithin(prefix, (node) => {
        for (let route = tree.firstRoute(node); route !== 0; route = store.nextOf(route))
          this.#picked.add(route);
        return true;
      });
    }
    for (let route = 1; this.#due === "all" && route < store.end; route++)
      if (store.pathOf(route) !== 0 && this.#standsOut(route)) this.#picked.add(route);
    this.#due = undefined;
    for (const route of this.#picked) this.#review(route);
  }

  ribAdded(rib: PeerRib): void {
    this.#senders.add(rib, this.#parts.snapshot());
  }

  changed(route: number): void {
    if (this.#picked.has(route) || this.#standsOut(route) || this.#isInSpace(route))
      this.#review(route);
    if (this.#picked.size > 0) this.#noteAcceptance(route);
  }

  removing(route: number, end: RouteEnd): void {
    if (this.#picked.size > 0) this.#noteAcceptance(route);
    if (!this.#picked.delete(route)) return;
    this.#parts.conditions.set(route, [], end === "withdrawn");
    this.#parts.recorder?.end(route, end);
  }

  /** A route's coming and going after policy tells whether the one before policy was accepted. */
  #noteAcceptance(route: number): void {
    const { ribs, recorder } = this.#parts;
    const before = ribs.beforePolicy(route);
    if (before !== 0 && this.#picked.has(before)) recorder?.acceptanceMayChange(before);
  }

  #isInSpace(route: number): boolean {
    const { store } = this.#parts.ribs;
    // Each route in a network's space is picked, so another for the same prefix often tells.
    const other = store.nextOf(route);
    if (this.networks.claims.length === 0 || (other !== 0 && !this.#picked.has(other)))
      return false;
    return this.networks.covering(store.prefixOf(route)).length > 0;
  }

  /** By its states and its path. This is asked of every route, so it only looks at the stored words. */
  #standsOut(route: number): boolean {
    const { store } = this.#parts.ribs;
    const { paths } = store;
    const path = store.pathOf(route);
    if (isFailing(store.statesOf(route))) return true;
    if (this.networks.withAs(paths.originOf(path)).length > 0) return true;
    const { asesWithUpstreams } = this.networks;
    if (asesWithUpstreams.size > 0 && paths.hasAnyOf(path, asesWithUpstreams)) return true;
    const sender = this.#senders.of(store.ribIdOf(route));
    if (!sender) return false;
    return (
      paths.otcOf(path) !== undefined || paths.hasAnyOf(path, sender.providersAndPeers, sender.asn)
    );
  }

  #review(route: number): void {
    const { ribs, conditions, recorder } = this.#parts;
    const states = ribs.store.statesOf(route);
    const { owner } = ribs.ribOf(route);
    const sighting = this.#sightingOf(route);
    // A route that is not yet judged keeps its conditions. One before export policy is also in another RIB.
    if (this.isInformed && !isPending(states) && owner.rib !== "out-pre-policy")
      conditions.set(route, conditionsOfRoute(sighting, this.networks), true);
    const isKept =
      isFailing(states) ||
      sighting.claims.length > 0 ||
      this.networks.withAs(sighting.origin).length > 0 ||
      conditions.isGrave(route);
    if (isKept) recorder?.note(route, ribs.shown(states), ribs.judged ? sighting.failures : []);
    else recorder?.end(route, "not-kept");
    if (isKept || conditions.has(route)) this.#picked.add(route);
    else this.#picked.delete(route);
  }

  #sightingOf(route: number): Sighting {
    const { ribs } = this.#parts;
    const { store } = ribs;
    const [path, states, snapshot] = [
      store.pathOf(route),
      store.statesOf(route),
      this.#parts.snapshot(),
    ];
    const [prefix, asPath, viewed] = [
      store.prefixOf(route),
      store.paths.asPathOf(path),
      viewRoute(ribs, route),
    ];
    const verified = store.signatures.get(route)?.verified;
    return {
      prefix,
      asPath,
      route: viewed.route,
      origin: store.paths.originOf(path),
      hasValidOrigin: stateIn(states, "origin") === "valid",
      failures: isFailing(states) ? explainFailures(viewed, states, snapshot, verified) : [],
      claims: this.networks.covering(prefix),
      sender: this.#senders.of(store.ribIdOf(route)),
      otc: store.paths.otcOf(path),
      isInternal: asPath.length === 0 && ribs.ribOf(route).owner.rib !== "out-post-policy",
      snapshot,
    };
  }
}
