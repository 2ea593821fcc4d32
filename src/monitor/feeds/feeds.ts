/** All the feeds of routes, and the limit that they share. */

import { currentTime } from "../../base/time.js";
import { limits } from "../../limits.js";
import type { FeedState } from "../news.js";
import type { Coverage, FeedReport, Overview } from "../reports.js";
import { isComplete, type Ribs } from "../rib/ribs.js";
import { MOST_RIBS } from "../rib/route-store.js";
import { Feed, feedIdOf } from "./feed.js";

/** A session that has ended is reported until its router is back, within these bounds. */
const ENDED_SECONDS = 86_400;
const ENDED_KEPT = 100;
/** A full table gains some routes all the time. */
const QUIET_GROWTH = 100;

export class Feeds {
  maxRoutes: number;
  readonly #ribs: Ribs;
  readonly #open = new Set<Feed>();
  #ended: FeedReport[] = [];

  constructor(ribs: Ribs, maxRoutes: number) {
    this.#ribs = ribs;
    this.maxRoutes = maxRoutes;
  }

  add(report: FeedReport, end: (reason: string) => void): Feed {
    const feed = new Feed(this.#ribs, report, end);
    this.#open.add(feed);
    return feed;
  }

  /** Its routes go with it. With a reason, it is reported as down. */
  remove(feed: Feed, reason?: string): void {
    this.#open.delete(feed);
    feed.clear();
    if (reason === undefined) return;
    const report = { ...feed.report, up: false, since: currentTime(), error: reason };
    const others = this.#ended.filter((it) => !isSameRouter(it, report));
    this.#ended = [...others, report].slice(-ENDED_KEPT);
  }

  /** Over the limit, the feed with the most goes, so that one router cannot push out another. */
  enforceLimit(): void {
    const { store, all } = this.#ribs;
    if (all.size >= MOST_RIBS - 1) {
      const problem = `the limit of ${MOST_RIBS} RIBs is reached`;
      this.#largest(({ ribs }) => ribs.length)?.end(`${problem}, and this source has the most`);
    }
    const tooMany = store.count > this.maxRoutes;
    if (
      !tooMany &&
      store.bytes <= Math.max(this.maxRoutes * limits.routeBytes, limits.bmpMessageBytes)
    )
      return;
    const sizeOf = (feed: Feed): number =>
      tooMany ? this.#ribs.countsOf(feed.ribs).routes : feed.bytes;
    const limit = `the limit of ${this.maxRoutes} routes`;
    const problem = tooMany
      ? `${limit} is reached`
      : `paths and signatures take more memory than ${limit} allows`;
    this.#largest(sizeOf)?.end(`${problem}, and this source has the most; raise --max-routes`);
  }

  /** How many routes there are, and how many RIBs and files may have more to come. */
  coverage(): Coverage {
    const ribs = [...this.#ribs.all.values()];
    const unread = [...this.#open].filter(({ report }) => !report.up);
    const unfinished = ribs.filter(
      (rib) => rib.owner.source.up && (rib.stored.bytes > 0 || rib.lost) && !isComplete(rib),
    );
    return { judged: this.#ribs.store.count, incomplete: unread.length + unfinished.length };
  }

  /** The open feeds, and then those that have ended and are not back. */
  states(): FeedState[] {
    const open = [...this.#open].filter((feed) => feed.hasSpoken).map((feed) => feed.state());
    const ended = this.#ended
      .filter((report) => report.name !== null && !open.some(({ id }) => id === feedIdOf(report)))
      .map((report) => ({ id: feedIdOf(report), report, settled: false, peers: new Map() }));
    return [...open, ...ended];
  }

  /** Some routers send no End-of-RIB. A RIB that has stopped growing has all that it is going to get. */
  completeQuietRibs(): void {
    const now = performance.now();
    for (const rib of this.#ribs.all.values()) {
      if (rib.owner.source.source !== "bmp" || (rib.ended[4] && rib.ended[6])) continue;
      const { routes } = this.#ribs.countsOf([rib]);
      if (!rib.quiet || routes > rib.quiet.routes + QUIET_GROWTH)
        rib.quiet = { since: now, routes };
      else if (now - rib.quiet.since >= limits.quietSeconds * 1000)
        Object.assign(rib.ended, { 4: true, 6: true });
    }
  }

  overview(): Overview {
    const open = [...this.#open];
    const since = currentTime() - ENDED_SECONDS;
    this.#ended = this.#ended.filter(
      (ended) => ended.since > since && !open.some(({ report }) => hasReplaced(report, ended)),
    );
    return {
      peers: open.flatMap((feed) => feed.peerReports()),
      routers: [...open.map(({ report }) => report), ...this.#ended],
    };
  }

  #largest(sizeOf: (feed: Feed) => number): Feed | undefined {
    const sized = Array.from(this.#open, (feed) => ({ feed, size: sizeOf(feed) }));
    return sized.sort((a, b) => b.size - a.size)[0]?.feed;
  }
}

/** A router may connect again before its old session is found dead. */
function hasReplaced(open: FeedReport, ended: FeedReport): boolean {
  return isSameRouter(open, ended) && (ended.name !== null || open.since >= ended.since);
}

/** A session that ended before its Initiation has no name. */
function isSameRouter(a: FeedReport, b: FeedReport): boolean {
  return a.router === b.router && (a.name === b.name || b.name === null);
}
