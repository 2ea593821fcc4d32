/** Keeps the sources of the served table in step with it, and explains each new serial from them. */
import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import type { Finding } from "../../findings.js";
import { type Attribution, encodeCauses, unknownCause } from "../../history/causes.js";
import { packedFromBytes } from "../../incremental/packed-roas.js";
import type { Validator } from "../../incremental/tree.js";
import { countChanges, type Delta } from "../../payloads/delta.js";
import type { Slurm } from "../../payloads/slurm/index.js";
import { isStoreFailure } from "../../store/database.js";
import type { SourceChange } from "../../store/records.js";
import type { Store } from "../../store/store.js";
import { isInUse, type VrpFilter } from "../collect/vrp-policy.js";
import type { VrpPolicy } from "../settings/options.js";
import { constraintsDigest } from "../settings/scope.js";
import { attribute, sameJson, type TableSettings, type TableSources } from "./attribute.js";
import { exceptionFiles } from "./exception-causes.js";
import { rowOf, Source, type Sources, sourceOf } from "./sources.js";

/** What the serving thread knows of a table that it is about to store. */
export interface TableStep {
  time: number;
  /** Whether it is made from the engine's last result. If not, the clock or the exceptions made it. */
  refreshed: boolean;
  /** Only if they may differ from those of the last table that was stored. */
  exceptions?: { slurm: Slurm | undefined };
  /** Only if it has a new serial. The first table of a database has no delta. */
  serial?: { part: string; delta: Delta | undefined };
}

/** The engine's last result. */
export interface Found extends Pick<TableSettings, "upstream" | "fcOids"> {
  vrpPolicy: VrpPolicy;
  filter: VrpFilter | undefined;
  validator: Validator | undefined;
}

/** The row that holds the settings. No publication point has this number. */
const SETTINGS_ROW = 0;

export class ServedSources {
  readonly #store: Store;
  readonly #logger: Logger;
  /** Null if none are stored; undefined until that is known. */
  #served: TableSources | null | undefined;

  constructor(store: Store, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
  }

  /** What to store with the table. If storing fails, the engine is not used again. */
  advance(
    step: TableStep,
    found: Found | undefined,
    findings: readonly Finding[],
  ): { change: SourceChange; causes: Uint8Array | undefined } {
    if (this.#served === undefined) this.#served = this.#load(found?.validator);
    const before = this.#served;
    const change: SourceChange = { put: [], drop: [] };
    const after = this.#next(before, step, step.refreshed ? found : undefined, change);
    this.#served = after;
    if (!step.serial) return { change, causes: undefined };

    const { time } = step;
    const { delta } = step.serial;
    if (!delta) return { change, causes: encodeCauses(time, []) };
    const unknown = (why: string): Uint8Array =>
      encodeCauses(time, Array<Attribution>(countChanges(delta)).fill(unknownCause(why)));
    if (!before || !after)
      return { change, causes: unknown("the objects behind the table before were not on record") };
    if (step.refreshed && !found)
      return { change, causes: unknown("the engine ended after the refresh") };
    const anchorFault = (name: string): string =>
      found?.validator?.anchors.find(({ tal }) => tal.name === name)?.findings.at(-1)?.message ??
      "it has no usable certificate";
    const { points, sources } = this.#store;
    try {
      const attributions = attribute({
        before,
        after,
        delta,
        findings,
        points,
        anchorFault,
        now: time,
        filter: found?.filter,
        storedRoaFiles: sources.roaFiles,
      });
      return { change, causes: encodeCauses(time, attributions) };
    } catch (error) {
      // Routers must get the table, whatever becomes of its explanation.
      if (isStoreFailure(error)) throw error;
      this.#logger.error({ error: messageOf(error) }, "the causes of a change could not be found");
      return { change, causes: unknown("looking for it failed") };
    }
  }

  /** Most rows say what the validator has in memory, and are not kept a second time. */
  #load(validator: Validator | undefined): TableSources | null {
    const live = new Map<number, Source>();
    for (const reached of validator?.reached ?? []) {
      const { pointId, roas, state } = reached.result;
      if (state !== "failed") live.set(pointId, new Source(pointId, roas, reached));
    }
    const stored = this.#store.sources;
    const sources = new Map<number, Source>();
    let settings: TableSettings | undefined;
    try {
      for (const [point, head] of stored.heads()) {
        const known = live.get(point);
        if (known?.storedHead === head) {
          sources.set(point, known);
          continue;
        }
        // A row that is not JSON must show now, while it can still be replaced.
        const parsed: unknown = JSON.parse(head);
        if (point === SETTINGS_ROW) settings = parsed as TableSettings;
        else sources.set(point, new Source(point, packedFromBytes(stored.roas(point)), head));
      }
    } catch (error) {
      if (isStoreFailure(error)) throw error;
      this.#logger.error(
        { error: messageOf(error) },
        "the objects behind the stored table are unreadable",
      );
      this.#store.forgetSources();
      return null;
    }
    return settings ? { settings, sources } : null;
  }

  #next(
    before: TableSources | null,
    step: TableStep,
    found: Found | undefined,
    change: SourceChange,
  ): TableSources | null {
    const old = before?.settings;
    const configured = found ? settingsOf(found) : old;
    if (!configured) return null;
    const exceptions = step.exceptions
      ? exceptionFiles(step.exceptions.slurm)
      : (old?.exceptions ?? []);
    const settings = { ...configured, exceptions };
    if (!old || !sameSettings(old, settings))
      change.put.push(() => ({
        point: SETTINGS_ROW,
        head: JSON.stringify(settings),
        roas: Buffer.alloc(0),
        roaFiles: "",
      }));
    const earlier = before?.sources ?? new Map<number, Source>();
    return {
      settings,
      sources: found ? sourcesAfter(earlier, found.validator, change) : earlier,
    };
  }
}

/** The exceptions can be large, and are usually the very same object, so they are compared apart. */
function sameSettings(a: TableSettings, b: TableSettings): boolean {
  const { exceptions: exceptionsOfA, ...restOfA } = a;
  const { exceptions: exceptionsOfB, ...restOfB } = b;
  return sameJson(restOfA, restOfB) && sameJson(exceptionsOfA, exceptionsOfB);
}

function settingsOf(found: Found): Omit<TableSettings, "exceptions"> {
  const { upstream, fcOids, validator, vrpPolicy } = found;
  const tals = (validator?.anchors ?? []).map(({ tal }) => ({
    name: tal.name,
    key: tal.key,
    file: tal.file ?? tal.uris[0],
    constraints: tal.constraints && { file: tal.constraints.file, digest: constraintsDigest(tal) },
  }));
  return { upstream, tals, fcOids, vrpPolicy: isInUse(vrpPolicy) ? vrpPolicy : undefined };
}

/** Adds the rows that differ to `change`. */
function sourcesAfter(
  before: Sources,
  validator: Validator | undefined,
  change: SourceChange,
): Sources {
  const sources = new Map<number, Source>();
  for (const reached of validator?.reached ?? []) {
    const { result, certificate } = reached;
    const old = before.get(result.pointId);
    if (old?.reached?.result === result && old.reached.certificate === certificate) {
      // Its issuer may be of an earlier pass, which must not be kept in memory.
      old.reached = reached;
      sources.set(old.point, old);
      continue;
    }
    const source = sourceOf(reached, before);
    sources.set(source.point, source);
    if (!old || source.storedHead !== old.storedHead) change.put.push(() => rowOf(source));
  }
  for (const point of before.keys()) if (!sources.has(point)) change.drop.push(point);
  return sources;
}
