/** Public types, kept apart so that the library's declarations do not need SQLite's. */
import type { Finding, Severity } from "../findings.js";

export interface FindingQuery {
  code?: string;
  severity?: Severity;
  /** Matches URIs that start with this. */
  uri?: string;
  /** Findings on objects and CAs that speak for this AS. */
  asn?: number;
  /** Findings on objects and CAs with addresses that overlap this prefix. */
  prefix?: string;
  /** Whether to give each finding its `resources`. */
  resources?: boolean;
  cursor?: string;
  limit: number;
}

export interface LocatedFinding extends Finding {
  /** The addresses and AS numbers that it bears on. A list of over 64 ranges is widened to fit. */
  resources?: Partial<Record<"ipv4" | "ipv6" | "asns", string[] | "inherit">>;
}

export interface FindingPage {
  findings: LocatedFinding[];
  nextCursor: string | null;
}

export interface FindingCount {
  code: string;
  severity: Severity;
  count: number;
}
