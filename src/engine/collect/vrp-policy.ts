/** Two filters from Routinator, both off by default: on the length of a prefix, and on unsafe VRPs. */

import { counted } from "../../base/text.js";
import { type FindingCode, finding } from "../../findings.js";
import type { ReachedCa } from "../../incremental/ca.js";
import { issuerOf, manifestUri } from "../../incremental/certificate.js";
import { formatPrefix, type Prefix } from "../../resources/prefix.js";
import { eachRange, type Range, rangeOf, uniteRanges } from "../../resources/range-lists.js";
import {
  overlapsRange,
  prefixOfRange,
  type Ranges,
  type VerifiedResources,
} from "../../resources/ranges.js";
import type { StoredFinding } from "../../store/findings.js";
import { constraintFaults } from "../../validation/constraints.js";
import type { VrpPolicy } from "../settings/options.js";

export function isInUse({ unsafeVrps, longest }: VrpPolicy): boolean {
  return unsafeVrps !== "accept" || longest[4] < 32 || longest[6] < 128;
}

type PolicyCode = Extract<FindingCode, `vrp.${string}`>;

/**
 * A registry's CAs hold all addresses, and if one fails, the other registries' VRPs must stay. Nor may
 * a trust anchor take away what its constraints do not let it speak for.
 */
function* addressesOf(cas: readonly ReachedCa[]): Generator<Range> {
  // Any number of CAs may inherit one long list.
  const seen = new Set<Ranges>();
  for (const path of cas) {
    const { constraints, resources: held } = issuerOf(path);
    for (const kind of ["ipv4", "ipv6"] as const) {
      const list = held[kind];
      if (seen.has(list)) continue;
      seen.add(list);
      for (const range of eachRange({ [kind]: list })) {
        const { first, last } = range;
        const isAllowed =
          !constraints || constraintFaults({ [kind]: [first, last] }, constraints).length === 0;
        if (isAllowed && prefixOfRange(first, last)?.length !== 0) yield range;
      }
    }
  }
}

interface PrefixesMet {
  /** As text, for the finding. */
  first: string;
  ranges: Range[];
}

/** The policy, as it applies to what one pass has reached. */
export class VrpFilter {
  readonly #policy: VrpPolicy;
  readonly #failed: VerifiedResources;
  /** By code and CA, the prefixes that have been met. */
  readonly #met = new Map<PolicyCode, Map<ReachedCa, PrefixesMet>>();

  constructor(policy: VrpPolicy, failed: readonly ReachedCa[]) {
    this.#policy = policy;
    this.#failed = uniteRanges(addressesOf(policy.unsafeVrps === "accept" ? [] : failed));
  }

  /** What the policy has against a prefix. Only "vrp.unsafe" leaves it in the table. */
  objection(prefix: Prefix): PolicyCode | undefined {
    const { unsafeVrps, longest } = this.#policy;
    if (prefix.length > longest[prefix.family]) return "vrp.too-long";
    if (unsafeVrps === "accept") return undefined;
    const { kind, first, last } = rangeOf(prefix);
    if (!overlapsRange(this.#failed[kind], first, last)) return undefined;
    return unsafeVrps === "reject" ? "vrp.unsafe-rejected" : "vrp.unsafe";
  }

  /** Also notes what it has against the VRP, for `takeFindings`. */
  admits(prefix: Prefix, from: ReachedCa): boolean {
    const code = this.objection(prefix);
    if (!code) return true;
    const byCa = this.#met.get(code) ?? new Map<ReachedCa, PrefixesMet>();
    const met = byCa.get(from) ?? { first: formatPrefix(prefix), ranges: [] };
    met.ranges.push(rangeOf(prefix));
    this.#met.set(code, byCa.set(from, met));
    return code === "vrp.unsafe";
  }

  /** One for each CA and code. */
  takeFindings(): StoredFinding[] {
    const findings = [...this.#met].flatMap(([code, byCa]) =>
      Array.from(byCa, ([{ certificate }, { first, ranges }]) => {
        const detail = `${counted(ranges.length, "VRP")}, starting with ${first}`;
        return { ...finding(code, manifestUri(certificate), detail), about: uniteRanges(ranges) };
      }),
    );
    this.#met.clear();
    return findings;
  }
}

export function failedIn(reached: readonly ReachedCa[]): ReachedCa[] {
  return reached.filter(({ record }) => record.state === "failed");
}

export function filterFor(policy: VrpPolicy, failed: readonly ReachedCa[]): VrpFilter | undefined {
  return isInUse(policy) ? new VrpFilter(policy, failed) : undefined;
}
