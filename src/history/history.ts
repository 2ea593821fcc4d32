/** The history, as a cache offers it. These types are public, so they must not need SQLite's. */
import type { Snapshot } from "../payloads/snapshot.js";
import type {
  CountSeries,
  HistoryEvent,
  HistoryPage,
  HistoryQuery,
  HistorySummary,
} from "../store/history/query.js";

/** The history is turned off, or its database cannot be used at present. */
export class HistoryUnavailable extends Error {
  override name = "HistoryUnavailable";
  /** By which it is known on another thread. */
  readonly code = "no-history";
}

export interface HistoryStatus {
  /** How long events are kept; 0 if the history is off. */
  days: number;
  /** Why the last attempt to record failed. */
  error: string | null;
}

/** What changed, when and why. Each method rejects with HistoryUnavailable if it cannot say. */
export interface History {
  search(query: HistoryQuery): Promise<HistoryPage>;
  summarise(query: HistoryQuery): Promise<HistorySummary>;
  /** How many payloads each trust anchor has given since this time. */
  counts(since: number): Promise<CountSeries[]>;
  /** The events of several searches, or none if they cannot be had within a moment. It never rejects. */
  gather(queries: readonly HistoryQuery[]): Promise<HistoryEvent[]>;
  /** The table that was served at this time. Rejects with an InputError if that is not known. */
  snapshotAt(time: number): Promise<Snapshot>;
}
