/**
 * From validated payloads to the table that is served: local exceptions, expiry, a serial. A
 * table is stored before anyone sees it, so that no restart can give its serial to other data.
 */
import { currentTime } from "../base/time.js";
import type { TableStep } from "../engine/causes/table-records.js";
import type { Finding } from "../findings.js";
import { PendingCauses } from "../history/pending.js";
import { checksumOf, encodeDelta, encodePayloads } from "../payloads/codec.js";
import { deltaBetween } from "../payloads/delta.js";
import {
  firstTable,
  nextTable,
  type ServedTable,
  serialsReached,
  stepAfterStart,
  withNewVersion0Session,
} from "../payloads/served-table.js";
import { type Slurm, snapshotOf, type Unbuilt } from "../payloads/slurm/index.js";
import { emptySnapshot, payloadsOf } from "../payloads/snapshot.js";
import type { ServedChange } from "../store/served.js";
import type { ChangeCause, TableChange } from "./change.js";
import type { TableInputs } from "./exports.js";
import { hasLostTooMuch, type TableFacts } from "./health.js";
import {
  causesPart,
  deltaPart,
  encodeExceptions,
  Part,
  type StoredState,
  type StoredTable,
} from "./stored-table.js";
import { type Remainder, remainderOf, tableFacts, type Validated } from "./validated.js";

/** Gives the causes of a new serial, if the step asks for them. */
export type Save = (
  change: ServedChange,
  findings: readonly Finding[],
  step: TableStep,
) => Promise<Uint8Array | undefined>;

export class ServedTables {
  /** Undefined while there are no payloads fit to make it from. */
  table: ServedTable | undefined;
  /** What `table` is made from. */
  validated: Validated | undefined;
  /** The same, or else what was stored but is not fit to serve. */
  latest: Validated | undefined;
  readonly pendingCauses: PendingCauses;
  /** The last table that routers may hold, even while none is served. */
  #last: ServedTable | undefined;
  /** The exceptions that `table` and the last table were made under. */
  #slurm: Slurm | undefined;
  #slurmOfLast: Slurm | undefined;
  /** The time as at which expiry was last applied, and what that left. */
  #applied: { at: number; remainder: Remainder } | undefined;
  /** Whether no serial has been made since a stored table was loaded. */
  #afterStart: boolean;
  /** The parts that need not be written again. Empty while the database does not know our session IDs. */
  #saved: ReadonlySet<string>;
  /** What the parts for the inputs hold, if they are among those. */
  #savedInputs: Partial<Pick<Unbuilt, "payloads" | "slurm">>;
  /** Whether `table` has been anything but a preview, since the start. */
  #hasServed = false;
  #changes: TableChange[] = [];
  #turn: Promise<unknown> = Promise.resolve();
  readonly #save: Save;
  readonly #clock: () => number;

  /** A stored table that is not `fit` gives only its sessions and serials. */
  constructor(stored: StoredTable | undefined, fit: boolean, save: Save, clock: () => number) {
    this.#last = stored && withNewVersion0Session(stored.table);
    this.latest = stored?.validated;
    this.validated = fit ? stored?.validated : undefined;
    this.#afterStart = stored !== undefined;
    this.#saved = new Set(stored?.parts);
    this.#savedInputs = { payloads: stored?.validated.payloads, slurm: stored?.slurm };
    this.#slurmOfLast = stored?.slurm;
    this.pendingCauses = new PendingCauses(stored?.causes);
    this.#save = save;
    this.#clock = clock;
  }

  get last(): ServedTable | undefined {
    return this.#last;
  }

  /** The last second in which the table holds as it is. */
  get expires(): number {
    return this.table
      ? Math.min(this.table.snapshot.expires, this.validated?.fitUntil ?? Infinity)
      : Infinity;
  }

  /** All that went into `table`. */
  get inputs(): Omit<TableInputs, "tree"> | undefined {
    const { validated } = this;
    return validated && this.#applied && { validated, slurm: this.#slurm, now: this.#applied.at };
  }

  /** If so, the table may lack what has not really expired. */
  get clockWentBack(): boolean {
    return this.#applied !== undefined && this.#clock() < this.#applied.at;
  }

  get facts(): TableFacts | undefined {
    if (!this.table || !this.validated || !this.#applied) return undefined;
    return tableFacts(this.validated, this.#applied.remainder, this.#clock());
  }

  /** Serves what a refresh gave. If that cannot be stored, this throws and nothing changes. */
  adopt(validated: Validated, slurm: Slurm | undefined): Promise<void> {
    return this.#inTurn(async () => {
      const now = this.#clock();
      const same =
        this.#hasServed && validated.payloads === this.validated?.payloads
          ? this.#tableIfUnchanged(slurm)
          : undefined;
      const next = same
        ? { ...same, snapshot: { ...same.snapshot, builtAt: validated.builtAt } }
        : this.#next(validated, slurm, now);
      await this.#store(next, validated, slurm, { refreshed: true, time: now });
      if (!same) this.#applied = { at: now, remainder: remainderOf(validated, now) };
      this.#serve(next, validated, slurm);
    });
  }

