import type { Policy } from "../verify/viewpoint.js";
import type { Admission } from "./feeds/station.js";

/** Plain data, so that it can cross threads. */
export interface MonitorSettings extends Admission {
  readonly policy: Policy;
  readonly maxRoutes: number;
  readonly files: readonly string[];
}
