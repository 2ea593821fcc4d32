/** Local exceptions: filters take validated payloads away, and then assertions add the operator's. */
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError, messageOf } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";
import { currentTime } from "../../base/time.js";
import { type KindName, mapKinds, type RecordsOf } from "../kinds/index.js";
import type { RouterKey } from "../kinds/router-keys.js";
import { joinPayloads, type Payloads } from "../payloads.js";
import { buildSnapshot, type Snapshot } from "../snapshot.js";
import { vrpTableOf } from "../vrp-builder.js";
import { asnAt, matchingRows } from "../vrp-search.js";
import { filterVrps, rowWords, type VrpTable } from "../vrp-table.js";
import type { TimedException } from "./effect.js";
import {
  type Filters,
  type KeyFilter,
  type PrefixFilter,
  readSlurmFile,
  type SlurmFile,
} from "./file.js";
import { refuseOverlap } from "./overlap.js";

/** Plain data, so that it can cross threads. */
export interface Slurm extends Filters {
  readonly assertions: Payloads;
  /** For the log: missing lists, and well-formed entries that have no effect, with file and line. */
  readonly warnings: readonly string[];
  /** The filters and assertions again, file by file. */
  readonly files?: readonly (Pick<Slurm, keyof Filters | "assertions" | "timed"> & {
    readonly path: string;
  })[];
  /** Those among them that end by themselves. */
  readonly timed?: readonly TimedException[];
}

export interface SlurmText {
  /** Or a name that stands for it in messages. */
  path: string;
  text: string;
}

