/** Whether what was fetched for a publication point is whole and new, in the steps of RFC 9286 §6. */
import { formatTime } from "../base/time.js";
import { type Fault, type Finding, finding } from "../findings.js";
import type { ListedFile } from "../objects/manifest.js";
import type { Summary, SummaryOf } from "../objects/summary.js";
import { lifetime, nextChange, type VerifiedOf, verifyAgainstIssuer } from "../objects/verify.js";
import type { Issuer } from "./issuer.js";
import { crlName, type PointState } from "./verdicts.js";

/** A failed fetch, in the sense of §6.6. */
export class FailedFetch extends Error {
  readonly findings: readonly Finding[];
  /** When time alone could mend it, or change its reasons. */
  changesAt: number;

  constructor(findings: readonly Finding[], changesAt = Infinity) {
    super("the fetch has failed");
    this.findings = findings;
    this.changesAt = changesAt;
  }
}

/** The files in a CA's directory, as they were fetched. Each method may throw a FailedFetch. */
export interface FetchedFiles<State extends PointState> {
  /** Undefined if there is no such file. */
  hashOf(name: string): string | undefined;
  /** Checks a file alone, and against the CA's key. */
  check(name: string): Promise<Summary>;
  /** Does so for the manifest and all these files. */
  checkAll(listed: readonly ListedFile[]): Promise<State>;
}

/** Enough to show what is wrong, when a repository has lost a whole directory. */
const FILES_NAMED = 20;

function failure({ directory }: Issuer, name: string, faults: readonly Fault[]): FailedFetch {
  return new FailedFetch(faults.map(([code, detail]) => finding(code, directory + name, detail)));
}

/** Throws a FailedFetch. An invalid object on the manifest is none: it is rejected alone, later. */
export async function validateManifest<State extends PointState>(
  ca: Issuer,
  files: FetchedFiles<State>,
  lastGood: PointState | undefined,
  now: number,
): Promise<State> {
  let changesAt = Infinity;
  async function verify<Type extends "manifest" | "crl">(name: string): Promise<VerifiedOf<Type>> {
    const summary = await files.check(name);
    changesAt = Math.min(changesAt, nextChange(summary, now));
    const { faults, verified } = verifyAgainstIssuer(summary, { now });
    if (!verified) throw failure(ca, name, faults);
    return verified as VerifiedOf<Type>;
  }

  try {
    // §6.2 and §6.3: the manifest is there, is valid, and is neither stale nor premature.
    const hash = files.hashOf(ca.manifest);
    if (hash === undefined) throw failure(ca, ca.manifest, [["manifest.missing"]]);
    const manifest = await verify<"manifest">(ca.manifest);

    // §4.2.1: it is no replay. One that the last good manifest is, or itself lists, cannot be.
    if (lastGood && lastGood.hashOf(ca.manifest) !== hash) {
      const replay = replayFault(manifest, ca.manifest, lastGood, now);
      if (replay) throw failure(ca, ca.manifest, [...manifest.faults, replay]);
    }

    // §6.4 and §6.5: every listed file is there, and has the listed hash.
    const listed = manifest.content.files;
    const missing = missingFiles(ca, files, listed);
    if (missing.length > 0) throw new FailedFetch(missing);

    // §6: it lists its CRL, which is valid and does not revoke the manifest's certificate.
    const name = crlName(manifest);
    if (!name.endsWith(".crl") || !listed.some(([listedName]) => listedName === name))
      throw failure(ca, ca.manifest, [["manifest.crl-not-listed", name]]);
    const crl = await verify<"crl">(name);
    if (crl.content.revoked.includes(manifest.certificate.serial))
      throw failure(ca, ca.manifest, [["cert.revoked"]]);

    return await files.checkAll(listed);
  } catch (error) {
    if (error instanceof FailedFetch) error.changesAt = Math.min(error.changesAt, changesAt);
    throw error;
  }
}

function replayFault(
  { content: fetched }: VerifiedOf<"manifest">,
  name: string,
  lastGood: PointState,
  now: number,
): Fault | undefined {
  const stored = lastGood.summaryOf(lastGood.manifest) as SummaryOf<"manifest">;
  const [from, until] = lifetime(stored);
  // A stored manifest from the future means that the clock was wrong, or that --time looks back.
  if (!stored.content || now < from) return undefined;
  const { number, thisUpdate } = stored.content;
  if (fetched.thisUpdate < thisUpdate) {
    const times = `${formatTime(fetched.thisUpdate)}, before ${formatTime(thisUpdate)}`;
    return ["manifest.replayed", `it was issued at ${times}`];
  }
  // RFC 9981 §2: under a new file name, the numbers may start again. The dates may not.
  if (name !== lastGood.manifest) return undefined;
  // A CA that restarts its numbers under the old name would be refused for ever. So once the stored
  // manifest has run out, a later date is enough.
  if (now > until && fetched.thisUpdate > thisUpdate) return undefined;
  const [ours, theirs] = [BigInt(`0x${number}`), BigInt(`0x${fetched.number}`)];
  if (theirs > ours) return undefined;
  return ["manifest.replayed", `its number is ${theirs}, after ${ours}`];
}

function missingFiles(
  { directory }: Issuer,
  files: FetchedFiles<PointState>,
  listed: readonly ListedFile[],
): Finding[] {
  const findings: Finding[] = [];
  for (const [name, listedHash] of listed) {
    const hash = files.hashOf(name);
    if (hash === listedHash) continue;
    const code = hash === undefined ? "manifest.file-missing" : "manifest.hash-mismatch";
    findings.push(finding(code, directory + name));
    if (findings.length === FILES_NAMED) break;
  }
  return findings;
}
