/** What the kinds have in common whose payloads are plain records that each speak for one AS. */
import { appendTo } from "../../base/collections.js";
import type { Finding } from "../../findings.js";
import {
  expiryAsJson,
  type Merged,
  type PayloadKind,
  type StoredForm,
  storedAsJson,
} from "./kind.js";

export interface AsRecord {
  readonly asn: number;
  /** The last second in which it holds: the earliest expiry along its chain. */
  readonly expires: number;
  /** The URIs of the objects that it came from, or the name of a file or cache. */
  readonly sources: readonly string[];
}

export interface AsRecordJson {
  asn: number;
  expires: number | null;
  sources: string[];
}

/** An AS whose record is new (no `before`), gone (no `after`) or replaced. */
export interface Replacement<T> {
  readonly asn: number;
  readonly before?: T;
  readonly after?: T;
}

/** Roughly the memory of one record, without its lists. */
export const RECORD_BYTES = 200;

export function sourcesAsJson({ expires, sources }: AsRecord): Omit<AsRecordJson, "asn"> {
  return { expires: expiryAsJson(expires), sources: [...sources] };
}

interface ListOperations<R> {
  none: readonly R[];
  concat(first: readonly R[], second: readonly R[]): readonly R[];
  count(records: readonly R[]): number;
  unexpired(records: readonly R[], now: number): readonly R[];
  storedRecords: StoredForm<readonly R[]>;
}

export function listOperations<R extends AsRecord>(): ListOperations<R> {
  return {
    none: [],
    concat: (first, second) => [...first, ...second],
    count: (records) => records.length,
    unexpired: (records, now) => records.filter((record) => record.expires >= now),
    storedRecords: storedAsJson(),
  };
}

/** The map ascends by AS number. An AS for which `mergeGroup` gives nothing is left out. */
export function mergeByAs<R extends AsRecord, Value>(
  records: readonly R[],
  mergeGroup: (asn: number, group: R[], findings: Finding[]) => Value | undefined,
): Merged<ReadonlyMap<number, Value>> {
  const groups = new Map<number, R[]>();
  let expires = Infinity;
  for (const record of records.toSorted((a, b) => a.asn - b.asn)) {
    expires = Math.min(expires, record.expires);
    appendTo(groups, record.asn, record);
  }
  const merged = new Map<number, Value>();
  const findings: Finding[] = [];
  for (const [asn, group] of groups) {
    const value = mergeGroup(asn, group, findings);
    if (value) merged.set(asn, value);
  }
  return { merged, expires, findings };
}

export interface OnePerAsTypes<R, Json extends AsRecordJson> {
  records: readonly R[];
  merged: ReadonlyMap<number, R>;
  change: readonly Replacement<R>[];
  json: Json;
}

interface OnePerAs<R, Json> {
  type: string;
  describeCount(count: number): string;
  /** One record from all of an AS's, or nothing and a finding. `whole` is what they share. */
  unite(whole: AsRecord, group: readonly R[], findings: Finding[]): R | undefined;
  /** Whether a router would see no difference. */
  same(a: R, b: R): boolean;
  bytesOf(record: R): number;
  toJson(record: R): Json;
}

/** A union holds only as long as all its parts do. */
function unionOf(asn: number, group: readonly AsRecord[]): AsRecord {
  return {
    asn,
    expires: group.reduce((earliest, it) => Math.min(earliest, it.expires), Infinity),
    sources: [...new Set(group.flatMap((it) => it.sources))].sort(),
  };
}

/** A kind of which a table has one record for each AS, which a change replaces whole. */
export function onePerAs<R extends AsRecord, Json extends AsRecordJson>(
  rules: OnePerAs<R, Json>,
): PayloadKind<OnePerAsTypes<R, Json>> {
  function replacements(
    old: ReadonlyMap<number, R | undefined>,
    current: ReadonlyMap<number, R | undefined>,
  ): Replacement<R>[] {
    const found: Replacement<R>[] = [];
    for (const [asn, after] of current) {
      const before = old.get(asn);
      if (after && !before) found.push({ asn, after });
      else if (after && before && !rules.same(before, after)) found.push({ asn, before, after });
    }
    for (const [asn, before] of old) if (before && !current.get(asn)) found.push({ asn, before });
    return found.sort((a, b) => a.asn - b.asn);
  }

  return {
    ...listOperations<R>(),
    type: rules.type,
    describeCount: rules.describeCount,
    merge: (records) =>
      mergeByAs(records, (asn, group, findings) =>
        rules.unite(unionOf(asn, group), group, findings),
      ),
    recordsOf: (merged) => [...merged.values()],
    toJson: (records) => records.map(rules.toJson),
    identify: ({ asn }) => String(asn),
    changeBetween: replacements,
    joinChanges(first, second) {
      // In a Map the last entry for a key wins: the earliest `before`, and the latest `after`.
      const old = new Map([...second, ...first].map((it) => [it.asn, it.before]));
      const current = new Map([...first, ...second].map((it) => [it.asn, it.after]));
      return replacements(old, current);
    },
    applyChange(merged, change) {
      const result = new Map(merged);
      for (const { asn, after } of change) {
        if (after) result.set(asn, after);
        else result.delete(asn);
      }
      return new Map([...result].sort(([a], [b]) => a - b));
    },
    invertChange: (change) =>
      change.map(({ asn, before, after }) => ({ asn, before: after, after: before })),
    *listChanges(change) {
      for (const replacement of change) {
        const [before, after] = [replacement.before, replacement.after].map(
          (it) => it && rules.toJson(it),
        );
        if (after) yield { change: before ? "changed" : "announced", payload: after, before };
        else if (before) yield { change: "withdrawn", payload: before };
      }
    },
    sidesOf: (change) => ({
      announced: change.flatMap(({ after }) => after ?? []),
      withdrawn: change.flatMap(({ before, after }) => (before && !after ? before : [])),
    }),
    bytesOf(change) {
      let bytes = 0;
      for (const { before, after } of change) {
        if (before) bytes += rules.bytesOf(before);
        if (after) bytes += rules.bytesOf(after);
      }
      return bytes;
    },
    storedChange: storedAsJson(),
  };
}
