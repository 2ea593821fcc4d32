/** Starts fetches as far as the budgets allow, so that slow repositories hold back only their own CA's. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Budget } from "../../budget/budget.js";
import type { Account } from "./account.js";

type Running = "transfers" | "rsyncRuns";

interface Waiting {
  account: Account;
  resource: Running;
  start(budget: Budget): void;
}

export class FetchQueue {
  #waiting: Waiting[] = [];
  #scheduled = false;

  /** Runs `work` once one of the CAs that name the repository has room for it. */
  async run<T>(account: Account, resource: Running, work: () => Promise<T>): Promise<T> {
    const budget = await new Promise<Budget>((start) => {
      this.#waiting.push({ account, resource, start });
      this.reconsider();
    });
    try {
      return await work();
    } finally {
      budget.spend(resource, -1);
      this.reconsider();
    }
  }

  /** For when a repository has a new sponsor. */
  reconsider(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      this.#waiting = this.#waiting.filter((waiting) => !tryToStart(waiting));
    });
  }
}

function tryToStart({ account, resource, start }: Waiting): boolean {
  const budget = account.sponsors.find((sponsor) => sponsor.room(resource) >= 1);
  if (!budget) return false;
  budget.spend(resource, 1);
  start(budget);
  return true;
}

const lastTurns = new WeakMap<Budget, Promise<void>>();

/**
 * Resolves when this subtree may work on its next piece of input. It gets one piece for each turn
 * of the event loop, however many transfers it has.
 */
export function takeTurn({ subtree }: Budget): Promise<void> {
  const turn = (lastTurns.get(subtree) ?? Promise.resolve()).then(() => nextTurn());
  lastTurns.set(subtree, turn);
  return turn;
}
