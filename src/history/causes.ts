/** Why each record of one serial's delta changed, in the form in which that is stored beside the delta. */

import { eachChange } from "../payloads/changes.js";
import type { Delta } from "../payloads/delta.js";
import type { NewEvent, Reason } from "../store/history/events.js";

export type { Reason };

export interface Attribution {
  reason: Reason;
  /** The object that gave the payload. */
  object: string | null;
}

/** When a table was made: by the clock that the cache judges by, and by the real one. */
export interface TableTime {
  time: number;
  realTime: number;
}

interface Causes {
  time: number;
  /** Absent if an earlier release stored it. */
  realTime?: number;
  reasons: Reason[];
  objects: (string | null)[];
  /** For each change of the delta in turn: the index of its reason, and that of its object. */
  indexes: number[];
}

/** Much of a detail may be a repository's text. */
const DETAIL_CHARACTERS = 600;

export function unknownCause(why: string): Attribution {
  const detail = `The cause is not known, because ${why}.`;
  return { reason: { cause: "unknown", uri: null, detail, owner: "unknown" }, object: null };
}

/** `attributions` are in the order of `eachChange`. */
export function encodeCauses(
  { time, realTime }: TableTime,
  attributions: Iterable<Attribution>,
): Uint8Array {
  const causes: Causes = { time, realTime, reasons: [], objects: [], indexes: [] };
  const reasonIndexes = new Map<string, number>();
  const objectIndexes = new Map<string | null, number>();
  let last: Attribution | undefined;
  for (const attribution of attributions) {
    // The prefixes of one ROA often follow each other.
    if (attribution === last) {
      causes.indexes.push(...causes.indexes.slice(-2));
      continue;
    }
    last = attribution;
    const { reason, object } = attribution;
    const key = `${reason.cause} ${reason.uri} ${reason.owner} ${reason.detail}`;
    const reasonIndex = reasonIndexes.get(key) ?? causes.reasons.length;
    if (reasonIndex === causes.reasons.length) {
      reasonIndexes.set(key, reasonIndex);
      causes.reasons.push({ ...reason, detail: reason.detail.slice(0, DETAIL_CHARACTERS) });
    }
    const objectIndex = objectIndexes.get(object) ?? causes.objects.push(object) - 1;
    objectIndexes.set(object, objectIndex);
    causes.indexes.push(reasonIndex, objectIndex);
  }
  return new TextEncoder().encode(JSON.stringify(causes));
}

export function decodeCauses(bytes: Uint8Array): TableTime & {
  eventsOf(delta: Delta): Iterable<NewEvent>;
} {
  const {
    time,
    realTime = time,
    reasons,
    objects,
    indexes,
  } = JSON.parse(new TextDecoder().decode(bytes)) as Causes;
  const missing = unknownCause("it was not stored").reason;
  function* eventsOf(delta: Delta): Generator<NewEvent> {
    let at = 0;
    for (const { type, change, payload, before } of eachChange(delta)) {
      const reason = reasons[indexes[at++] ?? -1] ?? missing;
      yield { type, change, payload, before, reason, object: objects[indexes[at++] ?? -1] ?? null };
    }
  }
  return { time, realTime, eventsOf };
}
