/** Our table and what we know about it, from the data directory. */
import { InputError } from "../base/errors.js";
import { type StoredPayloads, storedPayloadsIn } from "../cache/stored-table.js";
import { exceptionEffects, exceptionFiles } from "../engine/causes/exception-causes.js";
import { readHistory } from "../history/reader.js";
import type { ExceptionEffect } from "../payloads/slurm/effect.js";
import { buildSnapshot } from "../payloads/snapshot.js";
import type { FindingQuery } from "../store/finding-query.js";
import type { HistoryEvent } from "../store/history/query.js";
import { readStore } from "../store/reading.js";
import type { OurTable } from "./compare.js";
import { warningsOfLoss } from "./losses.js";

export const EVENTS_READ = 500_000;

export const findingQueries: FindingQuery[] = [
  { severity: "error" as const },
  ...warningsOfLoss.map((code) => ({ code })),
].map((filter) => ({ ...filter, resources: true, limit: Infinity }));

export function storedEffects({
  payloads,
  unfiltered,
  slurm,
  appliedAt,
}: StoredPayloads): ExceptionEffect[] {
  if (!unfiltered) return [];
  const [validated, served] = [buildSnapshot(unfiltered, appliedAt), buildSnapshot(payloads, 0)];
  return exceptionEffects(validated, served, exceptionFiles(slurm));
}

/** A cache need not have a history. The differences then get less exact reasons. */
export async function eventsIfAny(
  search: () => Promise<HistoryEvent[]>,
  warn: (text: string) => void,
): Promise<HistoryEvent[]> {
  try {
    return await search();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`the history is not used: ${error.message}`);
    return [];
  }
}

export function storedTable(dataDir: string, warn: (text: string) => void): OurTable {
  // One read transaction, so that the findings and exceptions belong to these payloads.
  const { payloads, builtAt, ...known } = readStore(dataDir, (store) => {
    const stored = storedPayloadsIn(store.database, dataDir);
    const { payloads, builtAt, trustAnchors, vrpPolicy } = stored;
    const findings = findingQueries.flatMap((query) => store.findings.search(query).findings);
    return {
      payloads,
      builtAt,
      trustAnchors,
      vrpPolicy,
      findings,
      exceptions: storedEffects(stored),
    };
  });
  const search = async (since: number): Promise<HistoryEvent[]> =>
    readHistory(dataDir, (reader) => reader.search({ since, limit: EVENTS_READ }))?.events ?? [];
  return {
    name: `the table in ${dataDir}`,
    snapshot: buildSnapshot(payloads, 0, builtAt),
    grounds: async (since) => ({ ...known, events: await eventsIfAny(() => search(since), warn) }),
  };
}
