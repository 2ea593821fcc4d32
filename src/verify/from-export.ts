import { expectType } from "../base/arguments.js";
import { currentTime } from "../base/time.js";
import { readExport } from "../payloads/import.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { currentTable } from "./table.js";

/**
 * Reads a cache's JSON export, in rpki-client's dialect or Routinator's, less what has expired at
 * `time` (seconds since 1970; by default now).
 * @throws InputError if it is malformed, more than a day old, or wholly expired.
 */
export function snapshotFromExport(
  json: string | Uint8Array,
  time: number = currentTime(),
): Snapshot {
  expectType("the export", json, "text or bytes");
  expectType("the time", time, "a number");
  const bytes = typeof json === "string" ? Buffer.from(json) : json;
  return currentTable(readExport(bytes, "the export"), "the export", time).snapshot;
}
