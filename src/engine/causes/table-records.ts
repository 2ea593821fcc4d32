/** Keeps the records of the served table in step with it, and explains each new serial from them. */
import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import type { Finding } from "../../findings.js";
import {
  type Attribution,
  encodeCauses,
  type TableTime,
  unknownCause,
} from "../../history/causes.js";
import type { ReachedCa } from "../../incremental/ca.js";
import {
  loadRecords,
  type RecordSet,
  rowOf,
  type StoredTree,
} from "../../incremental/stored-tree.js";
import type { Tree } from "../../incremental/tree.js";
import { countChanges, type Delta } from "../../payloads/delta.js";
import type { Slurm } from "../../payloads/slurm/index.js";
import { isStoreFailure } from "../../store/database.js";
import { type RecordChange, SETTINGS_ROW } from "../../store/records.js";
import type { Store } from "../../store/store.js";
import { isInUse, type VrpFilter } from "../collect/vrp-policy.js";
import type { VrpPolicy } from "../settings/options.js";
import { constraintsDigest } from "../settings/scope.js";
import { attribute, sameJson, type TableSettings } from "./attribute.js";
import { exceptionFiles } from "./exception-causes.js";

/** What the serving thread knows of a table that it is about to store. */
export interface TableStep extends TableTime {
  /** Whether it is made from the engine's last pass. If not, the clock or the exceptions made it. */
  refreshed: boolean;
  /** Only if it has a new serial whose causes are wanted. The first table of a database has no delta. */
  serial?:
    | {
        part: string;
        delta: Delta | undefined;
        /** Only if they may differ from those of the table before. */
        exceptions?: Record<"before" | "after", Slurm | undefined> | undefined;
      }
    | undefined;
}

/** What the engine's last pass found. */
export interface Found extends Pick<TableSettings, "upstream" | "fcOids"> {
  vrpPolicy: VrpPolicy;
  filter: VrpFilter | undefined;
  tree: Tree | undefined;
}

/** `settings` is undefined if these records are not known to be those of the table. */
interface Served {
  settings: TableSettings | undefined;
  records: RecordSet;
  /** The same as a list, if a pass of this engine has found them. */
  reached?: readonly ReachedCa[];
}

export class TableRecords {
  readonly #store: Store;
  readonly #logger: Logger;
  #served: Served = { settings: undefined, records: new Map() };

  /** Gives the tree's nodes their stored records. */
  constructor(store: Store, tree: StoredTree, logger: Logger) {
    this.#store = store;
    this.#logger = logger;
    try {
      const text = store.records.settings();
      const settings = text === undefined ? undefined : (JSON.parse(text) as TableSettings);
      this.#served = { settings, records: loadRecords(store.records.all(), tree) };
    } catch (error) {
      if (isStoreFailure(error)) throw error;
      logger.error({ error: messageOf(error) }, "the records of the stored table are unreadable");
      store.forgetRecords();
    }
  }

  /** What to store with the table. If storing fails, the engine is not used again. */
  advance(
    step: TableStep,
    found: Found | undefined,
    findings: readonly Finding[],
  ): { change: RecordChange; causes: Uint8Array | undefined } {
    const before = this.#served;
    if (step.refreshed)
      this.#served = found ? servedAfter(before, found) : { ...before, settings: undefined };
    else if (before.settings?.exceptions)
      this.#served = { ...before, settings: { ...before.settings, exceptions: undefined } };
    const causes = this.#causes(step, before, found, findings);
    return { change: rowsThatDiffer(before, this.#served), causes };
  }

  #causes(
    step: TableStep,
    { settings, records }: Served,
    found: Found | undefined,
    findings: readonly Finding[],
  ): Uint8Array | undefined {
    const { time, serial, refreshed } = step;
    if (!serial?.delta) return serial && encodeCauses(step, []);
    const { delta, exceptions } = serial;
    const unknown = (why: string): Uint8Array =>
      encodeCauses(step, Array<Attribution>(countChanges(delta)).fill(unknownCause(why)));
    if (refreshed && !found) return unknown("the engine ended after the refresh");
    const after = this.#served;
    if (!settings || !after.settings)
      return unknown("the objects behind the table before were not on record");
    const anchorFault = (name: string): string =>
      found?.tree?.anchors.find(({ tal }) => tal.name === name)?.findings.at(-1)?.message ??
      "it has no usable certificate";
    try {
      const attributions = attribute({
        before: { settings, records },
        after: { settings: after.settings, records: after.records },
        exceptions: exceptions && {
          before: exceptions.before
            ? exceptionFiles(exceptions.before)
            : (settings.exceptions ?? []),
          after: exceptionFiles(exceptions.after),
        },
        delta,
        findings,
        anchorFault,
        points: this.#store.points,
        now: time,
        filter: found?.filter,
      });
      return encodeCauses(step, attributions);
    } catch (error) {
      // Routers must get the table, whatever becomes of its explanation.
      if (isStoreFailure(error)) throw error;
      this.#logger.error({ error: messageOf(error) }, "the causes of a change could not be found");
      return unknown("looking for it failed");
    }
  }
}

function servedAfter(before: Served, { upstream, fcOids, tree, vrpPolicy }: Found): Served {
  const reached = tree?.reached ?? [];
  const tals = (tree?.anchors ?? []).map(({ tal }) => ({
    name: tal.name,
    key: tal.key,
    file: tal.file ?? tal.uris[0],
    constraints: tal.constraints && { file: tal.constraints.file, digest: constraintsDigest(tal) },
  }));
  const policy = isInUse(vrpPolicy) ? vrpPolicy : undefined;
  return {
    settings: {
      upstream,
      tals,
      fcOids,
      vrpPolicy: policy,
      neverInForce: neverInForce(before, reached),
    },
    records:
      reached === before.reached
        ? before.records
        : new Map(reached.map((it) => [it.ca.pointId, it])),
    reached,
  };
}

/** The failed CAs that a working issuer has newly certified, in this table or an earlier one. */
function neverInForce({ settings, records }: Served, reached: readonly ReachedCa[]): number[] {
  const known = new Set(settings?.neverInForce);
  const isNew = ({ ca, issuer }: ReachedCa): boolean => {
    if (records.has(ca.pointId)) return known.has(ca.pointId);
    const above = issuer && records.get(issuer.ca.pointId);
    return above !== undefined && above.record.state !== "failed";
  };
  return reached
    .filter((it) => it.record.state === "failed" && isNew(it))
    .map((it) => it.ca.pointId);
}

function rowsThatDiffer(before: Served, after: Served): RecordChange {
  const change: RecordChange = { put: [], drop: [] };
  const head = JSON.stringify(after.settings);
  if (!after.settings) change.drop.push(SETTINGS_ROW);
  else if (!sameJson(before.settings, after.settings))
    change.put.push(() => ({ point: SETTINGS_ROW, parent: 0, head, roas: Buffer.alloc(0) }));
  if (before.records === after.records) return change;
  const changed: ReachedCa[] = [];
  for (const [point, reached] of after.records) {
    const old = before.records.get(point);
    if (old?.record !== reached.record || old.certificate !== reached.certificate)
      changed.push(reached);
  }
  // In any other order, SQLite leaves its pages half empty.
  changed.sort((a, b) => a.ca.pointId - b.ca.pointId);
  for (const reached of changed) change.put.push(() => rowOf(reached));
  for (const point of before.records.keys()) if (!after.records.has(point)) change.drop.push(point);
  return change;
}
