/** Whether what was fetched for a publication point is whole and new, in the steps of RFC 9286 §6. */

import { formatTime } from "../base/time.js";
import type { Expenses } from "../budget/expenses.js";
import { type Fault, type Finding, finding, hasError } from "../findings.js";
import type { ListedFile, Manifest } from "../objects/manifest.js";
import type { CaContent, SummaryOf } from "../objects/summary.js";
import { lifetime, nextChange, type VerifiedOf, verifyAgainstIssuer } from "../objects/verify.js";
import type { Directory, FetchedFile } from "../store/fetched.js";
import type { Entry, StoredPoint } from "../store/points.js";
import { awaitsCheck, type Checker, checkFiles } from "./results.js";
import { type ParsedSummaries, summaryOf, withoutList } from "./summaries.js";
import { crlName } from "./verdicts.js";

export interface FetchedPoint {
  ca: CaContent;
  files: Directory;
  /** Under which new results are stored. */
  cacheKey: string;
  lastGood: StoredPoint | undefined;
  /** From the last reading, if that failed. */
  rejectedResults: ReadonlyMap<string, string> | undefined;
  expenses: Expenses;
  now: number;
}

/** A failed fetch, in the sense of RFC 9286 §6.6. */
export interface FailedFetch {
  findings: Finding[];
  /** When time alone could mend it, or change its reasons. */
  changesAt: number;
  /** So that the same bad manifest and CRL are not checked again at each refresh. */
  rejectedResults: Map<string, string>;
}

export type ManifestOutcome =
  | { point: StoredPoint; parsed: ParsedSummaries; failure?: never }
  | { point?: never; parsed?: never; failure: FailedFetch };

/** Enough to show what is wrong, when a repository has lost a whole directory. */
const FILES_NAMED = 20;
/** A larger result is not remembered, since any number of CAs may name the same file. */
const REJECTED_RESULT_BYTES = 1 << 14;

/** One validation under way. A step that fails adds to `failure`, and gives nothing. */
interface Validation extends FetchedPoint {
  checker: Checker;
  failure: FailedFetch;
  /** The files that have a result and stored bytes, by name. */
  entries: Map<string, Entry>;
  unchecked: Map<string, FetchedFile>;
}

export async function validateManifest(
  checker: Checker,
  fetched: FetchedPoint,
): Promise<ManifestOutcome> {
  const failure: FailedFetch = { findings: [], changesAt: Infinity, rejectedResults: new Map() };
  // The spread goes last. Otherwise V8 makes a new hidden class for each publication point.
  const validation: Validation = {
    checker,
    failure,
    entries: new Map(),
    unchecked: new Map(),
    ...fetched,
  };
  const { ca, cacheKey, lastGood } = fetched;

  const manifest = await verifyManifest(validation);
  if (!manifest) return { failure };
  const unchanged =
    lastGood?.manifest === ca.manifest && reusableEntry(validation, ca.manifest, manifest.hash);
  if (!unchanged && !isNewer(validation, manifest.verified)) return { failure };
  const listed = unchanged ? listOf(lastGood) : manifest.verified.content.files;
  if (!findListedFiles(validation, listed)) return { failure };
  const crl = await verifyCrl(validation, manifest.verified);
  if (!crl) return { failure };
  const parsed: ParsedSummaries = new Map();
  parsed.set(ca.manifest, manifest.verified).set(crlName(manifest.verified), crl);
  if (unchanged && validation.unchecked.size === 0) return { point: lastGood, parsed };
  if (!(await checkRemainingFiles(validation))) return { failure };

  const { entries } = validation;
  const manifestEntry = entries.get(ca.manifest);
  if (manifestEntry) entries.set(ca.manifest, withoutList(manifestEntry, manifest.verified));
  return { point: { cacheKey, directory: ca.directory, manifest: ca.manifest, entries }, parsed };
}

function fail({ ca, failure }: Validation, name: string, faults: readonly Fault[]): undefined {
  for (const [code, detail] of faults)
    failure.findings.push(finding(code, ca.directory + name, detail));
  return undefined;
}

function reusableEntry(
  { ca, lastGood }: Validation,
  name: string,
  hash: string,
): Entry | undefined {
  const entry = lastGood?.directory === ca.directory ? lastGood.entries.get(name) : undefined;
  return entry?.hash === hash && !awaitsCheck(entry) ? entry : undefined;
}

/** Checks files, or fails if the CA's budget has no room for them. */
async function check(
  validation: Validation,
  files: [string, FetchedFile][],
): Promise<Entry[] | undefined> {
  const { checker, ca, expenses } = validation;
  const checked = await checkFiles(checker, ca, ca.directory, files, expenses);
  if (expenses.refusal) fail(validation, ca.manifest, [expenses.refusal]);
  return checked;
}

/** The result for the manifest or the CRL, which is needed before the other files are checked. */
async function resultFor(
  validation: Validation,
  name: string,
  file: FetchedFile,
): Promise<string | undefined> {
  const { entries, unchecked, failure } = validation;
  const stored = reusableEntry(validation, name, file.hash);
  if (stored) {
    entries.set(name, stored);
    return stored.result;
  }
  let result = validation.rejectedResults?.get(name + file.hash);
  if (result === undefined) {
    const [entry] = (await check(validation, [[name, file]])) ?? [];
    if (!entry) return undefined;
    entries.set(name, entry);
    unchecked.delete(name);
    result = entry.result;
    // The file changed while it was read, so this is not the result for `file.hash`.
    if (entry.hash !== file.hash) return result;
  } else {
    // A remembered result has no stored bytes yet, so check this file again with the others.
    unchecked.set(name, file);
  }
  if (result.length <= REJECTED_RESULT_BYTES) failure.rejectedResults.set(name + file.hash, result);
  return result;
}

