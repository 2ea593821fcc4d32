/** Edits of the exceptions file. Whatever else is in it stays. */
import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError, messageOf } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";
import { currentTime } from "../../base/time.js";
import type { TimedException } from "../../payloads/slurm/effect.js";
import { readSlurmTexts, slurmFrom } from "../../payloads/slurm/index.js";
import { readLabel, writeLabel } from "../../payloads/slurm/timed.js";
import { isStoreFailure } from "../../store/database.js";
import { withLock } from "../../store/lock.js";
import { openOutput } from "../output.js";

type Lists = Record<string, { comment?: unknown }[] | null>;
interface Document {
  slurmVersion: number;
  validationOutputFilters?: Lists;
  locallyAddedAssertions?: Lists;
}

export interface Edit {
  add?: TimedException;
  remove?: readonly string[];
}

export interface ExceptionFiles {
  exceptionsFile: string;
  slurm: readonly string[];
}

/** The text of a file after the edit, without the exceptions that have ended. */
export function edited({ add, remove = [] }: Edit, before = '{ "slurmVersion": 1 }'): string {
  const document: Document = JSON.parse(before);
  const unknown = new Set(remove);
  function stays({ comment }: { comment?: unknown }): boolean {
    const label = readLabel(comment);
    if (!label) return true;
    unknown.delete(label.id);
    return label.until >= currentTime() && !remove.includes(label.id);
  }
  const { validationOutputFilters: filters, locallyAddedAssertions: assertions } = document;
  const prefixFilters: object[] = filters?.prefixFilters?.filter(stays) ?? [];
  const prefixAssertions: object[] = assertions?.prefixAssertions?.filter(stays) ?? [];
  if (unknown.size > 0)
    throw new InputError(
      `there is no exception ${[...unknown][0]}; \`pathlet exceptions\` lists them`,
    );
  if (add) {
    const entry = { prefix: add.prefix, asn: add.asn ?? undefined, comment: writeLabel(add) };
    if (add.action === "ignore") prefixFilters.push(entry);
    else prefixAssertions.push({ ...entry, maxPrefixLength: add.maxLength });
  }
  const after = {
    ...document,
    validationOutputFilters: { bgpsecFilters: [], ...filters, prefixFilters },
    locallyAddedAssertions: { bgpsecAssertions: [], ...assertions, prefixAssertions },
  };
  return `${JSON.stringify(after, null, 2)}\n`;
}

/** The new text. It throws if the cache would refuse that, beside its other files. */
export function checkEdit({ exceptionsFile: path, slurm }: ExceptionFiles, edit: Edit): string {
  const before = existsSync(path) ? readTextFile(path) : undefined;
  if (before !== undefined) slurmFrom([{ path, text: before }], currentTime());
  const text = edited(edit, before);
  const others = readSlurmTexts(slurm).filter((it) => resolve(it.path) !== resolve(path));
  slurmFrom([...others, { path, text }], currentTime());
  return text;
}

export async function applyEdit(files: ExceptionFiles, edit: Edit): Promise<void> {
  const path = files.exceptionsFile;
  const output = await openOutput(path);
  const lock = join(dirname(path), `.${basename(path)}.lock`);
  await withLock(lock, () => output([checkEdit(files, edit)])).catch((error: unknown) => {
    throw isStoreFailure(error)
      ? new InputError(`cannot lock ${lock}: ${messageOf(error)}`)
      : error;
  });
}
