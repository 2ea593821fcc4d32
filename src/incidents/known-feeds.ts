/** The feeds that have been up, and whether the routes of each peer can be relied on now. */
import type { FeedState } from "../monitor/news.js";
import { listsAddress, type Prefix } from "../resources/prefix.js";
import { DAY } from "./incident.js";
import type { KnownFeed } from "./rules/feed-lost.js";

/** The feeds that the settings allow. */
export interface FeedSettings {
  /** Undefined without a BMP listener. Empty if any address may connect. */
  bmpAllow: readonly Prefix[] | undefined;
  /** The names of the files and of RIS Live. */
  others: readonly string[];
}

/** After this, a router counts as taken out of service. */
const FORGET_SECONDS = 7 * DAY;

/** A peer of a feed. No peer's name has a line break. */
export const witnessOf = (feed: string, peer: string): string => `${peer}\n${feed}`;

export class KnownFeeds {
  /** By ID. */
  readonly all: Map<string, KnownFeed>;
  /** Those that have been up in this run. */
  readonly seen = new Set<string>();
  #up = new Map<string, FeedState>();

  constructor(stored: readonly [string, KnownFeed][], now: number) {
    this.all = new Map(stored);
    this.update([], now, "it has not come back since the cache started");
  }

  update(states: readonly FeedState[], now: number, reason = "the monitor has failed"): void {
    this.#up = new Map(states.filter(({ report }) => report.up).map((it) => [it.id, it]));
    for (const id of this.#up.keys()) this.seen.add(id);
    for (const [id, { report }] of this.#up)
      this.all.set(id, { router: report.router, name: report.name, source: report.source });
    for (const [id, feed] of this.all) {
      if (this.#up.has(id)) continue;
      const error = states.find((it) => it.id === id)?.report.error;
      // A file that is being read again has not gone.
      if (error === null) continue;
      feed.gone = { since: feed.gone?.since ?? now, reason: error ?? feed.gone?.reason ?? reason };
    }
  }

  forgetUnexpected({ bmpAllow, others }: FeedSettings, now: number): void {
    for (const [id, { router, source, gone }] of this.all) {
      const mayConnect = bmpAllow && (bmpAllow.length === 0 || listsAddress(bmpAllow, router));
      const isAllowed = source === "bmp" ? mayConnect : others.includes(router);
      if (gone && (!isAllowed || now - gone.since > FORGET_SECONDS)) this.all.delete(id);
    }
  }

  /** Whether a route would be in the monitor if this witness still had it. */
  isReliable(witness: string): boolean {
    const at = witness.indexOf("\n");
    const [peer, id] = [witness.slice(0, at), witness.slice(at + 1)];
    const state = this.#up.get(id);
    if (!state) return !this.all.has(id);
    return state.peers.get(peer) ?? state.settled;
  }
}
