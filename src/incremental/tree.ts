/** Validation over time: one pass after another over the tree of CAs, and what drops out of it. */
import { currentTime } from "../base/time.js";
import type { Repositories } from "../store/fetched.js";
import type { NamedTal } from "../validation/anchor.js";
import { type Step, walk } from "../validation/walk.js";
import { type Anchor, AnchorFinder } from "./anchors.js";
import {
  adopt,
  type Ca,
  type CaPath,
  newCa,
  type Parent,
  pathTo,
  type ReachedCa,
  releaseCharge,
  withRecord,
} from "./ca.js";
import type { TreeCertificate } from "./certificate.js";
import { dormancy } from "./non-functional.js";
import { type Reader, readPoint, unchangedRecord } from "./read-point.js";
import type { PointRecord } from "./record.js";
import type { StoredTree } from "./stored-tree.js";
import { Subtrees, type SubtreeTurn, subtreesToAwait, waitAWhile } from "./subtrees.js";
import { type TreeChange, treeChange } from "./tree-change.js";

/** How long a point keeps its last good state while a failure above it hides it. */
const UNREACHED_SECONDS = 86_400;

interface Pass {
  repositories: Repositories;
  progress: { pointsKnown: number; pointsDone: number };
  isDormant(path: CaPath): boolean;
  turns: SubtreeTurn[];
}

export class Tree {
  anchors: readonly Anchor[] = [];
  /** What the last pass reached, parents first. */
  reached: readonly ReachedCa[] = [];
  /** Of the pass under way, or the last one. */
  progress = { pointsKnown: 0, pointsDone: 0 };
  readonly reader: Reader;
  readonly #top: StoredTree["top"];
  readonly #anchorFinder: AnchorFinder;
  readonly #subtrees: Subtrees;
  #nodes: number;

  /** `onLate` is called when a subtree that a pass did not wait for has been walked. */
  constructor(reader: Reader, { top, nodes }: StoredTree, onLate: () => void) {
    this.reader = reader;
    this.#top = top;
    this.#nodes = nodes.size;
    this.#anchorFinder = new AnchorFinder(reader);
    this.#subtrees = new Subtrees(onLate);
    if (nodes.size === 0) reader.pool.startAll();
  }

  /** Since this tree was made. */
  get objectsChecked(): number {
    return this.reader.pool.objectsChecked + this.#anchorFinder.signaturesChecked;
  }

  /** Whether a late subtree is still being walked. It may need what this pass did not reach. */
  get busy(): boolean {
    return this.#subtrees.busy;
  }

  /** Undefined if nothing has changed. `reached` then stays the same list. */
  async pass(
    tals: readonly NamedTal[],
    repositories: Repositories,
  ): Promise<TreeChange | undefined> {
    const began = performance.now();
    const { store, clock, pool } = this.reader;
    this.#subtrees.beginPass();
    this.#anchorFinder.beginPass();
    this.progress = { pointsKnown: tals.length, pointsDone: 0 };
    const isDormant = dormancy(store.findings, clock());
    const pass: Pass = { repositories, progress: this.progress, isDormant, turns: [] };

    const anchors = tals.map((tal) => this.#anchorFinder.find(tal, repositories, this.anchors));
    const roots = anchors.map(async (anchor) => {
      const { root } = await anchor;
      return root && this.#pathTo(root.certificate, undefined);
    });
    const undelegated = await this.#walk(roots, pass);

    const { turns } = pass;
    const awaited = repositories.waitsForFetches ? turns : subtreesToAwait(turns, this.reached);
    await Promise.all(awaited.map(({ walked }) => walked));
    await waitAWhile(turns, began);
    const found = await Promise.all(anchors);
    const reached = [undelegated, ...turns.map((turn) => turn.take())].flat();
    const change = treeChange(this.reached, reached);
    if (change) this.reached = reached;
    this.anchors = found;
    // Their memory is better spent on the table that is built next.
    pool.shrink();
    return change;
  }

  /** Frees what the last pass did not reach. While a walk goes on, all rows stay its own. */
  tidy(): void {
    if (this.busy) return;
    const { points, objects } = this.reader.store;
    if (this.#nodes > this.reached.length)
      this.#retireBelow(this.#top, new Map(this.reached.map(({ ca, record }) => [ca, record])));
    for (const id of points.unreachedSince(currentTime() - UNREACHED_SECONDS)) points.remove(id);
    objects.collect();
  }

  /** Each CA that starts a delegated subtree is left to a walk of its own. */
  async #walk(tops: readonly Promise<CaPath | undefined>[], pass: Pass): Promise<ReachedCa[]> {
    const { repositories, progress } = pass;
    const all: ReachedCa[] = [];
    const walkSubtree = (top: CaPath): Promise<ReachedCa[]> =>
      this.#walk([Promise.resolve(top)], pass);

    const descend = (path: CaPath, record: PointRecord): CaPath[] => {
      const reached = withRecord(path, record);
      all.push(reached);
      progress.pointsDone++;
      progress.pointsKnown += record.children.length;
      const children: CaPath[] = [];
      for (const certificate of record.children) {
        const child = this.#pathTo(certificate, reached);
        if (child.budget.subtree === path.budget.subtree) children.push(child);
        else
          pass.turns.push(
            this.#subtrees.beginTurn(child, walkSubtree, repositories.waitsForFetches),
          );
      }
      return children;
    };

    await walk(tops, (path): Step<CaPath> => {
      const { ca, certificate, budget } = path;
      const expires = ca.record && ca.record.state !== "failed" ? ca.record.changesAt : Infinity;
      const need = { dormant: pass.isDormant(path), expires };
      const place = repositories.whereToRead(certificate.content, budget, need);
      if (place.wait) return { wait: place.wait };
      const record = unchangedRecord(this.reader, path, place.repository);
      if (record) return { children: descend(path, record) };
      return {
        validate: async () => descend(path, await readPoint(this.reader, path, place.repository)),
      };
    });
    return all;
  }

  #pathTo(certificate: TreeCertificate, issuer: ReachedCa | undefined): CaPath {
    const [parent, { name }] = [issuer?.ca ?? this.#top, certificate];
    let ca = parent.children?.get(name);
    if (!ca) {
      ca = adopt(parent, name, newCa(this.reader.store.points.reach(parent.pointId, name)));
      this.#nodes++;
    }
    return pathTo(ca, certificate, issuer, this.#top.budget);
  }

  #retireBelow(parent: Parent, reached: ReadonlyMap<Parent, PointRecord>): void {
    const { points } = this.reader.store;
    for (const [name, ca] of parent.children ?? new Map<string, Ca>()) {
      if (ca.children) this.#retireBelow(ca, reached);
      if (reached.has(ca)) continue;
      // A current parent that no longer certifies a CA has dropped it. A failing one may recover.
      if (reached.get(parent)?.state === "current") points.remove(ca.pointId);
      else points.markUnreached(ca.pointId, currentTime());
      releaseCharge(ca);
      parent.children?.delete(name);
      this.#nodes--;
    }
  }
}
