/**
 * Who pays for a repository. Any CA that names it may, and one that has room does. So a CA that has
 * spent its budget cannot block another's repository by naming it first.
 */
import { type Budget, BudgetError } from "../../budget/budget.js";
import { type BudgetResource, limits } from "../../limits.js";

/** What a repository holds, or an update of it. */
export interface Usage {
  bytes: number;
  /** The part of `bytes` beyond what its transfers have earned. An honest repository has none. */
  excess: number;
}

export const noUsage: Usage = { bytes: 0, excess: 0 };

/** A repository earns the room that it takes by the bytes that it has sent. */
export function excessOf(bytes: number, wireBytes: number): number {
  return Math.max(0, bytes - limits.earnedPerWireByte * wireBytes);
}

type Amounts = [resource: BudgetResource, amount: number][];

export class Account {
  /** The budgets of the CAs that have named it since the last sweep, and before that. */
  #sponsors = { recent: new Set<Budget>(), earlier: new Set<Budget>() };
  #payer: Budget;
  #stored: Usage;
  #update = noUsage;

  /** What is stored already is charged whether or not there is room. */
  constructor(payer: Budget, stored: Usage) {
    this.#payer = payer;
    this.#stored = stored;
    this.#sponsors.recent.add(payer);
    this.#spend(payer, 1);
  }

  /** False from a sweep that found no CA naming it, until one does again. */
  get isNamed(): boolean {
    return this.#sponsors.recent.size + this.#sponsors.earlier.size > 0;
  }

  get payer(): Budget {
    return this.#payer;
  }

  get sponsors(): Budget[] {
    return [this.#payer, ...this.#sponsors.recent, ...this.#sponsors.earlier];
  }

  get trustAnchors(): string[] {
    return [...new Set(this.sponsors.map(({ trustAnchor }) => trustAnchor))];
  }

  /** Notes that a CA names it. True if neither that CA nor one above it did so before. */
  addSponsor(budget: Budget): boolean {
    const { recent, earlier } = this.#sponsors;
    for (let above: Budget | undefined = budget; above; above = above.parent) {
      if (recent.has(above)) return false;
    }
    recent.add(budget);
    return !earlier.has(budget);
  }

  /** Charges for an update as far as it has come. Throws a BudgetError if no sponsor has room. */
  chargeUpdate(update: Usage): void {
    const before = this.#update;
    this.#spend(this.#payer, -1);
    this.#update = update;
    const lacking = this.#resourceWithoutRoom(this.#payer, update);
    const payer = lacking
      ? this.sponsors.find((budget) => !this.#resourceWithoutRoom(budget, update))
      : this.#payer;
    if (!payer) this.#update = before;
    this.#payer = payer ?? this.#payer;
    this.#spend(this.#payer, 1);
    if (lacking && !payer)
      throw new BudgetError(
        `no CA that names it has room for what it sends: ${this.#payer.describeLimit(lacking)}`,
      );
  }

  /**
   * Ends an update. The excess of a failed one stays charged until the next begins, so that a
   * thousand repositories cannot each spend the same room in turn.
   */
  endUpdate(stored: Usage, failed: boolean): void {
    this.#spend(this.#payer, -1);
    this.#stored = stored;
    this.#update = failed ? { bytes: 0, excess: this.#update.excess } : noUsage;
    this.#spend(this.#payer, 1);
  }

  /** Forgets the CAs that have not named it since the last sweep. False if that leaves none. */
  sweep(): boolean {
    const { recent } = this.#sponsors;
    const [first] = recent;
    this.#sponsors = { recent: new Set(), earlier: recent };
    if (first && !recent.has(this.#payer)) {
      this.#spend(this.#payer, -1);
      this.#payer = first;
      this.#spend(first, 1);
    }
    return first !== undefined;
  }

  close(): void {
    this.#spend(this.#payer, -1);
  }

  /** An update that adds nothing to a resource needs no room in it, however much is stored. */
  #resourceWithoutRoom(budget: Budget, { bytes, excess }: Usage): BudgetResource | undefined {
    if (excess > 0 && budget.room("fetchedExcess") < this.#stored.excess + excess)
      return "fetchedExcess";
    if (bytes > 0 && budget.room("fetchedBytes") < this.#stored.bytes + bytes)
      return "fetchedBytes";
    return undefined;
  }

  #amounts(): Amounts {
    return [
      ["repositories", 1],
      ["fetchedBytes", this.#stored.bytes + this.#update.bytes],
      ["fetchedExcess", this.#stored.excess + this.#update.excess],
    ];
  }

  #spend(budget: Budget, sign: 1 | -1): void {
    for (const [resource, amount] of this.#amounts()) budget.spend(resource, sign * amount);
  }
}
