/** Gathers the routes that change state into events, so that a mass change makes only a few. */

import { currentTime } from "../../base/time.js";
import { limits } from "../../limits.js";
import type { Delta } from "../../payloads/delta.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import type { RouteChanges, RouteEvent } from "../reports.js";
import type { Ribs } from "../rib/ribs.js";
import { changedChecks } from "../rib/states.js";
import { causesIn } from "./causes.js";
import { ChangeList } from "./change-list.js";
import { viewRoute } from "./judge.js";

/** Why routes are being judged. */
export type Trigger =
  | { readonly trigger: "rpki"; readonly serial: number; readonly delta: Delta }
  | { readonly trigger: "update" | "settings" };

export class ChangeLog {
  readonly #ribs: Ribs;
  readonly #open = new Map<Trigger, ChangeList<RouteEvent>>();

  constructor(ribs: Ribs) {
    this.#ribs = ribs;
  }

  /** `before` is null for a new route that fails. Without a table no state is known, so none changes. */
  note(
    why: Trigger,
    route: number,
    before: number | null,
    after: number,
    snapshot: Snapshot,
  ): void {
    const ribs = this.#ribs;
    if (!ribs.judged) return;
    const list = this.#open.get(why) ?? new ChangeList(limits.routeEvents);
    this.#open.set(why, list);
    list.add(before, after, () => {
      const described = ribs.describe(route, after, snapshot);
      if (why.trigger !== "rpki") return { ...described, causes: [] };
      const checks = changedChecks(before ?? 0, after);
      const keyAses = ribs.store.signatures.get(route)?.verified?.ases ?? [];
      const causes = causesIn(why.delta, checks, viewRoute(ribs, route).route, keyAses);
      return { ...described, causes };
    });
  }

  /** The changes since the last call. */
  take(): RouteChanges[] {
    const time = currentTime();
    const all = Array.from(this.#open, ([why, { counts, routes }]) => {
      const serial = why.trigger === "rpki" ? why.serial : null;
      return { time, trigger: why.trigger, serial, ...counts, routes };
    });
    this.#open.clear();
    return all.filter(({ changed }) => changed > 0);
  }
}
