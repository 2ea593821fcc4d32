/** A walk down from some CAs. Only the publication points for which something changed are read. */
import { appendTo } from "../base/collections.js";
import type { CaPath, PointResult, ReachedCa } from "../incremental/ca.js";
import type { Repositories, Repository } from "../store/fetched.js";
import { reusableResult } from "./reuse.js";

/**
 * Enough to fill the threads' batches. With more, a reading lasts so long that V8 moves its data to
 * the old generation, which then grows by hundreds of megabytes.
 */
const POINTS_AT_ONCE = 128;

export interface WalkContext {
  repositories: Repositories;
  clock(): number;
  /** Reads a publication point, and gives the CA its new result. */
  read(path: CaPath, repository: Repository, now: number): Promise<PointResult>;
  /** For a child that starts a delegated subtree, which this walk leaves to another. */
  delegate(top: CaPath): void;
  isDormant(path: CaPath): boolean;
  progress: { pointsKnown: number; pointsDone: number };
}

export class Walk {
  /** Parents before their children. */
  readonly #reached: ReachedCa[] = [];
  readonly #context: WalkContext;
  readonly #toRead: [CaPath, Repository][] = [];
  /** By the fetch that they wait for. */
  readonly #waiting = new Map<Promise<void>, CaPath[]>();
  #reading = 0;
  #outstanding = 0;
  #settle = { resolve: (): void => {}, reject: (_error: unknown): void => {} };
  #failed = false;

  constructor(context: WalkContext) {
    this.#context = context;
  }

  /** Each root starts as soon as it is known. */
  async run(roots: readonly Promise<CaPath | undefined>[]): Promise<ReachedCa[]> {
    await new Promise<void>((resolve, reject) => {
      this.#settle = { resolve, reject };
      if (roots.length === 0) resolve();
      for (const root of roots)
        this.#after(root, (path) => path && this.#visit(path, this.#context.clock()));
    });
    return this.#reached;
  }

  #after<T>(work: Promise<T>, then: (value: T) => void): void {
    this.#outstanding++;
    work
      .then((value) => {
        if (this.#failed) return;
        then(value);
        this.#readMore();
        if (--this.#outstanding === 0) this.#settle.resolve();
      })
      .catch((error: unknown) => {
        this.#failed = true;
        this.#settle.reject(error);
      });
  }

  #visit(path: CaPath, now: number): void {
    const { repository, wait } = this.#context.repositories.whereToRead(
      path.certificate.content,
      path.ca.budget,
      this.#context.isDormant(path),
    );
    if (wait) {
      this.#visitAfter(wait, path);
      return;
    }
    const result = reusableResult(path, repository, now);
    if (result) {
      this.#descend(path, result);
      return;
    }
    this.#toRead.push([path, repository]);
    // Start at once if there is room, since the points that are met first have the longest manifests.
    this.#readMore();
  }

  #visitAfter(fetch: Promise<void>, path: CaPath): void {
    const isFirst = !this.#waiting.has(fetch);
    appendTo(this.#waiting, fetch, path);
    if (!isFirst) return;
    this.#after(fetch, () => {
      const paths = this.#waiting.get(fetch) ?? [];
      this.#waiting.delete(fetch);
      const now = this.#context.clock();
      for (const waiting of paths) this.#visit(waiting, now);
    });
  }

  #readMore(): void {
    while (this.#reading < POINTS_AT_ONCE) {
      const next = this.#toRead.pop();
      if (!next) return;
      const [path, repository] = next;
      this.#reading++;
      // The clock is read for each point: a first fetch takes minutes, and may bring manifests that
      // were issued after the pass began.
      this.#after(this.#context.read(path, repository, this.#context.clock()), (result) => {
        this.#reading--;
        this.#descend(path, result);
      });
    }
  }

  #descend({ ca, certificate, issuer }: CaPath, result: PointResult): void {
    const { progress, clock, delegate } = this.#context;
    const pointExpires = result.state === "failed" ? Infinity : result.expires;
    const chainExpires = Math.min(
      certificate.notAfter,
      pointExpires,
      issuer?.chainExpires ?? Infinity,
    );
    const reached = { ca, certificate, issuer, result, chainExpires };
    this.#reached.push(reached);
    progress.pointsDone++;
    if (result.children.length === 0) return;
    progress.pointsKnown += result.children.length;
    const now = clock();
    for (const child of result.children) {
      const path = { ca: child.ca, certificate: child.certificate, issuer: reached };
      if (child.ca.budget.subtree === ca.budget.subtree) this.#visit(path, now);
      else delegate(path);
    }
  }
}
