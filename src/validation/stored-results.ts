/** A publication point's result as it is stored, for the next start. Only those that are current are stored. */
import { hash } from "node:crypto";
import type { Bill } from "../budget/expenses.js";
import {
  type CaPath,
  childrenOf,
  constraintsOn,
  type PointResult,
  pointResult,
  type ReachedCa,
} from "../incremental/ca.js";
import { packedFromBytes, packedToBytes } from "../incremental/packed-roas.js";
import { RULES_VERSION } from "../objects/summary.js";
import { resourceKinds } from "../resources/ranges.js";
import { version } from "../version.js";
import { issuerUris } from "./ca-certificate.js";
import type { Checker } from "./results.js";
import { loadChildren, type StoredChild, storedChildren } from "./stored-children.js";

export interface StoredResult {
  result: PointResult;
  generation: number;
  bill: Bill;
}

type Head = Pick<
  PointResult,
  | "manifest"
  | "roaFiles"
  | "objects"
  | "rejectedCas"
  | "rejectedFcs"
  | "counts"
  | "expires"
  | "earlyCrl"
  | "readAt"
  | "changesAt"
> & {
  dependencies: string;
  cost: number;
  earned: number;
  memory: number;
  children?: StoredChild[];
};

const digests = new WeakMap<object, string>();

/** Any number of CAs may share one long list of resources, or one trust anchor's constraints. */
function digestOnce(value: object): string {
  const digest = digests.get(value) ?? hash("sha256", JSON.stringify(value), "base64");
  digests.set(value, digest);
  return digest;
}

/** A digest of all that a result depends on, besides the files, the time and the keys above it. */
function dependenciesOf(path: CaPath, fcOids: readonly string[]): string {
  const { content, packedResources: resources } = path.certificate;
  const { subject, keyDigest, directory, manifest, notify } = content;
  const constraints = constraintsOn(path);
  const all = [
    [version, RULES_VERSION, fcOids],
    [subject, keyDigest, directory, manifest, notify],
    issuerUris(path.certificate),
    typeof resources === "string"
      ? resources
      : resourceKinds.map((it) => digestOnce(resources[it])),
    constraints && digestOnce(constraints),
  ];
  return hash("sha256", JSON.stringify(all), "base64");
}

function writeResult(
  { store, fcOids }: Checker,
  path: CaPath,
  { result, generation, bill }: StoredResult,
): void {
  const head: Head = {
    dependencies: dependenciesOf(path, fcOids),
    manifest: result.manifest,
    roaFiles: result.roaFiles,
    objects: result.objects,
    rejectedCas: result.rejectedCas,
    rejectedFcs: result.rejectedFcs,
    counts: result.counts,
    expires: result.expires,
    earlyCrl: result.earlyCrl,
    readAt: result.readAt,
    changesAt: result.changesAt,
    cost: bill.cost,
    earned: bill.earnings.bytes,
    memory: bill.memory,
  };
  if (result.children.length > 0) head.children = storedChildren(path.certificate, result.children);
  const roas = packedToBytes(result.roas);
  store.pointResults.put(result.pointId, { generation, head: JSON.stringify(head), roas });
}

/** A parent's result waits for the end of the run: a registry's has megabytes, and changes often. */
export function storeResult(checker: Checker, path: CaPath, stored: StoredResult): void {
  const { result, bill } = stored;
  const { state, children, pointId } = result;
  checker.waitingResults.delete(pointId);
  if (state === "current" && children.length === 0) {
    writeResult(checker, path, stored);
    return;
  }
  checker.store.pointResults.drop(pointId);
  if (state !== "current") return;
  const { cost, earnings, memory } = bill;
  checker.waitingResults.set(pointId, {
    result,
    bill: { cost, earnings: { bytes: earnings.bytes }, memory },
  });
}

/** At the end of a run, for the publication points of its last pass that have not been read again since. */
export function storeWaitingResults(checker: Checker, reached: readonly ReachedCa[]): void {
  for (const path of reached) {
    const { ca, result } = path;
    const waiting = checker.waitingResults.get(result.pointId);
    if (waiting?.result !== result) continue;
    // The certificate may have been reissued since the reading.
    const asRead = { ...path, certificate: result.certificate };
    writeResult(checker, asRead, { ...waiting, generation: ca.generation });
    checker.waitingResults.delete(result.pointId);
  }
}

/** Nothing if it was made under another certificate, or by other rules. */
export function loadResult(
  { store, fcOids }: Checker,
  path: CaPath,
  pointId: number,
): StoredResult | undefined {
  const row = store.pointResults.get(pointId);
  const head = row && (JSON.parse(row.head) as Head);
  if (!row || head?.dependencies !== dependenciesOf(path, fcOids)) return undefined;
  const { expires, earlyCrl, readAt, changesAt, cost, earned, memory } = head;
  const contents = Object.assign(head, { roas: packedFromBytes(row.roas) });
  const result = pointResult(contents, {
    pointId,
    state: "current",
    expires,
    earlyCrl,
    children: childrenOf(path, loadChildren(path.certificate, head.children ?? [])),
    certificate: path.certificate,
    readAt,
    changesAt,
  });
  return {
    result,
    generation: row.generation,
    bill: { cost, earnings: { bytes: earned }, memory },
  };
}
