/** One comparison of a running cache with another. Reading a whole table must not hold up RTR. */
import { answerCalls, threadLogger } from "../base/threads.js";
import type { FetchSettings } from "../engine/upstream.js";
import { contentOf, type PayloadChange } from "../payloads/changes.js";
import { compareTables, type DifferenceGroup } from "./compare.js";
import { storedTable } from "./stored.js";
import { loadTheirs } from "./theirs.js";

export interface Outcome {
  /** The differences, one to a line. A single text crosses threads fast. */
  keys: string;
  differences: number;
  /** Those that each of the earlier comparisons had too. */
  lasting: DifferenceGroup[];
}

const LISTED = 5;

async function compare(
  place: string,
  settings: FetchSettings,
  earlier: readonly string[],
): Promise<Outcome> {
  const warn = (text: string): void => threadLogger.debug({}, text);
  const theirs = await loadTheirs(place, settings, warn);
  const ours = storedTable(settings.dataDir, warn);
  const before = earlier.map((keys) => new Set(keys.split("\n")));
  const keys: string[] = [];
  function only({ id, change, payload }: PayloadChange, cause: string): boolean {
    // That the other cache carries no ASPAs, say, is its operator's choice.
    if (cause === "not-carried") return false;
    const key = `${change} ${id} ${change === "changed" ? contentOf(payload) : ""}`;
    keys.push(key);
    return before.every((it) => it.has(key));
  }
  const { groups } = await compareTables(ours, theirs, { selection: {}, limit: LISTED, only });
  return { keys: keys.join("\n"), differences: keys.length, lasting: groups };
}

export type Comparer = { compare: typeof compare };

answerCalls((): Comparer => ({ compare }));
