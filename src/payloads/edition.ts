/** A snapshot with its place in history: what routers and the change feed follow. */
import type { Aspa, Commitment, RouterKey } from "./payloads.js";
import type { Snapshot } from "./snapshot.js";
import type { VrpTable } from "./vrp-table.js";

export interface Change<T> {
  readonly announced: T;
  readonly withdrawn: T;
}

/** An AS whose record is new (no `before`), gone (no `after`) or replaced. */
export interface Replacement<T> {
  readonly asn: number;
  readonly before?: T;
  readonly after?: T;
}

export interface Delta {
  readonly vrps: Change<VrpTable>;
  readonly routerKeys: Change<readonly RouterKey[]>;
  readonly aspas: readonly Replacement<Aspa>[];
  readonly commitments: readonly Replacement<Commitment>[];
}

export interface Edition {
  readonly snapshot: Snapshot;
  readonly serial: number;
  /** One per RTR version. */
  readonly sessionIds: readonly [number, number, number];
  /** Oldest first. The last one leads to `serial`. */
  readonly deltas: readonly Delta[];
}
