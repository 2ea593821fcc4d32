/** Who buys transit from whom, and the intents that follow from it. */
import { InputError } from "../../base/errors.js";
import { type Intent, usualIntents } from "../../resources/intent.js";

type Role = "providers" | "customers" | "peers";

/** Each neighbour's AS number, with the line that names the relationship. */
export type Neighbors = Record<Role, Map<number, number>>;

const opposite = { providers: "customers", customers: "providers", peers: "peers" } as const;

/** A relationship named on one side holds on both: a forgotten half would drop honest routes. */
export class Relationships {
  readonly #neighbors = new Map<number, Neighbors>();

  of(asn: number): Neighbors {
    if (!this.#neighbors.has(asn)) {
      this.#neighbors.set(asn, { providers: new Map(), customers: new Map(), peers: new Map() });
    }
    return this.#neighbors.get(asn)!;
  }

  add(asn: number, role: Role, other: number, line: number): void {
    if (other === asn) throw new InputError(`AS${asn} is among its own ${role}; take it out`);
    if (other === 0) {
      throw new InputError(`AS0 cannot be a neighbour; to say "none", write ${role} = []`);
    }
    // Two ASes may each give the other transit, but then they are not peers.
    const { providers, customers, peers } = this.of(asn);
    const clash =
      role === "peers" ? (providers.get(other) ?? customers.get(other)) : peers.get(other);
    if (clash !== undefined) {
      throw new InputError(
        `AS${asn} and AS${other} cannot be both peers and customer and provider; ` +
          `keep either this line or line ${clash}`,
      );
    }
    this.of(asn)[role].set(other, line);
    this.of(other)[opposite[role]].set(asn, line);
  }
}

export function derivedIntents({ customers, providers, peers }: Neighbors): Intent[] {
  return usualIntents([...customers.keys()], [...providers.keys(), ...peers.keys()]);
}
