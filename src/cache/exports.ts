/** Writes a served table in a format, with what that format needs from the engine. */
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../base/errors.js";
import { exceptionEffects, exceptionFiles } from "../engine/causes/exception-causes.js";
import type { EngineClient } from "../engine/client.js";
import type { TreeStates } from "../engine/questions/cache-state.js";
import { sourcesIn } from "../engine/questions/object-index.js";
import type { CcrHashes } from "../payloads/ccr/ccr.js";
import { hashesOf, payloadStates } from "../payloads/ccr/write.js";
import type { Background } from "../payloads/formats/background.js";
import { type Chunk, type FormatName, formats } from "../payloads/formats/index.js";
import { isNarrowing, narrowSnapshot, type Selection } from "../payloads/selection.js";
import type { ExceptionEffect, TimedExceptionReport } from "../payloads/slurm/effect.js";
import type { Slurm } from "../payloads/slurm/index.js";
import { reportTimed } from "../payloads/slurm/timed.js";
import { buildSnapshot, type Snapshot } from "../payloads/snapshot.js";
import type { TableExports } from "./table-exports.js";
import type { Validated } from "./validated.js";

/** The engine has not, or no longer, the tree of CAs that the table was made from. */
export class TreeUnavailable extends Error {
  override name = "TreeUnavailable";

  constructor() {
    super("this format needs the objects behind the table, and a refresh has yet to read them");
  }
}

/** What a table was made from. */
export interface TableInputs {
  validated: Validated;
  slurm: Slurm | undefined;
  /** The time as at which expiry was applied. */
  now: number;
  tree: string | undefined;
}

interface Known extends TableInputs {
  hashes?: Promise<CcrHashes> | undefined;
  ccr?: Promise<Background["ccr"]> | undefined;
  effects?: ExceptionEffect[];
  timed?: TimedExceptionReport[];
}

const ENGINE_MILLISECONDS = 3000;

function beforeExceptions({ validated, now }: TableInputs): Snapshot {
  return buildSnapshot(validated.payloads, now);
}

export class Exports implements TableExports {
  readonly #engine: EngineClient;
  readonly #isReplica: boolean;
  readonly #known = new WeakMap<Snapshot, Known>();

  constructor(engine: EngineClient, isReplica: boolean) {
    this.#engine = engine;
    this.#isReplica = isReplica;
  }

  note(snapshot: Snapshot, inputs: TableInputs): void {
    if (this.#known.get(snapshot)?.slurm !== inputs.slurm || !this.#known.has(snapshot))
      this.#known.set(snapshot, inputs);
  }

  async write(
    name: FormatName,
    whole: Snapshot,
    selection: Selection = {},
  ): Promise<Iterable<Chunk>> {
    checkSelection(name, selection);
    const snapshot = narrowSnapshot(whole, selection);
    const known = this.#known.get(whole);
    const background =
      known && (await this.#background(name, known, snapshot, isNarrowing(selection)));
    return formats[name].write(snapshot, selection.exclude, background);
  }

  exceptionEffects(snapshot: Snapshot): ExceptionEffect[] {
    const known = this.#known.get(snapshot);
    if (!known?.slurm) return [];
    known.effects ??= exceptionEffects(
      beforeExceptions(known),
      snapshot,
      exceptionFiles(known.slurm),
    );
    return known.effects;
  }

  timedExceptions(snapshot: Snapshot): TimedExceptionReport[] {
    const known = this.#known.get(snapshot);
    if (!known?.slurm?.timed?.length) return [];
    known.timed ??= reportTimed(known.slurm, beforeExceptions(known).vrps);
    return known.timed;
  }

  async #background(
    name: FormatName,
    known: Known,
    snapshot: Snapshot,
    narrowed: boolean,
  ): Promise<Background> {
    switch (name) {
      case "json":
        if (narrowed) return {};
        known.hashes ??= this.#hashes(known);
        return { ccrHashes: await known.hashes };
      case "ccr":
        // It is too large to keep, but those who ask at one time can share it.
        known.ccr ??= this.#ccr(known).finally(() => {
          known.ccr = undefined;
        });
        return { ccr: await known.ccr };
      case "jsonext": {
        const { tree, now, slurm } = known;
        const index = tree
          ? await this.#engine.call("objectIndex", tree, snapshot.vrps, now)
          : undefined;
        if (!index && !this.#isReplica) throw new TreeUnavailable();
        return { sources: sourcesIn(snapshot.vrps, index, slurm) };
      }
      default:
        return { trustAnchors: known.validated.trustAnchors };
    }
  }

  /** A replica's tree has only its partners, and would pass for the whole. */
  async #treeStates({ tree, now }: TableInputs): Promise<TreeStates | undefined> {
    return tree && !this.#isReplica ? this.#engine.call("treeStates", tree, now) : undefined;
  }

  /** Replicas must get the table, whatever has become of the engine. */
  async #hashes(inputs: TableInputs): Promise<CcrHashes> {
    const ofTree = Promise.race([
      this.#treeStates(inputs).catch(() => undefined),
      sleep(ENGINE_MILLISECONDS, undefined, { ref: false }),
    ]);
    // Routers are told of a new table first.
    await nextTurn();
    const ofPayloads = hashesOf(payloadStates(beforeExceptions(inputs)));
    return { ...ofPayloads, ...hashesOf((await ofTree)?.states ?? {}) };
  }

  async #ccr(inputs: TableInputs): Promise<Background["ccr"]> {
    const ofTree = await this.#treeStates(inputs);
    if (!ofTree && !this.#isReplica) throw new TreeUnavailable();
    return {
      producedAt: Math.max(inputs.validated.builtAt, ofTree?.mostRecentUpdate ?? 0),
      states: { ...ofTree?.states, ...payloadStates(beforeExceptions(inputs)) },
    };
  }
}

export function checkSelection(name: FormatName, selection: Selection): void {
  if ((name === "ccr" || name === "summary") && isNarrowing(selection))
    throw new InputError(`the format ${name} is of the whole cache, and takes no selectors`);
}
