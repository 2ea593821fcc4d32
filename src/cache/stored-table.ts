/** The served table as the database holds it: its parts, and how they are read back. */

import { DamageError, InputError } from "../base/errors.js";
import { decodeDelta } from "../payloads/codec.js";
import { countRecords, type Payloads } from "../payloads/payloads.js";
import { type ServedTable, serialsReached } from "../payloads/served-table.js";
import { buildSnapshot } from "../payloads/snapshot.js";
import { type Database, readDatabase } from "../store/database.js";
import { readServed } from "../store/served.js";
import { type PatchedPart, readPatchedPart } from "./patched-part.js";
import type { Validated } from "./validated.js";
import { vrpsByTrustAnchor, withCounts } from "./vrp-peaks.js";

/** The members that are optional are absent if an earlier release stored it. */
export interface StoredState
  extends Omit<Validated, "payloads" | "settingsDigest" | "atLastSuccess" | "vrpPeaks">,
    Partial<Pick<Validated, "atLastSuccess" | "vrpPeaks">>,
    Pick<ServedTable, "serial" | "sessionIds">,
    Partial<Pick<ServedTable, "earlierSerials">> {
  /** The settings digest, under the name that the stored format gives it. */
  origin: string;
  deltas: number;
  /** The time as at which expiry was applied. */
  appliedAt?: number;
  /** The parts that a patch must be applied to. */
  patched?: string[];
}

export const Part = {
  /** A StoredState, as JSON. */
  state: "state",
  table: "table",
  /** Only while local exceptions make it differ from the table. */
  validated: "validated",
} as const;

/** The part that holds a delta is named for the serial that it leads to. */
export function deltaPart(serial: number): string {
  return `delta ${serial}`;
}

/** The causes of a serial are kept beside its delta until the history has them. */
export function causesPart(serial: number): string {
  return `causes ${serial}`;
}

export type PatchedParts = Record<"table" | "validated", PatchedPart | undefined>;

export interface StoredTable {
  /** By serial. */
  causes: Map<number, Uint8Array>;
  table: ServedTable;
  validated: Validated;
  parts: string[];
  patchedParts: PatchedParts;
}

function readState(bytes: Buffer): StoredState {
  try {
    const state = JSON.parse(bytes.toString()) as StoredState;
    const numbers = [state.serial, state.deltas, state.builtAt, ...state.sessionIds];
    if (numbers.every(Number.isFinite) && Array.isArray(state.trustAnchors)) return state;
  } catch {
    // It is reported below, like a state that parses but lacks a member.
  }
  throw new DamageError("the stored table's state is unreadable");
}

interface Parts {
  state: StoredState;
  parts: Map<string, Buffer>;
  part(name: string): Buffer;
  payloadsIn(name: string): PatchedPart;
}

function partsOf(database: Database): Parts | undefined {
  const parts = readServed(database);
  if (parts.size === 0) return undefined;
  const part = (name: string): Buffer => {
    const bytes = parts.get(name);
    if (!bytes) throw new DamageError(`the stored table's "${name}" is missing`);
    return bytes;
  };
  const state = readState(part(Part.state));
  const payloadsIn = (name: string): PatchedPart =>
    readPatchedPart(name, state.patched?.includes(name) ?? false, part);
  return { state, parts, part, payloadsIn };
}

export function readStoredTable(database: Database): StoredTable | undefined {
  const stored = partsOf(database);
  if (!stored) return undefined;
  const {
    serial,
    sessionIds,
    deltas: count,
    earlierSerials: storedSerials,
    origin,
    appliedAt: _appliedAt,
    patched: _patched,
    ...rest
  } = stored.state;
  const served = stored.payloadsIn(Part.table);
  const beforeExceptions = stored.parts.has(Part.validated)
    ? stored.payloadsIn(Part.validated)
    : undefined;
  const { payloads } = beforeExceptions ?? served;
  const earlierSerials =
    storedSerials ?? Array.from({ length: count }, (_, i) => (serial - count + i) >>> 0);
  const deltas = serialsReached({ serial, earlierSerials }).map((to) =>
    decodeDelta(stored.part(deltaPart(to))),
  );
  const counts = vrpsByTrustAnchor({ payloads, trustAnchors: rest.trustAnchors });
  const causes = new Map<number, Uint8Array>();
  for (const kept of [...earlierSerials, serial]) {
    const bytes = stored.parts.get(causesPart(kept));
    if (bytes) causes.set(kept, bytes);
  }
  return {
    causes,
    // As at time 0, so that nothing expires: this is what routers hold.
    table: {
      snapshot: buildSnapshot(served.payloads, 0, rest.builtAt),
      serial,
      sessionIds,
      deltas,
      earlierSerials,
    },
    validated: {
      ...rest,
      payloads,
      settingsDigest: origin,
      atLastSuccess: rest.atLastSuccess ?? countRecords(payloads),
      vrpPeaks: rest.vrpPeaks ?? withCounts({}, counts, rest.builtAt),
    },
    parts: [...stored.parts.keys()],
    patchedParts: { table: served, validated: beforeExceptions },
  };
}

interface StoredPayloads
  extends Pick<Validated, "payloads" | "builtAt" | "trustAnchors" | "atLastSuccess" | "vrpPolicy"> {
  appliedAt: number;
  /** Only if there were local exceptions: the payloads without them. */
  unfiltered(): Payloads | undefined;
}

export function storedPayloadsIn(database: Database | undefined, dataDir: string): StoredPayloads {
  const stored = database && partsOf(database);
  if (!stored) {
    throw new InputError(
      `there is no table in ${dataDir}; run "pathlet validate" or "pathlet serve" first`,
      { code: "no-table" },
    );
  }
  const { builtAt, trustAnchors, appliedAt = builtAt, atLastSuccess = 0 } = stored.state;
  const hasExceptions = stored.parts.has(Part.validated);
  let beforeExceptions: Payloads | undefined;
  return {
    payloads: stored.payloadsIn(Part.table).payloads,
    builtAt,
    appliedAt,
    trustAnchors,
    vrpPolicy: stored.state.vrpPolicy,
    // Local exceptions change the count too, and then it says nothing of expiry.
    atLastSuccess: hasExceptions ? 0 : atLastSuccess,
    unfiltered() {
      if (hasExceptions) beforeExceptions ??= stored.payloadsIn(Part.validated).payloads;
      return beforeExceptions;
    },
  };
}

/** The table as it was last served. This only reads, so it works beside a running cache. */
export function readStoredPayloads(dataDir: string): StoredPayloads {
  return readDatabase(dataDir, "the table", (database) => storedPayloadsIn(database, dataDir));
}
