/** The causes that are stored beside the served table's deltas, until the history has copied them. */
import type { Delta } from "../payloads/delta.js";
import type { ServedTable } from "../payloads/served-table.js";
import { decodeCauses } from "./causes.js";

export interface Waiting {
  serial: number;
  /** Undefined for the first table of a database. */
  from?: { serial: number; delta: Delta };
  causes: Uint8Array;
}

/** While the history cannot be written. Beyond this, or the deltas that are kept, it gets a gap. */
const KEPT_BYTES = 64_000_000;
/** The serial of the first table of a database. */
const FIRST_SERIAL = 1;

export class PendingCauses {
  /** By the serial that they lead to. */
  readonly #causes: Map<number, Uint8Array>;

  constructor(stored: ReadonlyMap<number, Uint8Array> = new Map()) {
    this.#causes = new Map(stored);
  }

  /** Also forgets what the table no longer has a delta for. */
  add(table: ServedTable, causes: Uint8Array): void {
    this.#causes.set(table.serial, causes);
    const kept = new Set(this.leadingTo(table).map(({ serial }) => serial));
    for (const serial of this.#causes.keys()) if (!kept.has(serial)) this.#causes.delete(serial);
  }

  /** The unbroken run of them that ends at this table, oldest first. */
  leadingTo({ serial: newest, earlierSerials, deltas }: ServedTable): Waiting[] {
    const run: Waiting[] = [];
    let bytes = 0;
    const serials = [...earlierSerials, newest];
    for (const [i, serial] of [...serials.entries()].reverse()) {
      const causes = this.#causes.get(serial);
      const earlier = earlierSerials[i - 1];
      const delta = deltas[i - 1];
      if (!causes || bytes > KEPT_BYTES) break;
      bytes += causes.length;
      if (earlier !== undefined && delta)
        run.unshift({ serial, causes, from: { serial: earlier, delta } });
      else if (serial === FIRST_SERIAL) run.unshift({ serial, causes });
    }
    return run;
  }

  entries(): Iterable<[serial: number, causes: Uint8Array]> {
    return this.#causes.entries();
  }

  oldestTime(): number | undefined {
    const [oldest] = this.#causes.values();
    const made = oldest && decodeCauses(oldest);
    return made && Math.min(made.time, made.realTime);
  }

  forget(recorded: readonly Waiting[]): void {
    for (const { serial } of recorded) this.#causes.delete(serial);
  }

  clear(): void {
    this.#causes.clear();
  }
}
