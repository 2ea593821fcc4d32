import { counted } from "../../base/text.js";
import { finding } from "../../findings.js";
import { limits } from "../../limits.js";
import {
  canonicalIntents,
  compareIntents,
  countIntentAsns,
  type Intent,
} from "../../resources/intent.js";
import {
  type AsRecord,
  type AsRecordJson,
  type OnePerAsTypes,
  onePerAs,
  RECORD_BYTES,
  sourcesAsJson,
} from "./as-records.js";
import type { PayloadKind } from "./kind.js";

/** The routing intents of one AS, from FC objects. */
export interface Commitment extends AsRecord {
  readonly intents: readonly Intent[];
}

export interface CommitmentJson extends AsRecordJson {
  intents: Record<keyof Intent, number[]>[];
}

export type CommitmentTypes = OnePerAsTypes<Commitment, CommitmentJson>;

export function commitmentAsJson(commitment: Commitment): CommitmentJson {
  const intents = commitment.intents.map((intent) => ({
    previousASes: [...intent.previousASes],
    nexthopASes: [...intent.nexthopASes],
    originASes: [...intent.originASes],
  }));
  return { asn: commitment.asn, intents, ...sourcesAsJson(commitment) };
}

export const commitments: PayloadKind<CommitmentTypes> = onePerAs<Commitment, CommitmentJson>({
  type: "fc",
  describeCount: (count) => `the intents of ${counted(count, "AS", "ASes")}`,
  // All or nothing: a partial set of intents would call honest paths forged.
  unite(whole, group, findings) {
    const intents = canonicalIntents(group.flatMap((commitment) => commitment.intents));
    const size = countIntentAsns(intents);
    if (size <= limits.intentAsNumbers) return { ...whole, intents };
    const detail = `AS${whole.asn} lists ${size} AS numbers; the limit is ${limits.intentAsNumbers}`;
    for (const uri of whole.sources) findings.push(finding("fc.too-many-as-numbers", uri, detail));
    return undefined;
  },
  same: (a, b) =>
    a.intents.length === b.intents.length &&
    a.intents.every((intent, i) => compareIntents(intent, b.intents[i]!) === 0),
  bytesOf: ({ intents }) => RECORD_BYTES * (1 + intents.length) + 8 * countIntentAsns(intents),
  toJson: commitmentAsJson,
});