/** For a directory: its files, but not hidden ones, nor an editor's copies. */
function filesAt(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  return readdirSync(path)
    .filter((name) => !/^[.#]|~$/.test(name))
    .sort()
    .map((name) => join(path, name))
    .filter((file) => !statSync(file, { throwIfNoEntry: false })?.isDirectory());
}

export function readSlurmTexts(paths: readonly string[]): SlurmText[] {
  const files = paths.flatMap((path) => {
    try {
      return filesAt(path);
    } catch (error) {
      throw new InputError(`cannot read ${path}: ${messageOf(error)}`, { code: "unreadable" });
    }
  });
  const distinct = new Map(files.map((path) => [resolve(path), path]));
  return Array.from(distinct.values(), (path) => ({ path, text: readTextFile(path) }));
}

/** All the files or none: any fault is an InputError that names file and line. */
export function loadSlurm(paths: readonly string[], now = currentTime()): Slurm {
  return slurmFrom(readSlurmTexts(paths), now);
}

/** One file that is not on our disk. `name` stands for it in messages. */
export function parseSlurm(name: string, text: string): Slurm {
  return slurmFrom([{ path: name, text }], currentTime());
}

/** Why a cache that has the files at `paths` would refuse this one beside them. Null if it would not. */
export function overlapWith(paths: readonly string[], name: string, text: string): string | null {
  try {
    refuseOverlap([
      ...paths.map((path) => readSlurmFile(path, readTextFile(path))),
      readSlurmFile(name, text),
    ]);
    return null;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

/** `omitted` is the ID of a timed exception to leave out. */
export function slurmFrom(texts: readonly SlurmText[], now: number, omitted?: string): Slurm {
  const read = texts.map(({ path, text }) => ({
    path,
    file: readSlurmFile(path, text, now, omitted),
  }));
  const files = read.map(({ file }) => file);
  refuseOverlap(files);
  const whole = unite(files);
  return {
    ...whole,
    timed: files.flatMap((file) => file.timed),
    warnings: files.flatMap((file) => [...file.omissions, ...warningsOf(file)]),
    files: read.map(({ path, file }) => ({
      path,
      timed: file.timed,
      ...(files.length === 1 ? whole : unite([file])),
    })),
  };
}

function unite(files: readonly SlurmFile[]): Filters & { assertions: Payloads } {
  return {
    prefixFilters: files.flatMap((file) => file.prefixFilters),
    bgpsecFilters: files.flatMap((file) => file.bgpsecFilters),
    aspaFilters: files.flatMap((file) => file.aspaFilters),
    fcFilters: files.flatMap((file) => file.fcFilters),
    assertions: {
      vrps: vrpTableOf(files.flatMap((file) => file.prefixAssertions)),
      routerKeys: files.flatMap((file) => file.bgpsecAssertions.flatMap((it) => it.key ?? [])),
      aspas: files.flatMap((file) => file.aspaAssertions),
      commitments: files.flatMap((file) => file.fcAssertions),
    },
  };
}

/** Finding a line costs a pass over the file, so only the first few of a list are reported. */
function warningsOf(file: SlurmFile): string[] {
  const effects = [
    ["bgpsecFilters", "this filter matches no key"],
    ["bgpsecAssertions", "this key is left out"],
  ] as const;
  return effects.flatMap(([list, effect]) =>
    file[list]
      .flatMap(({ flaw }, index) => (flaw ? [{ flaw, index }] : []))
      .slice(0, 10)
      .map(({ flaw, index }) => `${file.placeOf(list, index)}: ${effect}: ${flaw}`),
  );
}

type Filter<Name extends KindName> = (
  records: RecordsOf<Name>,
  filters: Filters,
) => RecordsOf<Name>;

/** Null for a kind that SLURM has no filter for. */
const filterFor: { [Name in KindName]: Filter<Name> | null } = {
  vrps: (table, { prefixFilters }) => withoutPrefixes(table, prefixFilters),
  routerKeys: (keys, { bgpsecFilters }) =>
    keys.filter((key) => !bgpsecFilters.some((filter) => matchesKey(filter, key))),
  aspas: (aspas, { aspaFilters }) => withoutAses(aspas, aspaFilters),
  commitments: (commitments, { fcFilters }) => withoutAses(commitments, fcFilters),
};

export function applySlurm(payloads: Payloads, slurm: Slurm): Payloads {
  const left = mapKinds<Payloads>(
    (name) => filterFor[name]?.(payloads[name], slurm) ?? payloads[name],
  );
  return joinPayloads(left, slurm.assertions);
}

/** What a snapshot is made from. */
export interface Unbuilt {
  readonly payloads: Payloads;
  readonly slurm: Slurm | undefined;
  readonly now: number;
}

export function snapshotOf({ payloads, slurm, now }: Unbuilt, builtAt?: number): Snapshot {
  return buildSnapshot(slurm ? applySlurm(payloads, slurm) : payloads, now, builtAt);
}

function matchesKey({ asn, ski }: KeyFilter, key: RouterKey): boolean {
  return (asn ?? key.asn) === key.asn && (ski ?? key.ski) === key.ski;
}

function withoutAses<T extends { asn: number }>(
  records: readonly T[],
  filters: readonly { asn: number }[],
): T[] {
  const filtered = new Set(filters.map((filter) => filter.asn));
  return records.filter((record) => !filtered.has(record.asn));
}

/** A prefix's rows lie together, so each filter costs two searches and the rows that it covers. */
function withoutPrefixes(table: VrpTable, filters: readonly PrefixFilter[]): VrpTable {
  if (filters.length === 0) return table;
  const asns = new Set<number | undefined>();
  const dropped = { 4: new Uint8Array(table[4].length), 6: new Uint8Array(table[6].length) };
  for (const { prefix, asn } of filters) {
    if (!prefix) {
      asns.add(asn);
      continue;
    }
    const { family } = prefix;
    for (const [from, to] of matchingRows(table, prefix, "within")) {
      for (let at = from; at < to; at += rowWords(family))
        if (asn === undefined || asn === asnAt(table, family, at)) dropped[family][at] = 1;
    }
  }
  return filterVrps(
    table,
    (family, at) => !dropped[family][at] && !asns.has(asnAt(table, family, at)),
  );
}
