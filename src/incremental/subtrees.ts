/**
 * The walks of delegated subtrees, which a pass does not wait long for. One that is late goes on in
 * the background, and the pass uses that subtree as its last finished walk found it, whole. So however
 * much work a delegated CA causes, it holds back only its own changes.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Ca, CaPath, ReachedCa } from "./ca.js";

/** After this many late walks in a row, a subtree sits out one pass. Else it could keep passes running for ever. */
const LATE_WALKS_BEFORE_REST = 2;
/** How long a pass waits for delegated subtrees: from its start, and at least from the end of the rest. */
const WAIT_MILLISECONDS = { fromStart: 1500, fromRest: 300 };

interface Subtree {
  /** Undefined until its first walk has ended. */
  reached: readonly ReachedCa[] | undefined;
  walking: Promise<void> | undefined;
  lateWalks: number;
}

export type WalkSubtree = (top: CaPath) => Promise<readonly ReachedCa[]>;

/** A subtree's part in one pass. */
export interface SubtreeTurn {
  top: CaPath;
  /** Whether no earlier walk can stand in for this one. */
  isFirst: boolean;
  /** Resolves when it has been walked. */
  walked: Promise<void>;
  /** Ends the turn, with the CAs of its last finished walk. */
  take(): readonly ReachedCa[];
}

export class Subtrees {
  readonly #subtrees = new WeakMap<Ca, Subtree>();
  readonly #onLate: () => void;
  #walking = 0;
  #missed = false;
  #failure: { error: unknown } | undefined;

  /** `onLate` is called when a late walk has ended, so that another pass can take it in. */
  constructor(onLate: () => void) {
    this.#onLate = onLate;
  }

  /** Whether some walk is still going on, or the last pass went on without one. */
  get busy(): boolean {
    return this.#walking > 0 || this.#missed;
  }

  beginPass(): void {
    this.#missed = false;
  }

  /** `mustWalk` if the pass will wait for it anyway. */
  beginTurn(top: CaPath, walk: WalkSubtree, mustWalk: boolean): SubtreeTurn {
    const subtree = this.#subtrees.get(top.ca) ?? {
      reached: undefined,
      walking: undefined,
      lateWalks: 0,
    };
    this.#subtrees.set(top.ca, subtree);
    let [done, taken] = [false, false];

    const walkOnce = async (): Promise<void> => {
      this.#walking++;
      try {
        subtree.reached = await walk(top);
      } catch (error) {
        this.#failure ??= { error };
      }
      this.#walking--;
      subtree.walking = undefined;
      subtree.lateWalks = taken ? subtree.lateWalks + 1 : 0;
      if (taken) this.#onLate();
    };
    const run = async (): Promise<void> => {
      // An earlier pass's walk must end first, since a CA is read by one walk at a time.
      if (subtree.walking) await subtree.walking;
      if (taken) return;
      if (subtree.lateWalks >= LATE_WALKS_BEFORE_REST && !mustWalk) subtree.lateWalks = 0;
      else {
        subtree.walking = walkOnce();
        await subtree.walking;
      }
      done = true;
    };
    const take = (): readonly ReachedCa[] => {
      taken = true;
      if (this.#failure) throw this.#failure.error;
      this.#missed ||= !done;
      return subtree.reached ?? [];
    };
    return { top, isFirst: subtree.reached === undefined, walked: run(), take };
  }
}

/**
 * The subtrees that have no earlier walk to stand in for them, though they are not new: after a
 * start, when the CA above them has rolled its key or come back, or when they have moved out of its
 * repository. Without them, the table would have that CA's ROAs and lack its customers'.
 */
export function subtreesToAwait(
  turns: readonly SubtreeTurn[],
  before: readonly ReachedCa[],
): SubtreeTurn[] {
  const firsts = turns.filter(({ isFirst }) => isFirst);
  if (firsts.length === 0) return [];
  const inForce = before.filter(({ record }) => record.state !== "failed");
  const cas = new Set(inForce.map(({ ca }) => ca));
  const names = new Set(inForce.map(({ certificate }) => certificate.name));
  return firsts.filter(
    ({ top: { certificate, issuer } }) =>
      names.has(certificate.name) || !issuer || !cas.has(issuer.ca),
  );
}

/** `began` is the start of the pass, by `performance.now`. */
export async function waitAWhile(turns: readonly SubtreeTurn[], began: number): Promise<void> {
  const { fromStart, fromRest } = WAIT_MILLISECONDS;
  const timeLeft = Math.max(began + fromStart - performance.now(), fromRest);
  const walked = Promise.all(turns.map((turn) => turn.walked));
  await Promise.race([walked, sleep(timeLeft, null, { ref: false })]);
}
