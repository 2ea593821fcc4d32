/** What the history in a data directory adds to `verify` and `audit`. */
import { InputError } from "../../base/errors.js";
import { formatTime } from "../../base/time.js";
import { readStoredPosition } from "../../cache/stored-table.js";
import { type Absence, absencesOf, queriesFor, type Subject } from "../../history/absences.js";
import { noHistory, notInHistory, readHistory } from "../../history/reader.js";
import type { Payloads } from "../../payloads/payloads.js";
import { buildSnapshot, type Snapshot } from "../../payloads/snapshot.js";
import type { HistoryEvent } from "../../store/history/query.js";
import { sessionNumber } from "../../store/history/serials.js";

export interface StoredIn {
  dataDir: string;
  /** The time by which expiry was applied. */
  now: number;
  /** The payloads without the cache's local exceptions, if it had any. Not known of an earlier table. */
  unfiltered?: Payloads | undefined;
}

export function tableAt(
  dataDir: string,
  at: number,
): { payloads: Payloads; snapshot: Snapshot; description: string } {
  const table = readHistory(dataDir, (reader) => reader.tableAt({ at }));
  if (!table) throw noHistory(dataDir);
  const { time, session, serial } = table;
  const payloads = table.payloads!;
  const stored = table.isAfterLastRecording ? readStoredPosition(dataDir) : undefined;
  if (stored && (stored.serial !== serial || sessionNumber(stored.sessionIds) !== session))
    throw notInHistory(
      at,
      `the history ends at serial ${serial}, and the cache has gone on without it`,
    );
  const description = `the table in ${dataDir} as at ${formatTime(at)}: serial ${serial}, of ${formatTime(time)}`;
  return { payloads, snapshot: buildSnapshot(payloads, 0, time), description };
}

function eventsOn(dataDir: string, subject: Subject, until: number | undefined): HistoryEvent[] {
  try {
    return readHistory(dataDir, (reader) => reader.gather(queriesFor(subject, until))) ?? [];
  } catch (error) {
    // A verdict does not need its history.
    if (error instanceof InputError) return [];
    throw error;
  }
}

export function storedAbsences(
  { dataDir, now, unfiltered }: StoredIn,
  subject: Subject,
  snapshot: Snapshot,
  at: number | undefined,
): Absence[] {
  const exceptions = unfiltered && { before: unfiltered, now, files: [] };
  return absencesOf(subject, { snapshot, events: eventsOn(dataDir, subject, at), exceptions });
}
