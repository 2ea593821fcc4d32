import type { PayloadJson } from "../kinds/kind.js";

/** One difference that the local exceptions make to a table. */
export interface ExceptionEffect {
  effect: "added" | "removed" | "changed";
  type: string;
  /** As it is served, or if it is removed, as it was validated. */
  payload: PayloadJson;
  /** Null if that is not on record. */
  file: string | null;
}

export interface ExceptionLabel {
  id: string;
  user: string;
  /** The last second in which it holds. */
  until: number;
  comment: string;
}

/** An exception that ends by itself: it adds a VRP, or ignores those within a prefix. */
export interface TimedException extends ExceptionLabel {
  action: "add" | "ignore";
  prefix: string;
  /** Null if it ignores the VRPs of any AS. */
  asn: number | null;
  /** Null if it ignores. */
  maxLength: number | null;
}

export interface TimedExceptionReport extends TimedException {
  /** Whether the RPKI now says the same. */
  needless: boolean;
}
