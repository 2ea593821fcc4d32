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
