/** All the sources of routes, and the limit that they share. */
import { limits } from "../limits.js";
import { currentTime } from "../time.js";
import type { Overview, SourceReport } from "./reports.js";
import type { Ribs } from "./ribs.js";
import { Source } from "./source.js";

/** A session that has ended is reported until its router is back, within these bounds. */
const ENDED_SECONDS = 86_400;
const ENDED_KEPT = 100;

export class Sources {
  maxRoutes: number;
  readonly #ribs: Ribs;
  readonly #open = new Set<Source>();
  #ended: SourceReport[] = [];

  constructor(ribs: Ribs, maxRoutes: number) {
    this.#ribs = ribs;
    this.maxRoutes = maxRoutes;
  }

  add(report: SourceReport, end: (reason: string) => void): Source {
    const source = new Source(this.#ribs, report, end);
    this.#open.add(source);
    return source;
  }

  /** Its routes go with it. With a reason, it is reported as down. */
  remove(source: Source, reason?: string): void {
    this.#open.delete(source);
    source.clear();
    if (reason === undefined) return;
    const report = { ...source.report, up: false, since: currentTime(), error: reason };
    const others = this.#ended.filter((it) => !isSameRouter(it, report));
    this.#ended = [...others, report].slice(-ENDED_KEPT);
  }

  /** Over the limit, the source with the most goes, so that one router cannot push out another. */
  enforceLimit(): void {
    const { store } = this.#ribs;
    const tooMany = store.count > this.maxRoutes;
    if (
      !tooMany &&
      store.bytes <= Math.max(this.maxRoutes * limits.routeBytes, limits.bmpMessageBytes)
    )
      return;
    const sizeOf = (source: Source): number =>
      tooMany ? this.#ribs.countsOf(source.ribs).routes : source.bytes;
    const [largest] = [...this.#open]
      .map((source) => ({ source, size: sizeOf(source) }))
      .sort((a, b) => b.size - a.size);
    const limit = `the limit of ${this.maxRoutes} routes`;
    const problem = tooMany
      ? `${limit} is reached`
      : `paths and signatures take more memory than ${limit} allows`;
    largest?.source.end(`${problem}, and this source has the most; raise --max-routes`);
  }

  overview(): Overview {
    const open = [...this.#open];
    const since = currentTime() - ENDED_SECONDS;
    this.#ended = this.#ended.filter(
      (ended) =>
        ended.since > since &&
        !open.some(({ report }) => isSameRouter(report, ended) && report.since >= ended.since),
    );
    return {
      peers: open.flatMap((source) => source.peerReports()),
      routers: [...open.map(({ report }) => report), ...this.#ended],
    };
  }
}

/** A session that ended before its Initiation has no name. */
function isSameRouter(a: SourceReport, b: SourceReport): boolean {
  return a.router === b.router && (a.name === b.name || b.name === null);
}
