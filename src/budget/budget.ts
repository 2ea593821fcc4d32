/**
 * What a CA, with all the CAs below it, may make us spend. Whatever is spent counts against the CA
 * that caused it and against each CA above it. A CA may take three quarters of what its parent has
 * left, so it meets its own limit first, and its siblings and ancestors still have room.
 * docs/security.md explains the resources.
 */
import { type BudgetResource, budgets } from "../limits.js";

const SHARE = 0.75;

export class BudgetError extends Error {
  override name = "BudgetError";
}

export class Budget {
  /** The URI of the CA's certificate, for messages. */
  readonly owner: string;
  readonly parent: Budget | undefined;
  /** The name of the trust anchor that the CA is under. */
  readonly trustAnchor: string;
  /** 0 for a trust anchor, and -1 for the cache as a whole. */
  readonly depth: number;
  /** Whether this CA, or one above it, publishes outside its trust anchor's repository. */
  readonly delegated: boolean;
  /**
   * The topmost delegated CA above this one, or this one itself; for a CA that is not delegated,
   * its trust anchor. One party controls such a subtree, so subtrees take turns at our time.
   */
  readonly subtree: Budget;
  readonly #used: Record<BudgetResource, number> = {
    repositories: 0,
    transfers: 0,
    rsyncRuns: 0,
    fetchedBytes: 0,
    fetchedExcess: 0,
    memoryBytes: 0,
    decodedExcess: 0,
  };

  /** Without a parent, it is the budget of the cache as a whole. */
  constructor(owner = "the cache", parent?: Budget, leavesRepository = false, trustAnchor = "") {
    this.trustAnchor = trustAnchor;
    this.owner = owner;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : -1;
    this.delegated = leavesRepository || (parent?.delegated ?? false);
    const startsSubtree = !parent || this.depth === 0 || this.delegated !== parent.delegated;
    this.subtree = startsSubtree ? this : parent.subtree;
  }

  /** A negative amount gives back, or earns, that much. */
  spend(resource: BudgetResource, amount: number): void {
    for (let budget: Budget | undefined = this; budget; budget = budget.parent) {
      budget.#used[resource] += amount;
    }
  }

  /** How much more this CA may spend. */
  room(resource: BudgetResource): number {
    return this.#share(resource).room;
  }

  /** Says which CA has reached which limit. */
  describeLimit(resource: BudgetResource): string {
    const { tightest } = this.#share(resource);
    const limit = Math.floor(tightest.#share(resource).limit);
    return `${tightest.owner} and the CAs below it are at their limit of ${limit} ${budgets[resource].unit}`;
  }

  #share(resource: BudgetResource): { limit: number; room: number; tightest: Budget } {
    const { total, delegated, least } = budgets[resource];
    const used = this.#used[resource];
    if (!this.parent) return { limit: total, room: total - used, tightest: this };
    const above = this.parent.#share(resource);
    const leftByOthers = above.limit - (this.parent.#used[resource] - used);
    const limit = Math.max(
      least,
      Math.min(SHARE * leftByOthers, this.delegated ? delegated : total),
    );
    if (limit - used <= above.room) return { limit, room: limit - used, tightest: this };
    return { limit, room: above.room, tightest: above.tightest };
  }
}
