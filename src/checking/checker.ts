/** From files to entries: each file's summary, as JSON. That is how it crosses threads, and how it is stored. */
import { hash } from "node:crypto";
import { limits, objectLimit } from "../limits.js";
import { tooLarge, typeOfName } from "../objects/check.js";
import { type CaContent, RULES_VERSION, type Summary } from "../objects/summary.js";
import { isValidatedType } from "../objects/validated-types.js";
import type { FetchedFile } from "../store/fetched.js";
import type { Entry } from "../store/points.js";
import type { Store } from "../store/store.js";
import type { CheckJob, Payer, Pool } from "./pool.js";

export interface Checker {
  store: Store;
  pool: Pool;
  fcOids: readonly string[];
  /** False to check every object again, and to validate every publication point again. */
  reuse: boolean;
}

export type NamedFile = readonly [name: string, file: FetchedFile];

/** A digest of all that a summary depends on, besides the object's bytes and its place. */
export function basisOf({ key, subject }: CaContent, { fcOids }: Checker): string {
  // The default is left out, so that what an earlier release stored still matches.
  const limit = objectLimit.bytes === limits.objectBytes ? [] : [objectLimit.bytes];
  return hash("sha256", JSON.stringify([RULES_VERSION, fcOids, key, subject, ...limit]), "base64");
}

const PASSED_OVER = JSON.stringify({ type: "unknown", faults: [] } satisfies Summary);
/** The row of an entry that has no summary of its own, without its name. */
const ENTRY_BYTES = 200;

/** Its bytes were not kept: an earlier release passed over its type, or it was too large for another limit. */
export function awaitsCheck({ name, object, summary }: Entry): boolean {
  if (object === null && summary.includes('"object.too-large"'))
    return !summary.includes(` ${objectLimit.bytes}"`);
  return summary === PASSED_OVER && isValidatedType(typeOfName(name));
}

/** The entry for a file, and the job that gives it its summary, unless it needs no checking. */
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
    summary: PASSED_OVER,
    cost: ENTRY_BYTES + name.length,
  };
  if (!isValidatedType(type)) return { entry };
  if (file.size > objectLimit.bytes || file.isPadding) {
    const fault = file.size > objectLimit.bytes ? tooLarge(file.size) : ["object.padding"];
    return { entry: { ...entry, summary: JSON.stringify({ type, faults: [fault] }) } };
  }
  const read = (): Buffer => {
    const bytes = file.read();
    if (bytes) entry.object = file.object ?? store.objects.hold(bytes, file.hash);
    else entry.hash = "";
    return bytes ?? Buffer.alloc(0);
  };
  const done = (summary: string, cost: number): void => {
    entry.summary = summary;
    entry.cost = cost;
  };
  return { entry, job: { type, uri: directory + name, size: file.size, read, done } };
}

/**
 * Checks files, and puts their bytes in the database if they are not there. An entry's hash is empty
 * if its file changed on disk after it was hashed. Undefined if the payer refuses.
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
