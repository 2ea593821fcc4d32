/** No change is published before it has been tried on the operator's routes. Renewals never wait for that. */
import { InputError } from "../base/errors.js";
import { type Product, type ProductChange, productChanges } from "./products.js";

export interface Proposal {
  before: readonly Product[];
  after: readonly Product[];
  /** The rsync URI under which `before` is published. */
  base: string;
}

export interface TrialOptions {
  /** Gives how many routes would break. Throws an InputError if that cannot be told. */
  tryOnRoutes?: ((proposal: Proposal) => Promise<number>) | undefined;
  force?: boolean | undefined;
  dryRun?: boolean | undefined;
}

export interface Decision {
  /** What to issue. */
  products: readonly Product[];
  /** What the topology asks for, whether or not it is held back. */
  proposed: ProductChange[];
  /** How many routes that breaks; 0 if it was not tried. */
  broken: number;
  /** Why it could not be tried. */
  failure?: string;
  isHeldBack: boolean;
}

export async function decide(
  proposal: Proposal,
  { tryOnRoutes, force }: TrialOptions,
): Promise<Decision> {
  const proposed = productChanges(proposal.before, proposal.after);
  let outcome: Pick<Decision, "broken" | "failure"> = { broken: 0 };
  try {
    if (tryOnRoutes && proposed.length > 0) outcome = { broken: await tryOnRoutes(proposal) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    outcome = {
      broken: 0,
      failure: `the change could not be tried on the routes: ${error.message}`,
    };
  }
  const isHeldBack = !force && (outcome.broken > 0 || outcome.failure !== undefined);
  return {
    products: isHeldBack ? proposal.before : proposal.after,
    proposed,
    isHeldBack,
    ...outcome,
  };
}
