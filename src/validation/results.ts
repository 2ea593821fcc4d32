/** Where results come from: stored ones are reused, and only the rest go to the validation threads. */
import { hash } from "node:crypto";
import type { Logger } from "../base/log.js";
import type { Bill } from "../budget/expenses.js";
import type { CheckJob, Payer, Pool } from "../checking/pool.js";
import type { PointResult } from "../incremental/ca.js";
import { isValidatedType } from "../incremental/counts.js";
import { limits } from "../limits.js";
import { tooLarge, typeOfName } from "../objects/check.js";
import { type CaContent, RULES_VERSION, type Summary } from "../objects/summary.js";
import type { FetchedFile } from "../store/fetched.js";
import type { Entry, StoredPoint } from "../store/points.js";
import type { Store } from "../store/store.js";
import { summaryOf, withoutList } from "./summaries.js";

export interface Checker {
  store: Store;
  pool: Pool;
  /** By publication point, the latest result if that has yet to be stored. */
  waitingResults: Map<number, { result: PointResult; bill: Bill }>;
  fcOids: readonly string[];
  logger: Logger;
  /** Told whose repository's data is being worked on, in case that ends the engine. */
  onWork(repository: string): void;
}

/** All that a result depends on, besides the object's bytes and its place. */
export function cacheKeyOf({ key, subject }: CaContent, fcOids: readonly string[]): string {
  return hash("sha256", JSON.stringify([RULES_VERSION, fcOids, key, subject]), "base64");
}

const PASSED_OVER = JSON.stringify({ type: "unknown", faults: [] } satisfies Summary);
/** The row of an entry that has no result of its own, without its name. */
const ENTRY_BYTES = 200;

/** An earlier release passed this file over, and this one validates its type. */
export function awaitsCheck({ name, result }: Entry): boolean {
  return result === PASSED_OVER && isValidatedType(typeOfName(name));
}

type NamedFile = readonly [name: string, file: FetchedFile];

/** The entry for a file, and the job that gives it its result, unless it needs no checking. */
function prepare(
  { store }: Checker,
  directory: string,
  [name, file]: NamedFile,
): { entry: Entry; job?: CheckJob } {
  const type = typeOfName(name);
  // The bytes of a file that is not checked are never needed, so the entry does not keep them.
  const entry: Entry = {
    name,
    hash: file.hash,
    object: null,
    result: PASSED_OVER,
    cost: ENTRY_BYTES + name.length,
  };
  if (!isValidatedType(type)) return { entry };
  if (file.size > limits.objectBytes || file.isPadding) {
    const fault = file.size > limits.objectBytes ? tooLarge(file.size) : ["object.padding"];
    return { entry: { ...entry, result: JSON.stringify({ type, faults: [fault] }) } };
  }
  const read = (): Buffer => {
    const bytes = file.read();
    if (bytes) entry.object = file.object ?? store.objects.hold(bytes, file.hash);
    else entry.hash = "";
    return bytes ?? Buffer.alloc(0);
  };
  const done = (result: string, cost: number): void => {
    entry.result = result;
    entry.cost = cost;
  };
  return { entry, job: { type, uri: directory + name, size: file.size, read, done } };
}

/**
 * Checks files, and puts their bytes in the database if they are not there. An entry's hash is empty
 * if its file changed on disk after it was hashed. Gives nothing if the payer refuses.
 */
export async function checkFiles(
  checker: Checker,
  ca: CaContent,
  directory: string,
  files: readonly NamedFile[],
  payer: Payer,
): Promise<Entry[] | undefined> {
  const prepared = files.map((file) => prepare(checker, directory, file));
  const jobs = prepared.flatMap(({ job }) => job ?? []);
  const complete = await checker.pool.check(ca, jobs, payer);
  return complete ? prepared.map(({ entry }) => entry) : undefined;
}

/** A point's last good state, with its results made afresh if what they depend on has changed. */
export async function loadStoredPoint(
  checker: Checker,
  id: number,
  ca: CaContent,
  cacheKey: string,
  { subtree }: Payer,
): Promise<StoredPoint | undefined> {
  const { objects, points } = checker.store;
  const stored = points.load(id);
  if (!stored || stored.cacheKey === cacheKey) return stored;
  const files = [...stored.entries.values()].flatMap(({ name, hash, object, cost }) => {
    if (object === null) return [];
    return [[name, { hash, object, size: cost, read: () => objects.read(object, hash) }] as const];
  });
  // These objects were within the budget when they were stored.
  const alreadyPaid: Payer = { subtree, spend: () => true, refuse: () => {} };
  const checked = await checkFiles(checker, ca, stored.directory, files, alreadyPaid);
  if (!checked) throw new RangeError("a stored object is too large for a validation thread");
  const rechecked: StoredPoint = { ...stored, cacheKey, entries: new Map(stored.entries) };
  for (const entry of checked) {
    const isManifest = entry.name === stored.manifest;
    rechecked.entries.set(entry.name, isManifest ? withoutList(entry, summaryOf(entry)) : entry);
  }
  points.keep(id, rechecked, stored);
  return rechecked;
}
