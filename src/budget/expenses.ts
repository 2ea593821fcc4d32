/**
 * One reading of a publication point, held against the CA's budget. Each object costs its bytes and
 * what they decode to (cost.ts), and each valid one earns (earnings.ts). The difference is the CA's
 * excess, which is what the budget bounds.
 */

import type { Fault } from "../findings.js";
import type { Ca, CaPath, Charge } from "../incremental/ca.js";
import { limits } from "../limits.js";
import { verifyAgainstIssuer } from "../objects/verify.js";
import { resourcesOf } from "../validation/ca-certificate.js";
import { summaryOf } from "../validation/summaries.js";
import { WAITING_FILE_BYTES } from "./cost.js";
import { Earnings, mayEarn, setEarning } from "./earnings.js";

/** What one state of a publication point costs and earns. */
export interface Bill {
  cost: number;
  earnings: Pick<Earnings, "bytes">;
  /** The part of the cost that stays in memory. */
  memory: number;
}

/** After each this many bytes, a large point's results so far are counted, so that it can spend what they earn. */
const COUNT_EVERY_BYTES = 4_000_000;
/** A CA that is in force can always have a change this small checked, whatever its neighbours have spent. */
const SMALL_CHANGE_BYTES = 65_536;

/** Gives back all that a CA holds, when it leaves the tree or is about to be read again. */
export function releaseCharge(ca: Ca): void {
  if (!ca.charge) return;
  ca.budget.spend("decodedExcess", -ca.charge.excess);
  ca.budget.spend("memoryBytes", -ca.charge.memory);
  setEarning(ca, ca.charge.ski, false);
  ca.charge = undefined;
}

/** For a CA that its parent no longer certifies, so that its successor can have its room at once. */
export function releaseWithDescendants(ca: Ca): void {
  releaseCharge(ca);
  for (const child of ca.result?.children ?? []) releaseWithDescendants(child.ca);
}

/** Whether a CA earned nothing only because of another with its key, which has since gone. */
export function mayNowEarn(ca: Ca): boolean {
  return ca.charge?.asDuplicate === true && mayEarn(ca, ca.charge.ski);
}

export class Expenses {
  /** Why the CA may spend no more, once it has been refused. */
  refusal: Fault | undefined;
  readonly #path: CaPath;
  readonly #ski: string;
  readonly #now: number;
  /** What the CA held while it was in force, and so may hold again whatever room there is. */
  readonly #held: Charge | undefined;
  /** Of the objects that this reading has had checked. */
  readonly #earnings = new Earnings();
  #resultsToCount: string[] = [];
  #earns = false;
  #waitingFiles = 0;
  #spentSinceCount = 0;
  #spent = 0;
  /** How much of `decodedExcess` this reading holds at present. */
  #charged = 0;

  constructor(path: CaPath, now: number) {
    const { ca, certificate } = path;
    this.#path = path;
    this.#ski = certificate.content.ski;
    this.#now = now;
    this.#held = ca.result?.state === "failed" ? undefined : ca.charge;
    releaseCharge(ca);
  }

  get subtree(): object {
    return this.#path.ca.budget.subtree;
  }

  /** Pays for checking, before it is done where that is possible. False if the budget has no room. */
  spend(bytes: number, result?: string): boolean {
    if (this.refusal) return false;
    if (result !== undefined) this.#resultsToCount.push(result);
    if (result !== undefined && this.#waitingFiles > 0) {
      this.#waitingFiles--;
      this.#spent -= WAITING_FILE_BYTES;
    }
    this.#spent += bytes;
    this.#spentSinceCount += bytes;
    const alwaysAllowed = this.#held ? Math.max(this.#held.excess, 0) + SMALL_CHANGE_BYTES : 0;
    let excess = this.#spent - this.#earned(this.#earnings);
    if (this.#spentSinceCount > COUNT_EVERY_BYTES || this.#refusalOf(excess, alwaysAllowed)) {
      this.#countResults();
      excess = this.#spent - this.#earned(this.#earnings);
      this.refusal = this.#refusalOf(excess, alwaysAllowed);
    }
    if (!this.refusal) this.#charge(excess);
    return !this.refusal;
  }

  /** Pays for keeping these files in memory until each has its result. */
  holdFiles(count: number): boolean {
    this.#waitingFiles += count;
    return this.spend(WAITING_FILE_BYTES * count);
  }

  /** For an object that is too much for a validation thread. */
  refuse(detail: string): void {
    this.refusal ??= ["point.too-large", detail];
  }

  /** Whether a newly fetched state may replace the last good one. If not, `refusal` says why. */
  admits({ cost, earnings, memory }: Bill): boolean {
    const { budget } = this.#path.ca;
    this.refusal ??= this.#refusalOf(
      cost - this.#earned(earnings),
      Math.max(this.#held?.excess ?? 0, 0),
    );
    if (memory > (this.#held?.memory ?? 0) && memory > budget.room("memoryBytes")) {
      this.refusal ??= ["ca.over-budget", budget.describeLimit("memoryBytes")];
    }
    return !this.refusal;
  }

  /**
   * Ends the reading, and charges for the state that is in force. After a failed fetch, what was
   * spent on that stays charged too, so that a thousand failing CAs cannot each spend it anew.
   */
  settle({ cost, earnings, memory }: Bill, failed: boolean): Charge {
    const { ca } = this.#path;
    this.#charge(cost - this.#earned(earnings));
    if (failed)
      this.#charge(
        this.#charged + Math.max(0, Math.min(this.#spent, ca.budget.room("decodedExcess"))),
      );
    ca.budget.spend("memoryBytes", memory);
    ca.charge = {
      excess: this.#charged,
      memory,
      ski: this.#ski,
      asDuplicate: !mayEarn(ca, this.#ski),
    };
    return ca.charge;
  }

  #countResults(): void {
    const context = { now: this.#now, issuerResources: resourcesOf(this.#path.certificate) };
    for (const result of this.#resultsToCount) {
      const summary = summaryOf({ result });
      this.#earnings.count(summary, verifyAgainstIssuer(summary, context).verified !== undefined);
    }
    this.#resultsToCount = [];
    this.#spentSinceCount = 0;
  }

  /** Nothing if another CA of this subtree already earns under the same key. */
  #earned({ bytes }: Bill["earnings"]): number {
    const { ca } = this.#path;
    const earns = bytes > 0 && (this.#earns || mayEarn(ca, this.#ski));
    if (earns !== this.#earns) setEarning(ca, this.#ski, earns);
    this.#earns = earns;
    return earns ? bytes : 0;
  }

  #refusalOf(excess: number, alwaysAllowed: number): Fault | undefined {
    const { ca } = this.#path;
    if (excess > limits.pointExcessBytes) {
      return [
        "point.too-large",
        `the limit is ${limits.pointExcessBytes} bytes beyond what its valid objects earn`,
      ];
    }
    if (excess <= alwaysAllowed || excess - this.#charged <= ca.budget.room("decodedExcess"))
      return undefined;
    return [
      mayEarn(ca, this.#ski) ? "ca.over-budget" : "ca.key-contested",
      ca.budget.describeLimit("decodedExcess"),
    ];
  }

  #charge(excess: number): void {
    this.#path.ca.budget.spend("decodedExcess", excess - this.#charged);
    this.#charged = excess;
  }
}
