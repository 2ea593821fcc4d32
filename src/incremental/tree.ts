/** Validation over time: the tree of CAs, one pass after another, and what drops out of it. */
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { Budget } from "../budget/budget.js";
import { releaseCharge } from "../budget/expenses.js";
import { Pool } from "../checking/pool.js";
import type { Finding } from "../findings.js";
import { isStoreFailure } from "../store/database.js";
import type { Repositories } from "../store/fetched.js";
import { Owner, type StoredFinding } from "../store/findings.js";
import type { Store } from "../store/store.js";
import { Anchor, type NamedTal } from "../validation/anchor.js";
import type { Checker } from "../validation/results.js";
import { storeWaitingResults } from "../validation/stored-results.js";
import { Walk, type WalkContext } from "../validation/walk.js";
import type { Ca, CaPath, ReachedCa } from "./ca.js";
import { dormancy } from "./non-functional.js";
import { partlyRejectedFcs } from "./partly-rejected.js";
import { readPoint } from "./read-point.js";
import { Subtrees, type SubtreeTurn } from "./subtrees.js";
import { type TreeChange, treeChange } from "./tree-change.js";

/** How long a point keeps its last good state while a failure above it hides it. */
const UNREACHED_SECONDS = 86_400;
/** How long a pass waits for delegated subtrees: from its start, and at least from the end of the rest. */
const SUBTREE_MILLISECONDS = { fromStart: 1500, fromRest: 300 };

export interface ValidatorOptions {
  workers: number;
  workerHeapMegabytes: number;
  fcOids: readonly string[];
  logger: Logger;
  clock(): number;
  /** A subtree that a pass did not wait for has been walked, and another pass is called for. */
  onLate(): void;
  onWork(repository: string): void;
}

export class Validator {
  anchors: readonly Anchor[] = [];
  /** What the last pass reached, parents first. */
  reached: readonly ReachedCa[] = [];
  /** Of the pass under way, or the last one. */
  progress = { pointsKnown: 0, pointsDone: 0 };
  readonly clock: () => number;
  readonly checker: Checker;
  readonly #budget = new Budget();
  readonly #subtrees: Subtrees;
  /** Every CA that has a result, and the row of its parent's publication point. */
  readonly #read = new Map<Ca, number>();
  /** Whether some CA has been read, or dropped, since the last CAs that left the tree were retired. */
  #mayHaveLeft = false;
  #anchorState: string | undefined;
  #fcFindings: Finding[] = [];

  constructor(store: Store, options: ValidatorOptions) {
    const { workers, workerHeapMegabytes, fcOids, logger, onWork } = options;
    this.checker = {
      store,
      fcOids,
      logger,
      onWork,
      waitingResults: new Map(),
      pool: new Pool(workers, fcOids, workerHeapMegabytes),
    };
    if (store.points.isEmpty()) this.checker.pool.startAll();
    this.clock = options.clock;
    this.#subtrees = new Subtrees(options.onLate);
  }

  /** Since this validator was made. */
  get objectsChecked(): number {
    return this.anchors.reduce(
      (sum, it) => sum + it.signaturesChecked,
      this.checker.pool.objectsChecked,
    );
  }

  /** Whether a late subtree is still being walked. It may need what this pass did not reach. */
  get busy(): boolean {
    return this.#subtrees.busy;
  }

