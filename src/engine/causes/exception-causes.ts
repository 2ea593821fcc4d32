/** Which changes follow from a change to the local exceptions, and from which file. */
import { contentOf, eachChange, eachRecord, type PayloadChange } from "../../payloads/changes.js";
import { type Delta, deltaBetween, sidesOf } from "../../payloads/delta.js";
import type { VrpRecord } from "../../payloads/kinds/vrps.js";
import { noPayloads, type Payloads } from "../../payloads/payloads.js";
import type { ExceptionEffect, TimedException } from "../../payloads/slurm/effect.js";
import type { Filters } from "../../payloads/slurm/file.js";
import { applySlurm, type Slurm } from "../../payloads/slurm/index.js";
import { describeLabel, timedExceptionOf } from "../../payloads/slurm/timed.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import type { Why } from "./tree-causes.js";

/** One file, as JSON can hold it. */
export interface ExceptionFile {
  path: string;
  filters: Filters;
  timed?: readonly TimedException[] | undefined;
  /** The ID and the content of each record that it asserts. */
  asserted: [id: string, content: string][];
}

export function exceptionFiles(slurm: Slurm | undefined): ExceptionFile[] {
  return (slurm?.files ?? []).map(({ path, assertions, timed, ...filters }) => ({
    path,
    timed,
    filters,
    asserted: Array.from(eachRecord(assertions), ({ id, payload }) => [id, contentOf(payload)]),
  }));
}

interface Effects {
  /** By ID: the file that filters it. */
  filtered: Map<string, string>;
  asserted: Map<string, { path: string; content: string }>;
}

function effectsOn(sides: readonly Payloads[], files: readonly ExceptionFile[]): Effects {
  const effects: Effects = { filtered: new Map(), asserted: new Map() };
  for (const { path, filters, asserted } of files) {
    for (const [id, content] of asserted)
      effects.asserted.set(id, {
        path,
        content: (effects.asserted.get(id)?.content ?? "") + content,
      });
    for (const payloads of sides) {
      const left = applySlurm(payloads, { ...filters, assertions: noPayloads, warnings: [] });
      const kept = new Set(Array.from(eachRecord(left), ({ id }) => id));
      for (const { id } of eachRecord(payloads)) if (!kept.has(id)) effects.filtered.set(id, path);
    }
  }
  return effects;
}

export function exceptionCauses(
  delta: Delta,
  filesBefore: readonly ExceptionFile[],
  filesAfter: readonly ExceptionFile[],
): (change: PayloadChange) => Why | undefined {
  const sides = Object.values(sidesOf(delta));
  const [before, after] = [effectsOn(sides, filesBefore), effectsOn(sides, filesAfter)];
  return ({ id, change, type, payload }) => {
    function why(
      uri: string,
      words: string,
      action: TimedException["action"],
      files: readonly ExceptionFile[],
    ): Why {
      const timed = files.find(({ path }) => path === uri)?.timed ?? [];
      const label = type === "vrp" && timedExceptionOf(timed, action, payload as VrpRecord);
      const detail = `This file ${words} it.${label ? ` Exception ${describeLabel(label)}` : ""}`;
      return { cause: "slurm", uri, detail };
    }
    const [oldFilter, filter] = [before.filtered.get(id), after.filtered.get(id)];
    const [oldAssertion, assertion] = [before.asserted.get(id), after.asserted.get(id)];
    if (change !== "withdrawn") {
      if (assertion && assertion.content !== oldAssertion?.content)
        return why(assertion.path, "now asserts", "add", filesAfter);
      if (oldFilter && !filter) return why(oldFilter, "no longer filters", "ignore", filesBefore);
    }
    if (change !== "announced") {
      if (filter && !oldFilter) return why(filter, "now filters", "ignore", filesAfter);
      if (oldAssertion && !assertion)
        return why(oldAssertion.path, "no longer asserts", "add", filesBefore);
    }
    return undefined;
  };
}

const effectNames = { announced: "added", withdrawn: "removed", changed: "changed" } as const;

/** An assertion of what is there anyway, and a filter that matches nothing, have none. */
export function exceptionEffects(
  validated: Snapshot,
  served: Snapshot,
  files: readonly ExceptionFile[],
): ExceptionEffect[] {
  const delta = deltaBetween(validated, served);
  const why = exceptionCauses(delta, [], files);
  return Array.from(eachChange(delta), (change) => {
    const { type, payload } = change;
    return { effect: effectNames[change.change], type, payload, file: why(change)?.uri ?? null };
  });
}