/** §6.2 and §6.3: the manifest is there, is valid, and is neither stale nor premature. */
async function verifyManifest(
  validation: Validation,
): Promise<{ verified: VerifiedOf<"manifest">; hash: string } | undefined> {
  const { ca, files, failure, now } = validation;
  const file = files(ca.manifest);
  if (!file) return fail(validation, ca.manifest, [["manifest.missing"]]);
  const result = await resultFor(validation, ca.manifest, file);
  if (result === undefined) return undefined;
  const summary = summaryOf<SummaryOf<"manifest">>({ result });
  const { faults, verified } = verifyAgainstIssuer(summary, { now });
  failure.changesAt = nextChange(summary, now);
  return verified ? { verified, hash: file.hash } : fail(validation, ca.manifest, faults);
}

/** §4.2.1: it follows the last good manifest of the same name. */
function isNewer(validation: Validation, manifest: VerifiedOf<"manifest">): boolean {
  const { ca, lastGood, now } = validation;
  const samePlace = lastGood?.directory === ca.directory && lastGood.manifest === ca.manifest;
  const stored = samePlace ? lastGood.entries.get(ca.manifest) : undefined;
  const faults = stored ? replayFaults(manifest.content, summaryOf(stored), now) : [];
  if (hasError(faults)) fail(validation, ca.manifest, [...manifest.faults, ...faults]);
  return !hasError(faults);
}

function replayFaults(fetched: Manifest, stored: SummaryOf<"manifest">, now: number): Fault[] {
  const [from, until] = lifetime(stored);
  // A stored manifest from the future means that the clock was wrong, or that --time looks back.
  if (!stored.content || now < from) return [];
  const { number, thisUpdate } = stored.content;
  if (fetched.thisUpdate < thisUpdate) {
    const times = `${formatTime(fetched.thisUpdate)}, before ${formatTime(thisUpdate)}`;
    return [["manifest.replayed", `it was issued at ${times}`]];
  }
  // A CA that restarts its manifest numbers would be refused for ever. So once the stored manifest
  // has run out, a later date is enough.
  if (now > until && fetched.thisUpdate > thisUpdate) return [];
  const [ours, theirs] = [BigInt(`0x${number}`), BigInt(`0x${fetched.number}`)];
  return theirs > ours ? [] : [["manifest.replayed", `its number is ${theirs}, after ${ours}`]];
}

/** A stored manifest has no list of its own: the point's other entries are that list. */
function listOf({ entries, manifest }: StoredPoint): ListedFile[] {
  return [...entries.values()]
    .filter(({ name }) => name !== manifest)
    .map(({ name, hash }) => [name, hash]);
}

/** §6.4 and §6.5: every listed file is there, and has the listed hash. */
function findListedFiles(validation: Validation, listed: readonly ListedFile[]): boolean {
  const { ca, files, entries, unchecked, expenses, failure } = validation;
  const fresh = listed.filter(([name, hash]) => !reusableEntry(validation, name, hash));
  if (!expenses.holdFiles(fresh.length) && expenses.refusal) {
    fail(validation, ca.manifest, [expenses.refusal]);
    return false;
  }
  for (const [name, hash] of listed) {
    const file = files(name);
    const entry = reusableEntry(validation, name, hash);
    if (!file) fail(validation, name, [["manifest.file-missing"]]);
    else if (file.hash !== hash) fail(validation, name, [["manifest.hash-mismatch"]]);
    else if (entry) entries.set(name, entry);
    else unchecked.set(name, file);
    if (failure.findings.length === FILES_NAMED) break;
  }
  return failure.findings.length === 0;
}

/** §6: the manifest lists its CRL, which is valid and does not revoke the manifest's certificate. */
async function verifyCrl(
  validation: Validation,
  manifest: VerifiedOf<"manifest">,
): Promise<VerifiedOf<"crl"> | undefined> {
  const { ca, entries, unchecked, failure, now } = validation;
  const name = crlName(manifest);
  const file = unchecked.get(name);
  const result = file ? await resultFor(validation, name, file) : entries.get(name)?.result;
  if (validation.expenses.refusal) return undefined;
  if (result === undefined || !name.endsWith(".crl")) {
    return fail(validation, ca.manifest, [["manifest.crl-not-listed", name]]);
  }
  const summary = summaryOf<SummaryOf<"crl">>({ result });
  const { faults, verified } = verifyAgainstIssuer(summary, { now });
  failure.changesAt = Math.min(failure.changesAt, nextChange(summary, now));
  if (!verified) return fail(validation, name, faults);
  const revoked = verified.content.revoked.includes(manifest.certificate.serial);
  return revoked ? fail(validation, ca.manifest, [["cert.revoked"]]) : verified;
}

/** Checks the files that are new. An invalid object does not fail the fetch: it is rejected alone. */
async function checkRemainingFiles(validation: Validation): Promise<boolean> {
  const { entries, unchecked, failure } = validation;
  const checked = await check(validation, [...unchecked]);
  if (!checked) return false;
  for (const entry of checked) entries.set(entry.name, entry);
  const changedMeanwhile = [...entries.values()].find(({ hash }) => hash === "");
  if (changedMeanwhile) fail(validation, changedMeanwhile.name, [["manifest.hash-mismatch"]]);
  return failure.findings.length === 0;
}
