/** Public types, kept apart so that the library's declarations do not show the engine's. */
import type { Chunk, FormatName } from "../payloads/formats/index.js";
import type { Selection } from "../payloads/selection.js";
import type { ExceptionEffect, TimedExceptionReport } from "../payloads/slurm/effect.js";
import type { Snapshot } from "../payloads/snapshot.js";

/** Each takes a snapshot that is, or was, the cache's. */
export interface TableExports {
  /** In a format of `pathlet validate`. Rejects for a CCR or jsonext from a start until the first refresh. */
  write(format: FormatName, snapshot: Snapshot, selection?: Selection): Promise<Iterable<Chunk>>;
  /** What the local exceptions have added to it, and taken from it. */
  exceptionEffects(snapshot: Snapshot): ExceptionEffect[];
  /** The exceptions in it that end by themselves. */
  timedExceptions(snapshot: Snapshot): TimedExceptionReport[];
}
