/** Another cache's table has differed from ours for longer than timing explains. */
import { counted } from "../../base/text.js";
import type { DifferenceGroup } from "../../compare/compare.js";
import { describePayload } from "../../history/words.js";
import type { Condition } from "../incident.js";

/** In how many comparisons in a row a payload must differ. */
export const REFRESHES = 3;

export interface ComparisonStatus {
  other: string;
  /** When that last worked. */
  comparedAt: number | null;
  /** Null if the last comparison failed, or there has been none. */
  differences: number | null;
  error: string | null;
}

const GROUPS_LISTED = 10;
const sides = { ours: "only here", theirs: "only there", both: "with other contents there" };

function causeOf({ cause, uri, detail }: DifferenceGroup): string {
  if (cause === "time" || cause === "unexplained")
    return "we know of no fault here, so see whether the other cache still refreshes";
  return `${detail}${uri ? ` (${uri})` : ""}`;
}

function describe(group: DifferenceGroup): string {
  const examples = group.differences.map(({ type, ours, theirs }) =>
    describePayload(type, (ours ?? theirs)!),
  );
  return `${counted(group.count, "payload")} ${sides[group.side]}, such as ${examples.join(", ")}: ${causeOf(group)}.`;
}

/** `lasting` has the largest group first. */
export function cachesDiffer(other: string, lasting: readonly DifferenceGroup[]): Condition[] {
  if (!lasting[0]) return [];
  const total = lasting.reduce((sum, { count }) => sum + count, 0);
  return [
    {
      kind: "caches-differ",
      severity: "warning",
      network: null,
      subject: other,
      prefix: null,
      asn: null,
      summary: `The table has differed from that of ${other} in ${counted(total, "payload")} for ${REFRESHES} refreshes: ${causeOf(lasting[0])}.`,
      evidence: { details: lasting.slice(0, GROUPS_LISTED).map(describe) },
    },
  ];
}
