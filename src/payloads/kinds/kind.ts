/** What each kind of payload must provide, so that snapshots, deltas and the codec need know none. */

import { NEVER } from "../../base/time.js";
import type { Finding } from "../../findings.js";

/** The four shapes that one kind of payload takes. */
export interface KindTypes {
  /** As validation, another cache or a local exception gives them: one record to an object. */
  records: unknown;
  /** As a snapshot holds them, with duplicates merged. */
  merged: unknown;
  /** Its part of a delta. */
  change: unknown;
  /** One record, as the API and the library show it. */
  json: PayloadJson;
}

export interface PayloadJson {
  asn: number;
  expires: number | null;
  prefix?: string;
  ta?: string;
  sources?: string[];
}

export interface RecordChange<Json> {
  change: "announced" | "withdrawn" | "changed";
  payload: Json;
  /** Only if it has changed. */
  before?: Json | undefined;
}

export interface Change<T> {
  readonly announced: T;
  readonly withdrawn: T;
}

export interface Merged<T> {
  merged: T;
  /** The last second in which all of it holds. */
  expires: number;
  /** On what was left out. */
  findings: Finding[];
}

/**
 * How a value is stored: as JSON, with large arrays set apart. `store` appends those to `arrays`,
 * and its JSON refers to them by index.
 */
export interface StoredForm<T> {
  store(value: T, arrays: Uint32Array[]): unknown;
  load(json: unknown, arrays: readonly Uint32Array[]): T;
}

export interface PayloadKind<T extends KindTypes> {
  /** Its name in metrics. */
  readonly type: string;
  /** A number of them in words, such as "3 VRPs". */
  describeCount(count: number): string;

  readonly none: T["records"];
  concat(first: T["records"], second: T["records"]): T["records"];
  count(records: T["records"]): number;
  unexpired(records: T["records"], now: number): T["records"];
  merge(records: T["records"]): Merged<T["merged"]>;
  recordsOf(merged: T["merged"]): T["records"];
  toJson(records: T["records"]): Iterable<T["json"]>;
  /** The same text for records of which a table can hold only one. */
  identify(record: T["json"]): string;

  /** Only what a router can see counts as a change: expiry and sources do not. */
  changeBetween(before: T["merged"], after: T["merged"]): T["change"];
  /** Two consecutive changes as one, less what cancels out. */
  joinChanges(first: T["change"], second: T["change"]): T["change"];
  applyChange(merged: T["merged"], change: T["change"]): T["merged"];
  /** The change that undoes it. */
  invertChange(change: T["change"]): T["change"];
  listChanges(change: T["change"]): Iterable<RecordChange<T["json"]>>;
  /** As RTR sends it: a record that replaces another is only announced. */
  sidesOf(change: T["change"]): Change<T["records"]>;
  /** Roughly the memory that a change keeps alive. */
  bytesOf(change: T["change"]): number;

  readonly storedRecords: StoredForm<T["records"]>;
  readonly storedChange: StoredForm<T["change"]>;
}

export function storedAsJson<T>(): StoredForm<T> {
  return { store: (value) => value, load: (json) => json as T };
}

/** In JSON, a payload that never expires has `null`. */
export function expiryAsJson(expires: number): number | null {
  return expires >= NEVER ? null : expires;
}
