import { isDeepStrictEqual } from "node:util";
import { InputError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { loadSlurm, type Slurm } from "../payloads/slurm/index.js";
import type { CacheStatus } from "./status.js";

/** The SLURM files in force. A bad one stops a start-up; later, the last good ones stay in force. */
export class Exceptions {
  /** The same object for as long as the files say the same. */
  slurm: Slurm | undefined;
  status: CacheStatus["slurm"];
  readonly #logger: Logger;

  constructor(files: readonly string[], logger: Logger) {
    this.#logger = logger;
    this.status = this.#load(files);
  }

  reload(files: readonly string[] = this.status.files): void {
    try {
      this.status = this.#load(files);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error.message !== this.status.error) {
        this.#logger.error(
          { error: error.message },
          "the last good local exceptions stay in force",
        );
      }
      this.status = { files: [...files], loadedAt: this.status.loadedAt, error: error.message };
    }
  }

  #load(files: readonly string[]): CacheStatus["slurm"] {
    const slurm = files.length > 0 ? loadSlurm(files) : undefined;
    if (!isDeepStrictEqual(slurm, this.slurm)) {
      this.slurm = slurm;
      for (const warning of slurm?.warnings ?? []) this.#logger.warn({}, warning);
    }
    return { files: [...files], loadedAt: slurm ? currentTime() : null, error: null };
  }
}
