/**
 * The served table as the database holds it. Only its inputs are stored: the validated payloads, the
 * local exceptions and the time. The table is made from them again when it is read.
 */
import { DamageError, InputError } from "../base/errors.js";
import { checksumOf, decodeDelta, decodePayloads, encodePayloads } from "../payloads/codec.js";
import { countRecords, type Payloads } from "../payloads/payloads.js";
import { firstTable, type ServedTable, serialsReached } from "../payloads/served-table.js";
import { type Slurm, snapshotOf } from "../payloads/slurm/index.js";
import { buildSnapshot, payloadsOf, type Snapshot } from "../payloads/snapshot.js";
import { type Database, readDatabase } from "../store/database.js";
import { readServed } from "../store/served.js";
import { EARLIER_TABLE, readEarlierPart } from "./earlier-parts.js";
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
  /** Of the table that routers got. A later release might make another from the same inputs. */
  checksum?: number;
  /** See earlier-parts.ts. */
  patched?: string[];
}

export const Part = {
  /** A StoredState, as JSON. */
  state: "state",
  validated: "validated",
  /** Only while there are any. */
  exceptions: "exceptions",
} as const;

/** The part that holds a delta is named for the serial that it leads to. */
export function deltaPart(serial: number): string {
  return `delta ${serial}`;
}

/** The causes of a serial are kept beside its delta until the history has them. */
export function causesPart(serial: number): string {
  return `causes ${serial}`;
}

export interface StoredTable {
  /** By serial. */
  causes: Map<number, Uint8Array>;
  table: ServedTable;
  validated: Validated;
  slurm: Slurm | undefined;
  /** Those that need not be written again while what they hold stays the same. */
  parts: string[];
}

export function encodeExceptions(slurm: Slurm): Uint8Array {
  const text = JSON.stringify(slurm, (name, value: unknown) =>
    name === "assertions"
      ? Buffer.from(encodePayloads(value as Payloads)).toString("base64")
      : value,
  );
  return new TextEncoder().encode(text);
}

function decodeExceptions(bytes: Buffer): Slurm {
  return JSON.parse(bytes.toString(), (name, value: unknown) =>
    name === "assertions" ? decodePayloads(Buffer.from(value as string, "base64")) : value,
  ) as Slurm;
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
  validated: Payloads;
  /** An earlier release's exceptions are not known, even if `hasExceptions`. */
  slurm: Slurm | undefined;
  hasExceptions: boolean;
  snapshot: Snapshot;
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
  const { builtAt, appliedAt = builtAt, patched = [] } = state;
  if (parts.has(EARLIER_TABLE)) {
    const served = readEarlierPart(EARLIER_TABLE, patched, part);
    const hasExceptions = parts.has(Part.validated);
    const validated = hasExceptions ? readEarlierPart(Part.validated, patched, part) : served;
    // As at time 0, so that nothing expires: this is what routers hold.
    const snapshot = buildSnapshot(served, 0, builtAt);
    return { state, parts, part, validated, slurm: undefined, hasExceptions, snapshot };
  }
  const validated = decodePayloads(part(Part.validated));
  const hasExceptions = parts.has(Part.exceptions);
  const slurm = hasExceptions ? decodeExceptions(part(Part.exceptions)) : undefined;
  const snapshot = snapshotOf({ payloads: validated, slurm, now: appliedAt }, builtAt);
  return { state, parts, part, validated, slurm, hasExceptions, snapshot };
}

export function readStoredTable(database: Database): StoredTable | undefined {
  const stored = partsOf(database);
  if (!stored) return undefined;
  const { snapshot, slurm, validated: payloads } = stored;
  const {
    serial,
    sessionIds,
    deltas: count,
    earlierSerials: storedSerials,
    origin,
    checksum,
    appliedAt: _appliedAt,
    patched: _patched,
    ...rest
  } = stored.state;
  const counts = vrpsByTrustAnchor({ payloads, trustAnchors: rest.trustAnchors });
  const validated = {
    ...rest,
    payloads,
    settingsDigest: origin,
    atLastSuccess: rest.atLastSuccess ?? countRecords(payloads),
    vrpPeaks: rest.vrpPeaks ?? withCounts({}, counts, rest.builtAt),
  };
  // Routers hold something else under that serial, so they must load the table afresh.
  if (checksum !== undefined && checksum !== checksumOf(payloadsOf(snapshot)))
    return { causes: new Map(), table: firstTable(snapshot), validated, slurm, parts: [] };

  const earlierSerials =
    storedSerials ?? Array.from({ length: count }, (_, i) => (serial - count + i) >>> 0);
  const deltas = serialsReached({ serial, earlierSerials }).map((to) =>
    decodeDelta(stored.part(deltaPart(to))),
  );
  const causes = new Map<number, Uint8Array>();
  for (const kept of [...earlierSerials, serial]) {
    const bytes = stored.parts.get(causesPart(kept));
    if (bytes) causes.set(kept, bytes);
  }
  const isEarlier = stored.parts.has(EARLIER_TABLE);
  const parts = [...stored.parts.keys()].filter((name) => !isEarlier || name !== Part.validated);
  const table = { snapshot, serial, sessionIds, deltas, earlierSerials };
  return { causes, table, validated, slurm, parts };
}

export interface StoredPayloads
  extends Pick<Validated, "payloads" | "builtAt" | "trustAnchors" | "atLastSuccess" | "vrpPolicy"> {
  appliedAt: number;
  slurm: Slurm | undefined;
  /** Only if there were local exceptions: the payloads without them. */
  unfiltered: Payloads | undefined;
}

export function storedPayloadsIn(database: Database | undefined, dataDir: string): StoredPayloads {
  const stored = database && partsOf(database);
  if (!stored) {
    throw new InputError(
      `there is no table in ${dataDir}; run "pathlet validate" or "pathlet serve" first, or name a running cache with --data-dir or --cache`,
      { code: "no-table" },
    );
  }
  const { builtAt, trustAnchors, vrpPolicy, appliedAt = builtAt, atLastSuccess = 0 } = stored.state;
  const { slurm, hasExceptions } = stored;
  return {
    payloads: payloadsOf(stored.snapshot),
    builtAt,
    appliedAt,
    trustAnchors,
    vrpPolicy,
    // Local exceptions change the count too, and then it says nothing of expiry.
    atLastSuccess: hasExceptions ? 0 : atLastSuccess,
    slurm,
    unfiltered: hasExceptions ? stored.validated : undefined,
  };
}

/** The table as it was last served. This only reads, so it works beside a running cache. */
export function readStoredPayloads(dataDir: string): StoredPayloads {
  return readDatabase(dataDir, "the table", (database) => storedPayloadsIn(database, dataDir));
}

/** Undefined if there is no table. */
export function readStoredPosition(
  dataDir: string,
): Pick<StoredState, "serial" | "sessionIds"> | undefined {
  return readDatabase(dataDir, "the table", (database) => {
    const bytes = database && readServed(database, Part.state).get(Part.state);
    return bytes && readState(bytes);
  });
}
