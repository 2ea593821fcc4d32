/**
 * What a CA earns by its valid objects. Each earns about what an ordinary object costs, and takes
 * at least a signature's worth of bytes on the wire. So an honest CA of any size has no excess to
 * speak of, and one that sends little cannot make us hold much.
 */
import { limits } from "../limits.js";
import type { Summary } from "../objects/summary.js";
import { listsAny } from "../resources/ranges.js";
import type { Budget } from "./budget.js";

/** Counts the objects of one publication point. */
export class BudgetCredit {
  /** Of the valid objects. Copies of an object share a serial number, and all CRLs count as one. */
  readonly #serials = new Set<string | undefined>();
  #validWithResources = 0;
  #invalidWithResources = 0;

  count({ certificate }: Summary, valid: boolean): void {
    if (valid) this.#serials.add(certificate?.serial);
    if (!certificate || !listsAny(certificate.resources)) return;
    if (valid) this.#validWithResources++;
    else this.#invalidWithResources++;
  }

  /** 0 for a CA that holds none of the resources its objects use: it has certified another's key. */
  get bytes(): number {
    const impostor = this.#validWithResources === 0 && this.#invalidWithResources > 0;
    return impostor ? 0 : this.#serials.size * limits.earnedPerObject;
  }
}

/**
 * In each subtree, the budgets of the CAs that earn under each key. A CA could otherwise certify one
 * key a thousand times, and earn a thousand times from the same objects.
 */
const earners = new WeakMap<Budget, Map<string, Budget[]>>();

export function mayEarn(budget: Budget, ski: string): boolean {
  const others = earners.get(budget.subtree)?.get(ski) ?? [];
  // A registry may have two, since its whole tree is certified twice while it rolls a key (RFC 6489).
  return others.includes(budget) || others.length < (budget.delegated ? 1 : 2);
}

export function setEarning(budget: Budget, ski: string, earns: boolean): void {
  const byKey = earners.get(budget.subtree) ?? new Map<string, Budget[]>();
  earners.set(budget.subtree, byKey);
  const before = byKey.get(ski) ?? [];
  if (before.includes(budget) === earns) return;
  const after = earns ? before.concat(budget) : before.filter((other) => other !== budget);
  if (after.length > 0) byKey.set(ski, after);
  else byKey.delete(ski);
}
