import type { Policy } from "../verify/viewpoint.js";
import type { Admission } from "./feeds/station.js";
import type { RecorderSettings } from "./watching/recorder.js";

/** Plain data, so that it can cross threads. */
export interface MonitorSettings extends Admission {
  readonly policy: Policy;
  readonly maxRoutes: number;
  readonly files: readonly string[];
  readonly risLive: { url: string; extraCa: readonly string[] } | undefined;
  /** Undefined if it is off. */
  readonly history: RecorderSettings | undefined;
}