  /** Gives nothing if the payloads are sure to be those of the pass before. */
  async pass(
    tals: readonly NamedTal[],
    repositories: Repositories,
  ): Promise<TreeChange | undefined> {
    const first = this.#anchorState === undefined;
    const known = new Map(this.anchors.map((anchor) => [JSON.stringify(anchor.tal), anchor]));
    this.anchors = tals.map(
      (tal) => known.get(JSON.stringify(tal)) ?? new Anchor(tal, this.#budget),
    );
    const reached = await this.#walk(repositories);
    // Their memory is better spent on the table that is built next.
    this.checker.pool.shrink();

    const anchorState = JSON.stringify(this.anchors.map(({ tal }) => tal));
    const change = treeChange(this.reached, reached);
    const changed =
      anchorState !== this.#anchorState || change.gone.length + change.come.length > 0;
    this.#anchorState = anchorState;
    this.reached = reached;
    if (changed) this.#fcFindings = partlyRejectedFcs(reached);
    this.#mayHaveLeft ||= changed;
    if (first) this.#retireStored();
    if (this.#mayHaveLeft && !this.busy) this.#retireUnreached();
    return changed ? change : undefined;
  }

  /** Stores the findings that belong to no point, and frees what nothing needs any more. */
  finish(others: readonly StoredFinding[]): void {
    const { findings, points, objects } = this.checker.store;
    const ofAnchors = this.anchors.flatMap((anchor) => anchor.findings);
    findings.replace(Owner.pass, [...ofAnchors, ...this.#fcFindings, ...others]);
    if (!this.busy) {
      for (const id of points.unreachedSince(currentTime() - UNREACHED_SECONDS)) points.remove(id);
      objects.collect();
    }
    this.checker.store.commit();
  }

  async close(): Promise<void> {
    await this.checker.pool.close();
    this.storeResults();
  }

  /** Those of the CAs with children, which are not stored as they are made. */
  storeResults(): void {
    try {
      storeWaitingResults(this.checker, this.reached);
    } catch (error) {
      // The next start only takes longer. And the last refresh has reported a failed database.
      if (isStoreFailure(error)) return;
      this.checker.logger.error({ error: messageOf(error) }, "some results could not be stored");
    }
  }

  async #walk(repositories: Repositories): Promise<ReachedCa[]> {
    const began = performance.now();
    const turns: SubtreeTurn[] = [];
    this.#subtrees.beginPass();
    this.progress = { pointsKnown: this.anchors.length, pointsDone: 0 };
    const walkSubtree = (top: CaPath): Promise<ReachedCa[]> =>
      new Walk(context).run([Promise.resolve(top)]);
    const context: WalkContext = {
      repositories,
      clock: this.clock,
      progress: this.progress,
      isDormant: dormancy(this.checker.store.findings, this.clock()),
      delegate: (top) =>
        turns.push(this.#subtrees.beginTurn(top, walkSubtree, repositories.waitsForFetches)),
      read: async (path, repository, now) => {
        const result = await readPoint(this.checker, path, repository, now);
        this.#read.set(path.ca, path.issuer?.result.pointId ?? 0);
        this.#mayHaveLeft = true;
        return result;
      },
    };
    const roots = this.anchors.map(async (anchor) => {
      const root = await anchor.locate(repositories, this.checker.store.points, this.clock);
      return root && { ca: root.ca, certificate: root.certificate, issuer: undefined };
    });
    const undelegated = await new Walk(context).run(roots);

    const awaited = repositories.waitsForFetches ? turns : this.#indispensable(turns);
    await Promise.all(awaited.map(({ walked }) => walked));
    const { fromStart, fromRest } = SUBTREE_MILLISECONDS;
    const timeLeft = Math.max(began + fromStart - performance.now(), fromRest);
    await Promise.race([
      Promise.all(turns.map(({ walked }) => walked)),
      sleep(timeLeft, null, { ref: false }),
    ]);
    return [undelegated, ...turns.map((turn) => turn.take())].flat();
  }

  /**
   * The subtrees that have no earlier walk to stand in for them, though they are not new: after a
   * start, when the CA above them has rolled its key or come back, or when they have moved out of its
   * repository. Without them, the table would have that CA's ROAs and lack its customers'.
   */
  #indispensable(turns: readonly SubtreeTurn[]): SubtreeTurn[] {
    const firsts = turns.filter(({ isFirst }) => isFirst);
    if (firsts.length === 0) return [];
    const inForce = this.reached.filter(({ result }) => result.state !== "failed");
    const cas = new Set(inForce.map(({ ca }) => ca));
    const keys = new Set(inForce.map(({ ca }) => ca.key));
    return firsts.filter(
      ({ top: { ca, issuer } }) => keys.has(ca.key) || !issuer || !cas.has(issuer.ca),
    );
  }

  /** After a start, only the database knows which points the run before it reached. */
  #retireStored(): void {
    const states = this.#statesByPoint();
    for (const [id, parent] of this.checker.store.points.reached())
      this.#retirePoint(id, parent, states);
  }

  #retireUnreached(): void {
    this.#mayHaveLeft = false;
    if (this.#read.size === this.reached.length) return;
    const [states, reached] = [this.#statesByPoint(), new Set(this.reached.map(({ ca }) => ca))];
    for (const [ca, parent] of this.#read) {
      if (reached.has(ca) || !ca.result) continue;
      this.#retirePoint(ca.result.pointId, parent, states);
      releaseCharge(ca);
      ca.result = undefined;
      this.#read.delete(ca);
    }
  }

  #statesByPoint(): Map<number, string> {
    return new Map(this.reached.map(({ result }) => [result.pointId, result.state]));
  }

  #retirePoint(id: number, parent: number, states: ReadonlyMap<number, string>): void {
    if (states.has(id)) return;
    this.checker.waitingResults.delete(id);
    const { points } = this.checker.store;
    // A current parent that no longer certifies a CA has dropped it. A failing one may recover.
    if (states.get(parent) === "current") points.remove(id);
    else points.markUnreached(id, currentTime());
  }
}
