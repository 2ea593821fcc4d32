/**
 * The payload PDUs of one serial. Each answer is encoded once, a chunk at a time as the fastest
 * router asks for it, and every router is sent those same buffers.
 */
import { type Delta, deltaBetween, joinDeltas } from "../payloads/delta.js";
import { deltaSince, type ServedTable, sameSessionIds } from "../payloads/served-table.js";
import { emptySnapshot } from "../payloads/snapshot.js";
import { intentChunks, standardChunks } from "./encode.js";

/** Routers are nearly all one serial behind. The bound is for a client that asks for every one. */
const KEPT_DELTAS = 8;

/** Runs its source once, however many iterate over it, and at whatever pace. */
class SharedChunks implements Iterable<Buffer> {
  readonly #chunks: Buffer[] = [];
  readonly #source: Iterator<Buffer>;
  #failure: unknown;

  constructor(source: Iterator<Buffer>) {
    this.#source = source;
  }

  *[Symbol.iterator](): Generator<Buffer> {
    for (let i = 0; i < this.#chunks.length || this.#extend(); i++) yield this.#chunks[i]!;
  }

  #extend(): boolean {
    // A generator that has thrown says "done" from then on, which would pass a part for the whole.
    if (this.#failure) throw this.#failure;
    try {
      const { done, value } = this.#source.next();
      if (!done) this.#chunks.push(value);
      return !done;
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }
}

export class Answer {
  readonly #delta: Delta;
  readonly #parts = new Map<string, SharedChunks>();

  constructor(delta: Delta) {
    this.#delta = delta;
  }

  /** With an `fcPduType`, intents follow the standard PDUs. */
  *chunks(version: number, fcPduType: number | undefined): Generator<Buffer> {
    yield* this.#part(`${version}`, standardChunks(version, this.#delta));
    if (fcPduType === undefined) return;
    yield* this.#part(`${version} ${fcPduType}`, intentChunks(version, fcPduType, this.#delta));
  }

  #part(key: string, source: Iterator<Buffer>): SharedChunks {
    if (!this.#parts.has(key)) this.#parts.set(key, new SharedChunks(source));
    return this.#parts.get(key)!;
  }
}

export class Answers {
  #table: ServedTable;
  #full: Answer | undefined;
  readonly #deltas = new Map<number, Answer>();

  constructor(table: ServedTable) {
    this.#table = table;
  }

  get table(): ServedTable {
    return this.#table;
  }

  /** The answers for the next table: these same ones, if routers cannot tell the two apart. */
  following(table: ServedTable): Answers {
    const { serial, sessionIds } = this.#table;
    if (!sameSessionIds(sessionIds, table.sessionIds) || serial !== table.serial)
      return new Answers(table);
    this.#table = table;
    return this;
  }

  full(): Answer {
    this.#full ??= new Answer(deltaBetween(emptySnapshot, this.#table.snapshot));
    return this.#full;
  }

  /** Withdraws each ASPA that went in the serials that are kept, and has not come back. */
  aspaWithdrawals(): Answer {
    const { deltas, snapshot } = this.#table;
    const changes = deltas.flatMap((delta) => delta.aspas);
    const gone = changes.filter(({ asn, after }) => !after && !snapshot.aspas.has(asn));
    const aspas = [...new Map(gone.map((it) => [it.asn, it])).values()].sort(
      (a, b) => a.asn - b.asn,
    );
    return new Answer({ ...joinDeltas([]), aspas });
  }

  since(serial: number): Answer | undefined {
    const kept = this.#deltas.get(serial);
    if (kept) return kept;
    const delta = deltaSince(this.#table, serial);
    if (!delta) return undefined;
    if (this.#deltas.size === KEPT_DELTAS) this.#deltas.delete(this.#deltas.keys().next().value!);
    this.#deltas.set(serial, new Answer(delta));
    return this.#deltas.get(serial);
  }
}