  /**
   * Applies the clock and the local exceptions, which cannot wait for a disk. If the result cannot
   * be stored, it is served under session IDs that the database never had, and then this throws.
   */
  revise(slurm: Slurm | undefined): Promise<void> {
    return this.#inTurn(async () => {
      const { validated } = this;
      const now = this.#clock();
      if (!validated || now > (validated.fitUntil ?? Infinity)) {
        this.table = undefined;
        return;
      }
      if (this.#tableIfUnchanged(slurm)) return;
      let next = this.#next(validated, slurm, now);
      const applied = { at: now, remainder: remainderOf(validated, now) };
      const left = { unexpired: applied.remainder.count, atLastSuccess: validated.atLastSuccess };
      if (!this.#hasServed && this.#last && hasLostTooMuch(left)) {
        // No router will get this table, so it is a preview, without a serial or events of its own.
        this.table = { ...this.#last, snapshot: next.snapshot };
        this.#applied = applied;
        this.#slurm = slurm;
        return;
      }
      try {
        if (next.serial !== this.#last?.serial)
          await this.#store(next, validated, slurm, { refreshed: false, time: now });
      } catch (error) {
        if (this.#saved.size > 0) next = firstTable(next.snapshot);
        this.forgetSaved();
        this.pendingCauses.clear();
        throw error;
      } finally {
        this.#applied = applied;
        this.#serve(next, validated, slurm);
      }
    });
  }

  /** The changes since the last call, oldest first. */
  takeChanges(): TableChange[] {
    return this.#changes.splice(0);
  }

  /** For when the database has been replaced by an empty one. */
  forgetSaved(): void {
    this.#saved = new Set();
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(change);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** The table, unless the clock or these exceptions would change it. */
  #tableIfUnchanged(slurm: Slurm | undefined): ServedTable | undefined {
    const holds = slurm === this.#slurm && this.#clock() <= this.expires && !this.clockWentBack;
    return holds ? this.table : undefined;
  }

  #next({ payloads, builtAt }: Validated, slurm: Slurm | undefined, now: number): ServedTable {
    const snapshot = snapshotOf({ payloads, slurm, now }, builtAt);
    if (!this.#last) return firstTable(snapshot);
    return nextTable(this.#last, snapshot, this.#afterStart ? stepAfterStart() : 1);
  }

  #causesOf(validated: Validated, slurm: Slurm | undefined): ChangeCause[] {
    const before = this.validated;
    const causes: ChangeCause[] = [];
    if (validated.payloads !== before?.payloads) causes.push("refresh");
    if (before && validated.settingsDigest !== before.settingsDigest) causes.push("settings");
    if (this.#last && this.#clock() > this.#last.snapshot.expires) causes.push("expiry");
    // At a start, the exceptions are the cause if nothing else is.
    if (this.#hasServed ? slurm !== this.#slurm : causes.length === 0) causes.push("slurm");
    // All that is left is a clock that was put back, which undoes an expiry.
    if (causes.length === 0) causes.push("expiry");
    return causes;
  }

  #serve(table: ServedTable, validated: Validated, slurm: Slurm | undefined): void {
    const last = this.#last;
    if (table.serial !== last?.serial || table.sessionIds !== last.sessionIds) {
      const delta =
        table.deltas.at(-1) ?? deltaBetween(last?.snapshot ?? emptySnapshot, table.snapshot);
      const causes = this.#causesOf(validated, slurm);
      this.#afterStart = false;
      this.#changes.push({ time: this.#clock(), serial: table.serial, delta, causes });
    }
    this.#hasServed = true;
    this.table = table;
    this.#last = table;
    this.validated = validated;
    this.latest = validated;
    this.#slurm = slurm;
    this.#slurmOfLast = slurm;
  }

  async #store(
    table: ServedTable,
    validated: Validated,
    slurm: Slurm | undefined,
    { refreshed, time }: Pick<TableStep, "refreshed" | "time">,
  ): Promise<void> {
    const { snapshot, serial, sessionIds, deltas, earlierSerials } = table;
    const { payloads, settingsDigest: origin, ...rest } = validated;
    const state: StoredState = {
      ...rest,
      origin,
      appliedAt: time,
      checksum: checksumOf(payloadsOf(snapshot)),
      serial,
      sessionIds,
      earlierSerials,
      deltas: deltas.length,
    };
    const change: ServedChange = { put: new Map(), keep: [] };
    const add = (name: string, encode: () => Uint8Array, isUnchanged = true): void => {
      if (isUnchanged && this.#saved.has(name)) change.keep.push(name);
      else change.put.set(name, encode());
    };
    add(Part.state, () => new TextEncoder().encode(JSON.stringify(state)), false);
    add(Part.validated, () => encodePayloads(payloads), payloads === this.#savedInputs.payloads);
    if (slurm)
      add(Part.exceptions, () => encodeExceptions(slurm), slurm === this.#savedInputs.slurm);
    const reached = serialsReached(table);
    for (const [i, delta] of deltas.entries())
      add(deltaPart(reached[i] ?? serial), () => encodeDelta(delta));
    for (const [waiting, causes] of this.pendingCauses.entries())
      add(causesPart(waiting), () => Uint8Array.from(causes));

    const step: TableStep = { refreshed, time, realTime: currentTime() };
    if (serial !== this.#last?.serial) {
      const before = this.#slurmOfLast;
      const exceptions = this.#hasServed && slurm === before ? undefined : { before, after: slurm };
      step.serial = { part: causesPart(serial), delta: deltas.at(-1), exceptions };
    }
    // If this fails, it is not known which of the two tables the database holds.
    this.#savedInputs = {};
    const savedBefore = this.#saved;
    const causes = await this.#save(change, snapshot.findings, step);
    if (causes) this.pendingCauses.add(table, causes);
    // The database was replaced meanwhile, so it lacks the parts that were to be kept.
    if (this.#saved !== savedBefore && change.keep.length > 0) return;
    const parts = [...change.keep, ...change.put.keys()];
    this.#saved = new Set(causes ? [...parts, causesPart(serial)] : parts);
    this.#savedInputs = { payloads, slurm };
  }
}
