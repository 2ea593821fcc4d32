/** A snapshot with its place in history: what routers and the change feed follow. */
import { randomInt } from "node:crypto";
import { countChanges, type Delta, deltaBetween, deltaBytes, joinDeltas } from "./delta.js";
import type { Snapshot } from "./snapshot.js";

export interface ServedTable {
  readonly snapshot: Snapshot;
  readonly serial: number;
  /** One per RTR version. */
  readonly sessionIds: readonly [number, number, number];
  /** Oldest first. The last one leads to `serial`. */
  readonly deltas: readonly Delta[];
  /** The serial that each delta leads from. */
  readonly earlierSerials: readonly number[];
}

/**
 * History is bounded twice. The global RPKI changes by some 25 kB a serial, so the count is the
 * bound that usually holds; the size is for a trust anchor that comes and goes.
 */
const KEPT_SERIALS = 128;
const KEPT_BYTES = 32_000_000;

/**
 * Serials start at 1. If the answer to its Reset Query breaks off, BIRD keeps the part that came and
 * asks for the changes since serial 0. Only a Cache Reset makes it fetch the rest.
 */
export function firstTable(snapshot: Snapshot): ServedTable {
  const ids = new Set<number>();
  while (ids.size < 3) ids.add(randomInt(0x1_0000));
  const [v0, v1, v2] = ids;
  return { snapshot, serial: 1, sessionIds: [v0!, v1!, v2!], deltas: [], earlierSerials: [] };
}

export function sameSessionIds(a: readonly number[], b: readonly number[]): boolean {
  return a.every((id, version) => id === b[version]);
}

/** A stored table as it is served after a start. rtr/session-ids.ts says why version 0 starts afresh. */
export function withNewVersion0Session(table: ServedTable): ServedTable {
  const [, v1, v2] = table.sessionIds;
  let v0: number;
  do v0 = randomInt(0x1_0000);
  while (table.sessionIds.includes(v0));
  return { ...table, sessionIds: [v0, v1, v2] };
}

/**
 * How far the first serial after a start lies from the stored one. The stored table may be an old
 * copy, restored from a backup, and routers may hold the serials that followed it. Nothing on this
 * machine can show that, so those serials are never used again.
 */
export function stepAfterStart(): number {
  return randomInt(1 << 12, 1 << 22);
}

/** The serial moves only if a router would see a difference. */
export function nextTable(previous: ServedTable, snapshot: Snapshot, step = 1): ServedTable {
  const delta = deltaBetween(previous.snapshot, snapshot);
  if (countChanges(delta) === 0) return { ...previous, snapshot };
  const deltas = [...previous.deltas, delta].slice(-KEPT_SERIALS);
  const sizes = deltas.map(deltaBytes);
  let bytes = sizes.reduce((sum, size) => sum + size, 0);
  while (bytes > KEPT_BYTES && deltas.length > 1) {
    bytes -= sizes.shift() ?? 0;
    deltas.shift();
  }
  const earlierSerials = [...previous.earlierSerials, previous.serial].slice(-deltas.length);
  return { ...previous, snapshot, serial: (previous.serial + step) >>> 0, deltas, earlierSerials };
}

/** The serial that each delta leads to. */
export function serialsReached({
  serial,
  earlierSerials,
}: Pick<ServedTable, "serial" | "earlierSerials">): number[] {
  return [...earlierSerials, serial].slice(1);
}

/** All that changed after `serial`, merged; undefined if that serial is not kept or never was ours. */
export function deltaSince(table: ServedTable, serial: number): Delta | undefined {
  if (serial === table.serial) return joinDeltas([]);
  const first = table.earlierSerials.lastIndexOf(serial);
  return first < 0 ? undefined : joinDeltas(table.deltas.slice(first));
}
