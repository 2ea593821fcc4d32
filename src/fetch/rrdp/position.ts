/** Where our copy of an RRDP repository stands, and what leads from there to a notification (RFC 8182 §3.4, RFC 9697). */
import { isDeepStrictEqual } from "node:util";
import type { Fault } from "../../findings.js";
import { limits, objectLimit } from "../../limits.js";
import type { Validators } from "../http/client.js";
import type { Usage } from "../schedule/account.js";
import type { Notification, Reference } from "./files.js";

export interface Position extends Usage {
  session: string;
  serial: string;
  /** Empty if the deltas broke off, so that no notification with this serial was seen. */
  snapshotHash: string;
  /** By serial. */
  deltaHashes: Record<string, string>;
  validators: Validators;
  /** The last deltas were too slow to catch up by, so the next update takes the snapshot. */
  slowDeltas?: boolean;
  /** Larger objects were not kept. Absent if an earlier release stored it. */
  objectBytes?: number;
}

/** A notification this little behind ours comes from a cache that lags, and is no change. */
const LAGGING_SERIALS = 2;

export function readPosition(json: string): Position {
  // An earlier release stored no excess.
  const position = { excess: 0, ...JSON.parse(json) } as Position;
  // Only the snapshot can bring the objects that a raised limit lets in.
  const isRaised = objectLimit.bytes > (position.objectBytes ?? limits.objectBytes);
  return isRaised ? { ...position, session: "", validators: {} } : position;
}

export function positionAt(
  { session, serial, snapshot, deltas }: Notification,
  validators: Validators,
  { bytes, excess }: Usage,
): Position {
  const deltaHashes = Object.fromEntries(
    [...deltas].map(([at, delta]) => [String(at), delta.hash]),
  );
  return {
    excess,
    session,
    serial: String(serial),
    snapshotHash: snapshot.hash,
    deltaHashes,
    validators,
    bytes,
    objectBytes: objectLimit.bytes,
  };
}

export function sameContent(a: Position | undefined, b: Position): boolean {
  const content = (it: Position): unknown[] => [
    it.session,
    it.serial,
    it.snapshotHash,
    it.deltaHashes,
  ];
  return a !== undefined && isDeepStrictEqual(content(a), content(b));
}

export function nearlySameSerial(a: Position | undefined, b: Position): boolean {
  if (a?.session !== b.session || a.serial === b.serial) return false;
  const distance = BigInt(a.serial) - BigInt(b.serial);
  return distance >= -LAGGING_SERIALS && distance <= LAGGING_SERIALS;
}

function rewrittenDelta(
  { deltaHashes }: Position,
  { deltas }: Notification,
): Reference | undefined {
  return [...deltas.values()].find(
    ({ serial, hash }) => (deltaHashes[String(serial)] ?? hash) !== hash,
  );
}

export function lagsBehind(held: Position | undefined, notification: Notification): boolean {
  if (held?.session !== notification.session) return false;
  const behind = BigInt(held.serial) - notification.serial;
  return behind > 0 && behind <= LAGGING_SERIALS && !rewrittenDelta(held, notification);
}

/** The deltas to apply, in order. Without any list, the snapshot is needed. */
export function planUpdate(
  held: Position | undefined,
  notification: Notification,
): { deltas?: Reference[]; fallback?: Fault } {
  if (held?.session !== notification.session) return {};
  const from = BigInt(held.serial);
  if (notification.serial < from) {
    // §3.4.3 would freeze a server restored from a backup. Manifest numbers still stop a replay.
    return { fallback: ["rrdp.serial-regressed", `from ${from} to ${notification.serial}`] };
  }
  const rewritten = rewrittenDelta(held, notification);
  if (rewritten) return { fallback: ["rrdp.delta-rewritten", `serial ${rewritten.serial}`] };
  if (notification.serial === from) {
    const same = held.snapshotHash === "" || notification.snapshot.hash === held.snapshotHash;
    return same
      ? { deltas: [] }
      : { fallback: ["rrdp.delta-rewritten", `serial ${from} now has another snapshot`] };
  }
  if (held.slowDeltas) return { fallback: ["rrdp.deltas-rejected", "they came too slowly"] };
  if (notification.serial - from > limits.rrdpDeltas) return {};
  const deltas: Reference[] = [];
  for (let serial = from + 1n; serial <= notification.serial; serial++) {
    const delta = notification.deltas.get(serial);
    if (!delta) return {};
    deltas.push(delta);
  }
  return { deltas };
}
