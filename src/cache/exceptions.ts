import { existsSync, statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { currentTime } from "../base/time.js";
import { readSlurmTexts, type Slurm, type SlurmText, slurmFrom } from "../payloads/slurm/index.js";
import type { CacheOptions } from "./options.js";
import type { CacheStatus } from "./status.js";

type ExceptionPaths = Pick<CacheOptions, "slurm" | "exceptionsFile">;

/** The SLURM files in force. A bad one stops a start-up; later, the last good ones stay in force. */
export class Exceptions {
  /** The same object for as long as the files say the same. */
  slurm: Slurm | undefined;
  status: CacheStatus["slurm"];
  readonly #logger: Logger;
  readonly #now: () => number;
  #paths: ExceptionPaths;
  #lastGood: SlurmText[] = [];
  #stampWhenRead = "";

  constructor({ slurm, exceptionsFile }: ExceptionPaths, logger: Logger, now: () => number) {
    [this.#paths, this.#logger, this.#now] = [{ slurm, exceptionsFile }, logger, now];
    this.status = this.#load();
  }

  /** Whether the exceptions file has been edited since it was read. */
  get isEdited(): boolean {
    return this.#stamp() !== this.#stampWhenRead;
  }

  get hasEnded(): boolean {
    return this.slurm?.timed?.some(({ until }) => until < this.#now()) ?? false;
  }

  reload(paths: ExceptionPaths = {}): void {
    const { slurm, exceptionsFile } = { ...this.#paths, ...paths };
    this.#paths = { slurm, exceptionsFile };
    try {
      this.status = this.#load();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (error.message !== this.status.error) {
        this.#logger.error(
          { error: error.message },
          "the last good local exceptions stay in force",
        );
      }
      this.status = { ...this.status, error: error.message };
      this.dropEnded();
    }
  }

  dropEnded(): void {
    if (this.hasEnded) this.#take(this.#lastGood);
  }

  /** As if this timed exception had ended. Undefined if there is no such one. */
  without(id: string): Slurm | undefined {
    if (!this.slurm?.timed?.some((it) => it.id === id)) return undefined;
    return slurmFrom(this.#lastGood, this.#now(), id);
  }

  #stamp(): string {
    try {
      const path = this.#paths.exceptionsFile;
      const stats = path === undefined ? undefined : statSync(path);
      return `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;
    } catch {
      return "missing";
    }
  }

  #load(): CacheStatus["slurm"] {
    const { slurm = [], exceptionsFile } = this.#paths;
    this.#stampWhenRead = this.#stamp();
    // The first exception makes that file.
    const edited = exceptionsFile && existsSync(exceptionsFile) ? [exceptionsFile] : [];
    const texts = readSlurmTexts([...slurm, ...edited]);
    this.#take(texts);
    const files = texts.map(({ path }) => path);
    return { files, loadedAt: this.slurm ? currentTime() : null, error: null };
  }

  #take(texts: SlurmText[]): void {
    const slurm = texts.length > 0 ? slurmFrom(texts, this.#now()) : undefined;
    this.#lastGood = texts;
    if (isDeepStrictEqual(slurm, this.slurm)) return;
    this.slurm = slurm;
    for (const warning of slurm?.warnings ?? []) this.#logger.warn({}, warning);
  }
}
