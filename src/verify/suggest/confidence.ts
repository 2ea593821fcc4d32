/**
 * How much of an AS's neighbourhood is likely still unseen. Where some links were seen by only a few
 * receivers, more receivers would show more links (Good, 1953). docs/plan.md has the rule's record.
 */
import { counted } from "../../base/text.js";
import type { Evidence } from "./evidence.js";

export interface Confidence {
  confidence: "high" | "low";
  confidenceReason: string;
}

const MIN_RECEIVERS = 10;
const MIN_RECEIVERS_OF_A_LINK = 4;

const low = (confidenceReason: string): Confidence => ({ confidence: "low", confidenceReason });

/** For an AS whose routers report to us. `guessed` are its neighbours of which no role or ASPA says what they are. */
export function confidenceOfOwn(guessed: readonly number[]): Confidence {
  if (guessed.length > 0)
    return low(
      `No role is known for ${counted(guessed.length, "neighbour")}, such as AS${guessed[0]}.`,
    );
  return {
    confidence: "high",
    confidenceReason:
      "Its own routers show its neighbours, and each has a role. That holds only if all its border routers report here.",
  };
}

export function confidenceOf({ links, receivers }: Evidence): Confidence {
  if (receivers.size < MIN_RECEIVERS)
    return low(
      `Only ${counted(receivers.size, "receiver")} saw it, and each shows few of its links.`,
    );
  const rare = [...links.values()].filter(
    (it) => it.receivers.size < MIN_RECEIVERS_OF_A_LINK,
  ).length;
  if (rare > 0)
    return low(
      `${rare} of its ${counted(links.size, "link")} reached few receivers, so others are likely to be unseen.`,
    );
  return {
    confidence: "high",
    confidenceReason: `${receivers.size} receivers saw it, and several of them saw each of its links.`,
  };
}
