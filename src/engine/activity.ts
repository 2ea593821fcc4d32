/**
 * A file that says whose repository the engine is working on. It outlives the engine, and the
 * process too, so that a repository which ends one engine can be kept from the next.
 */
import { closeSync, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { getHeapStatistics } from "node:v8";
import { residentBytes } from "./settings/machine.js";

export interface LastActivity {
  repository: string;
  /** Whether memory was nearly used up. Without that, a process that vanished was only killed. */
  shortOfMemory: boolean;
}

const NEARLY_FULL = 0.8;
const MEMORY_CHECK_MILLISECONDS = 100;

const pathIn = (dataDir: string): string => join(dataDir, "activity");

export class Activity {
  readonly #file: number;
  readonly #memoryBytes: number;
  #line = "";
  #shortOfMemory = false;
  #checkedAt = -Infinity;

  constructor(dataDir: string, memoryBytes: number) {
    this.#file = openSync(pathIn(dataDir), "w");
    this.#memoryBytes = memoryBytes;
  }

  /** With an empty string for work that is no one repository's. */
  note(repository: string): void {
    if (performance.now() - this.#checkedAt > MEMORY_CHECK_MILLISECONDS) {
      const heap = getHeapStatistics();
      const used = Math.max(
        heap.used_heap_size / heap.heap_size_limit,
        (residentBytes() ?? 0) / this.#memoryBytes,
      );
      this.#shortOfMemory = used > NEARLY_FULL;
      this.#checkedAt = performance.now();
    }
    const line = `${Number(this.#shortOfMemory)} ${repository}\n`;
    if (line === this.#line) return;
    this.#line = line;
    try {
      writeSync(this.#file, line, 0);
    } catch {
      // A full disk is reported by the database, with a better message.
    }
  }

  close(): void {
    this.note("");
    closeSync(this.#file);
  }
}

/** What the last engine was doing, if it did not stop in good order. Only the first call gives it. */
export function takeLastActivity(dataDir: string): LastActivity | undefined {
  try {
    const [, short, repository] =
      /^([01]) (\S+)\n/.exec(readFileSync(pathIn(dataDir), "utf8")) ?? [];
    rmSync(pathIn(dataDir));
    return repository ? { repository, shortOfMemory: short === "1" } : undefined;
  } catch {
    return undefined;
  }
}
