/**
 * One reading of a publication point, held against the CA's budget. Each object costs its bytes and
 * what they decode to (cost.ts), and each valid one earns (credit.ts). The difference is the CA's
 * excess, which is what the budget bounds.
 */
import type { Fault } from "../findings.js";
import { limits } from "../limits.js";
import type { Summary } from "../objects/summary.js";
import { type ValidationContext, verifyAgainstIssuer } from "../objects/verify.js";
import type { Budget } from "./budget.js";
import { WAITING_FILE_BYTES } from "./cost.js";
import { BudgetCredit, mayEarn, setEarning } from "./credit.js";

/** What one state of a publication point costs and earns. */
export interface Bill {
  readonly cost: number;
  readonly earned: number;
  /** The part of the cost that stays in memory. */
  readonly memory: number;
}

/** What a CA holds of its budget. */
export interface Charge {
  readonly budget: Budget;
  /** Its cost less what it earns; negative for most CAs. */
  readonly excess: number;
  readonly memory: number;
  /** Its key, and whether it earned nothing because another CA earns under that key. */
  readonly ski: string;
  readonly asDuplicate: boolean;
}

/** After each this many bytes, a large point's objects so far are counted, so that it can spend what they earn. */
const COUNT_EVERY_BYTES = 4_000_000;
/** A CA that is in force can always have a change this small checked, whatever its neighbours have spent. */
const SMALL_CHANGE_BYTES = 65_536;

/**
 * Charges for the state that is in force. As much of `wasted` as there is room for is charged too, so
 * that a thousand CAs whose fetches fail cannot each spend it anew.
 */
export function charge(budget: Budget, ski: string, bill: Bill, wasted = 0): Charge {
  const asDuplicate = !mayEarn(budget, ski);
  const earned = asDuplicate ? 0 : bill.earned;
  setEarning(budget, ski, earned > 0);
  budget.spend("decodedExcess", bill.cost - earned);
  const more = wasted > 0 ? Math.max(0, Math.min(wasted, budget.room("decodedExcess"))) : 0;
  budget.spend("decodedExcess", more);
  budget.spend("memoryBytes", bill.memory);
  return { budget, excess: bill.cost - earned + more, memory: bill.memory, ski, asDuplicate };
}

export function refund({ budget, excess, memory, ski }: Charge): void {
  budget.spend("decodedExcess", -excess);
  budget.spend("memoryBytes", -memory);
  setEarning(budget, ski, false);
}

/** Whether a CA earned nothing only because of another with its key, which has since gone. */
export function duplicateKeyHasGone({ asDuplicate, budget, ski }: Charge): boolean {
  return asDuplicate && mayEarn(budget, ski);
}

export class Expenses {
  /** Why the CA may spend no more, once it has been refused. */
  refusal: Fault | undefined;
  readonly #budget: Budget;
  readonly #ski: string;
  readonly #context: ValidationContext;
  readonly #held: Charge | undefined;
  /** Of the objects that this reading has had checked. */
  readonly #credit = new BudgetCredit();
  #summariesToCount: string[] = [];
  #earns = false;
  #waitingFiles = 0;
  #spentSinceCount = 0;
  #spent = 0;
  /** How much of `decodedExcess` this reading holds at present. */
  #charged = 0;

  /** `held` is what the CA held while it was in force, and so may hold again whatever room there is. */
  constructor(budget: Budget, ski: string, context: ValidationContext, held: Charge | undefined) {
    this.#budget = budget;
    this.#ski = ski;
    this.#context = context;
    this.#held = held;
  }

  get subtree(): object {
    return this.#budget.subtree;
  }

  /** Pays for checking, before it is done where that is possible. False if the budget has no room. */
  spend(bytes: number, summary?: string): boolean {
    if (this.refusal) return false;
    if (summary !== undefined) this.#summariesToCount.push(summary);
    if (summary !== undefined && this.#waitingFiles > 0) {
      this.#waitingFiles--;
      this.#spent -= WAITING_FILE_BYTES;
    }
    this.#spent += bytes;
    this.#spentSinceCount += bytes;
    const alwaysAllowed = this.#held ? Math.max(this.#held.excess, 0) + SMALL_CHANGE_BYTES : 0;
    let excess = this.#spent - this.#earned(this.#credit.bytes);
    if (this.#spentSinceCount > COUNT_EVERY_BYTES || this.#refusalOf(excess, alwaysAllowed)) {
      this.#countSummaries();
      excess = this.#spent - this.#earned(this.#credit.bytes);
      this.refusal = this.#refusalOf(excess, alwaysAllowed);
    }
    if (!this.refusal) this.#hold(excess);
    return !this.refusal;
  }

  /** Pays for keeping a file in memory until it has its summary. */
  holdFile(): boolean {
    this.#waitingFiles++;
    return this.spend(WAITING_FILE_BYTES);
  }

  /** For an object that is too much for a validation thread. */
  refuse(detail: string): void {
    this.refusal ??= ["point.too-large", detail];
  }

  /** Why a newly fetched state may not replace the last good one, if it may not. */
  objectionTo({ cost, earned, memory }: Bill): Fault | undefined {
    const budget = this.#budget;
    const allowed = Math.max(this.#held?.excess ?? 0, 0);
    this.refusal ??= this.#refusalOf(cost - this.#earned(earned), allowed);
    if (memory > (this.#held?.memory ?? 0) && memory > budget.room("memoryBytes"))
      this.refusal ??= ["ca.over-budget", budget.describeLimit("memoryBytes")];
    return this.refusal;
  }

  /** Ends the reading, and charges for the state that is in force. */
  settle(bill: Bill, failed: boolean): Charge {
    this.#hold(0);
    return charge(this.#budget, this.#ski, bill, failed ? this.#spent : 0);
  }

  #countSummaries(): void {
    for (const text of this.#summariesToCount) {
      const summary = JSON.parse(text) as Summary;
      const { verified } = verifyAgainstIssuer(summary, this.#context);
      this.#credit.count(summary, verified !== undefined);
    }
    this.#summariesToCount = [];
    this.#spentSinceCount = 0;
  }

  /** 0 if another CA of this subtree already earns under the same key. */
  #earned(bytes: number): number {
    const earns = bytes > 0 && (this.#earns || mayEarn(this.#budget, this.#ski));
    if (earns !== this.#earns) setEarning(this.#budget, this.#ski, earns);
    this.#earns = earns;
    return earns ? bytes : 0;
  }

  #refusalOf(excess: number, alwaysAllowed: number): Fault | undefined {
    const budget = this.#budget;
    if (excess > limits.pointExcessBytes) {
      return [
        "point.too-large",
        `the limit is ${limits.pointExcessBytes} bytes beyond what its valid objects earn`,
      ];
    }
    if (excess <= alwaysAllowed || excess - this.#charged <= budget.room("decodedExcess"))
      return undefined;
    return [
      mayEarn(budget, this.#ski) ? "ca.over-budget" : "ca.key-contested",
      budget.describeLimit("decodedExcess"),
    ];
  }

  #hold(excess: number): void {
    this.#budget.spend("decodedExcess", excess - this.#charged);
    this.#charged = excess;
  }
}
