/**
 * What an object counts against its CA's budget. The figures for memory are rough, and include the
 * copies that a payload has on its way to routers: in the engine, the snapshot, the stored table
 * and the RTR answer.
 */
import type { Summary } from "../objects/summary.js";

/** A CA's node and record in the tree, without its certificate. */
export const CA_BYTES = 1500;
/** A listed file, for as long as it waits to be checked. */
export const WAITING_FILE_BYTES = 500;
/** A stored finding, with its indexes. */
export const FINDING_BYTES = 1000;

const ROA_WORD_BYTES = 40;
const ROUTER_KEY_BYTES = 1000;
/** For each character of the summary of any other object that gives a payload. */
const PAYLOAD_COPIES = 6;

/** What stays in memory for as long as the object is valid. */
export function memoryOf(summary: Summary, summaryLength: number): number {
  switch (summary.type) {
    case "crl":
    case "manifest":
      return 0;
    case "certificate":
      return summaryLength;
    case "roa":
      return ROA_WORD_BYTES * (summary.content?.prefixes.length ?? 0);
    case "router-certificate":
      return ROUTER_KEY_BYTES * (summary.content?.asns.length ?? 0);
    default:
      return PAYLOAD_COPIES * summaryLength;
  }
}

/** The bytes that are decoded and stored, and the memory. */
export function costOf(size: number, summary: Summary, summaryLength: number): number {
  return size + summaryLength + memoryOf(summary, summaryLength);
}
