/** Counts the routes that change state, and keeps the first few of each effect. */
import type { ChangeCounts, ChangedRoute } from "../reports.js";
import { changedChecks, type Effect, effectOf, unpackStates } from "../rib/states.js";

type Described<Route> = Omit<Route, "change" | "before">;

export class ChangeList<Route extends ChangedRoute> {
  readonly counts: ChangeCounts = { changed: 0, broken: 0, mended: 0 };
  readonly #listed: Record<Effect | "other", Route[]> = { broken: [], mended: [], other: [] };
  readonly #limit: number;
  readonly #others: boolean;
  /** By both states together, since a change to many routes has few of these. */
  readonly #effects = new Map<number, Effect | "other" | "none">();

  constructor(limit: number, others = true) {
    this.#limit = limit;
    this.#others = others;
  }

  /** `before` is null for a new route that fails. `describe` is called only if the route is kept. */
  add(before: number | null, after: number, describe: () => Described<Route>): void {
    const effect = before === null ? "broken" : this.#effectOf(before, after);
    if (effect === "none") return;
    this.counts.changed++;
    if (effect !== "other") this.counts[effect]++;
    const list = this.#listed[effect];
    if (list.length >= this.#limit || (effect === "other" && !this.#others)) return;
    list.push({
      ...describe(),
      change: effect === "other" ? null : effect,
      before: before === null ? null : unpackStates(before),
    } as Route);
  }

  get routes(): Route[] {
    const { broken, mended, other } = this.#listed;
    return [...broken, ...mended, ...other].slice(0, this.#limit);
  }

  #effectOf(before: number, after: number): Effect | "other" | "none" {
    const key = (before << 15) | after;
    let effect = this.#effects.get(key);
    if (!effect) {
      const changed = changedChecks(before, after).length > 0;
      effect = changed ? (effectOf(before, after) ?? "other") : "none";
      this.#effects.set(key, effect);
    }
    return effect;
  }
}
