/** When a publication point need not be read again, since that could give no other result. */

import { Expenses, mayNowEarn } from "../budget/expenses.js";
import type { CaPath, PointResult } from "../incremental/ca.js";
import { unpackManifest } from "../incremental/manifest-facts.js";
import type { Repository } from "../store/fetched.js";
import { interchangeable } from "./ca-certificate.js";
import type { Checker } from "./results.js";
import type { StoredResult } from "./stored-results.js";

/** One reading: of which stored point, in which generation of its directory, and when. */
export interface Occasion {
  pointId: number;
  generation: number;
  now: number;
  /** Only at its first reading after a start. */
  stored: StoredResult | undefined;
}

/** Whether only a change in its files could change this result. */
function holds(result: PointResult, { ca, certificate }: CaPath, now: number): boolean {
  if (now >= result.changesAt || now < result.readAt || mayNowEarn(ca)) return false;
  return interchangeable(result.certificate, certificate);
}

/** The CA's result, if its directory is sure to be unchanged. This needs no database and no file. */
export function reusableResult(
  path: CaPath,
  repository: Repository,
  now: number,
): PointResult | undefined {
  const { result, generation } = path.ca;
  if (!result || !holds(result, path, now)) return undefined;
  const { directory } = path.certificate.content;
  return generation === repository.generation(directory) ? result : undefined;
}

/** Whether the repository has the result's manifest, which is the last good one, and every file on it, with the same hashes. */
function hasSameFiles(
  { store }: Checker,
  { pointId, manifest: facts, certificate: { content } }: PointResult,
  repository: Repository,
): boolean {
  const files = repository.open(content.directory);
  const manifest = files(content.manifest);
  if (manifest?.hash !== unpackManifest(facts).hash) return false;
  if (manifest.hash !== store.points.hashOf(pointId, content.manifest)) return false;
  return store.points
    .hashes(pointId)
    .every(([name, hash]) => name === content.manifest || files(name)?.hash === hash);
}

/**
 * The CA's current result, or after a start its stored one, if its files prove to be the same. That
 * is the common case after a snapshot, an rsync run or a look at a mirror.
 */
export function confirmedResult(
  checker: Checker,
  path: CaPath,
  repository: Repository,
  { pointId, generation, now, stored }: Occasion,
): PointResult | undefined {
  const result = path.ca.result ?? stored?.result;
  if (result?.state !== "current" || !holds(result, path, now)) return undefined;
  if (stored?.generation !== generation) {
    if (!hasSameFiles(checker, result, repository)) return undefined;
    if (repository.keepsGenerations) checker.store.pointResults.setGeneration(pointId, generation);
  }
  if (stored) new Expenses(path, now).settle(stored.bill, false);
  return result;
}
