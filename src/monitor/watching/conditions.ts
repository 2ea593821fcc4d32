/** Gathers the routes that show the same condition, however many peers and RIBs hold them. */
import { type Condition, keyOf, type RouteEvidence } from "../../incidents/incident.js";
import { witnessOf } from "../../incidents/known-feeds.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { feedIdOf, peerIdOf } from "../feeds/feed.js";
import type { ConditionReport } from "../news.js";
import type { Ribs } from "../rib/ribs.js";

interface Gathered {
  readonly key: string;
  readonly condition: Condition;
  readonly routes: Set<number>;
  /** How many routes each peer shows. One that was lost, and not withdrawn, stays with none. */
  readonly witnesses: Map<string, number>;
  readonly cleared: Set<string>;
  /** Until its first report: when it came, and the evidence at its most, since its routes may be gone by then. */
  first: { at: number; evidence?: RouteEvidence } | undefined;
}

/** A router reports a route before policy a moment before it reports it after. */
const GATHER_MILLISECONDS = 200;
const ROUTES_SHOWN = 5;
const ROUTES_ASKED = 1000;
const none: readonly Gathered[] = [];

export class RouteConditions {
  readonly #ribs: Ribs;
  readonly #snapshot: () => Snapshot;
  readonly #byKey = new Map<string, Gathered>();
  readonly #byRoute = new Map<number, readonly Gathered[]>();
  readonly #unreported = new Set<Gathered>();

  constructor(ribs: Ribs, snapshot: () => Snapshot) {
    this.#ribs = ribs;
    this.#snapshot = snapshot;
  }

  has(route: number): boolean {
    return this.#byRoute.has(route);
  }

  isGrave(route: number): boolean {
    return this.#byRoute.get(route)?.some((it) => it.condition.severity !== "info") ?? false;
  }

  /** `isKnown` is false if the router may still hold the route, though we do not. */
  set(route: number, conditions: readonly Condition[], isKnown: boolean): void {
    const before = this.#byRoute.get(route) ?? none;
    if (before.length === 0 && conditions.length === 0) return;
    const after = conditions.map((condition) => this.#gathered(condition));
    const { owner } = this.#ribs.ribOf(route);
    const witness = witnessOf(feedIdOf(owner.source), peerIdOf(owner));
    for (const it of before) if (!after.includes(it)) this.#leave(it, route, witness, isKnown);
    for (const it of after) {
      if (!it.routes.has(route)) it.witnesses.set(witness, (it.witnesses.get(witness) ?? 0) + 1);
      it.routes.add(route);
      this.#unreported.add(it);
    }
    if (after.length > 0) this.#byRoute.set(route, after);
    else this.#byRoute.delete(route);
  }

  reportAll(): void {
    for (const it of this.#byKey.values()) this.#unreported.add(it);
  }

  take(): ConditionReport[] {
    const now = performance.now();
    const due = [...this.#unreported].filter(
      ({ first }) => !first || now - first.at >= GATHER_MILLISECONDS,
    );
    return due.map((it) => {
      const holds = it.routes.size > 0;
      const evidence = holds ? this.#evidenceOf(it) : it.first?.evidence;
      const witnesses = { showing: [...it.witnesses.keys()], cleared: [...it.cleared] };
      it.first = undefined;
      it.cleared.clear();
      for (const [witness, routes] of it.witnesses) if (routes === 0) it.witnesses.delete(witness);
      this.#unreported.delete(it);
      if (!holds) this.#byKey.delete(it.key);
      return { condition: { ...it.condition, evidence }, holds, ...witnesses };
    });
  }

  #gathered(condition: Condition): Gathered {
    const key = keyOf(condition);
    const gathered = this.#byKey.get(key) ?? {
      key,
      condition,
      routes: new Set(),
      witnesses: new Map(),
      cleared: new Set(),
      first: { at: performance.now() },
    };
    this.#byKey.set(key, gathered);
    return gathered;
  }

  #leave(gathered: Gathered, route: number, witness: string, isKnown: boolean): void {
    const { routes, witnesses, cleared, first } = gathered;
    if (first) first.evidence ??= this.#evidenceOf(gathered);
    routes.delete(route);
    const left = witnesses.get(witness)! - 1;
    witnesses.set(witness, left);
    if (left === 0 && isKnown) {
      witnesses.delete(witness);
      cleared.add(witness);
    }
    this.#unreported.add(gathered);
  }

  #evidenceOf({ routes, witnesses }: Gathered): RouteEvidence {
    const ribs = this.#ribs;
    const asked: number[] = [];
    for (const route of routes) if (asked.push(route) === ROUTES_ASKED) break;
    const ours = asked.filter((route) => !ribs.ribOf(route).owner.atCollector);
    const answers = ours.map((route) =>
      ribs.ribOf(route).owner.rib === "pre-policy" ? ribs.accepted(route) : true,
    );
    const allRejected =
      asked.length === routes.size && ours.length > 0 && answers.every((it) => it === false);
    return {
      routes: asked
        .slice(0, ROUTES_SHOWN)
        .map((it) => ribs.describe(it, ribs.shown(ribs.store.statesOf(it)), this.#snapshot())),
      routeCount: routes.size,
      peerCount: [...witnesses.values()].filter((count) => count > 0).length,
      accepted: answers.includes(true) ? true : allRejected ? false : null,
    };
  }
}
