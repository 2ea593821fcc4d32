import type { Logger } from "../base/log.js";
import type { Progress } from "../engine/reports.js";
import type { EngineOptions } from "../engine/settings/options.js";

export interface CacheOptions extends EngineOptions {
  /** Files with local exceptions. */
  slurm?: readonly string[];
  /** For how many days events are kept; by default 30. With 0 there is no history. */
  historyDays?: number;
  /** Roughly the most disk that the history may take; by default 1 GB. */
  historyBytes?: number;
  /** For one refresh and no routers: the stored table gives no serial of its own before that refresh. */
  once?: boolean;
  logger?: Logger;
  /** Called several times a second during a refresh. */
  onProgress?: (progress: Progress) => void;
}
