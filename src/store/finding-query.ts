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
  cursor?: string;
  limit: number;
}

export interface FindingPage {
  findings: Finding[];
  nextCursor: string | null;
}

export interface FindingCount {
  code: string;
  severity: Severity;
  count: number;
}
