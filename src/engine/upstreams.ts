/** A replica's choice among its upstreams. */
import { InputError, messageOf } from "../base/errors.js";
import { formatTime } from "../base/time.js";
import { limits } from "../limits.js";
import type { UpstreamChoice } from "./reports.js";
import type { EngineSettings } from "./settings/settings.js";
import { type Poll, Upstream } from "./upstream.js";

export class Upstreams {
  inUse: Upstream | undefined;
  readonly #all: Upstream[];

  constructor(locations: readonly string[], settings: EngineSettings) {
    this.#all = locations.map((it) => new Upstream(it, settings));
  }

  /**
   * Takes the first that is fresh, and not older than the table of `heldAt`. Failing that it takes
   * the newest that answers, which may be older.
   */
  async poll(now: number, heldAt: number): Promise<Poll & { upstream: UpstreamChoice }> {
    const answers = new Map<Upstream, Poll>();
    const faults: string[] = [];
    const builtAt = (it: Upstream): number => answers.get(it)!.builtAt;
    let chosen: Upstream | undefined;
    for (const upstream of this.#all) {
      try {
        answers.set(upstream, await upstream.poll(now));
      } catch (error) {
        if (this.#all.length === 1) throw error;
        faults.push(`${upstream.name}: ${messageOf(error)}`);
        continue;
      }
      // A clock that is ahead must not make one upstream the newest for good.
      const wanted = Math.max(Math.min(heldAt, now), now - limits.oldTableSeconds);
      if (builtAt(upstream) >= wanted) {
        chosen = upstream;
        break;
      }
      faults.push(`${upstream.name}: its table is of ${formatTime(builtAt(upstream))}`);
    }
    chosen ??= [...answers.keys()].sort((a, b) => builtAt(b) - builtAt(a))[0];
    if (!chosen) throw new InputError(`no upstream can be used: ${faults.join("; ")}`);

    let poll = answers.get(chosen)!;
    if (chosen !== this.inUse && !poll.payloads) {
      chosen.forget();
      poll = await chosen.poll(now);
    }
    this.inUse = chosen;
    const passedOver = faults.slice(0, this.#all.indexOf(chosen));
    return { ...poll, upstream: { name: chosen.name, passedOver } };
  }

  async close(): Promise<void> {
    await Promise.all(this.#all.map((it) => it.close()));
  }
}
