/** A result is an object's summary as JSON. That is how it crosses threads, and how it is stored. */
import type { Summary } from "../objects/summary.js";
import type { Entry } from "../store/points.js";

/** The summaries of a point's manifest and CRL, by file name. They can be large, so a reading parses each once. */
export type ParsedSummaries = Map<string, Summary>;

export function summaryOf<T extends Summary = Summary>({ result }: Pick<Entry, "result">): T {
  return JSON.parse(result) as T;
}

/** A manifest is stored without its list: the point's other entries are that list. */
export function withoutList(manifest: Entry, summary: Summary): Entry {
  const content = summary.content && { ...summary.content, files: [] };
  const result = JSON.stringify({ ...summary, content });
  return { ...manifest, result, cost: manifest.cost - manifest.result.length + result.length };
}
