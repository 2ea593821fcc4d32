/** Gives a CA its record: the one that it has if that still holds, and else a new one from validation. */
import type { Logger } from "../base/log.js";
import { charge, duplicateKeyHasGone, Expenses } from "../budget/expenses.js";
import { type CheckedState, checkStored } from "../checking/checked-state.js";
import type { Checker } from "../checking/checker.js";
import { FetchedPoint, refusedFetch } from "../checking/fetched-point.js";
import { repositoryOf } from "../resources/uri.js";
import type { Repository } from "../store/fetched.js";
import type { StoredFinding } from "../store/findings.js";
import type { StoredPoint } from "../store/points.js";
import type { Issuer } from "../validation/issuer.js";
import {
  afterFailure,
  type PointOutcome,
  processState,
  validatePoint,
} from "../validation/point.js";
import { type Ca, type CaPath, keyOf, releaseCharge, releaseWithDescendants } from "./ca.js";
import { issuerOf } from "./certificate.js";
import { Children } from "./children.js";
import { ContentsBuilder } from "./contents.js";
import { isReusable, storedDigest } from "./key.js";
import { unpackManifest } from "./manifest-facts.js";
import { type PointContents, type PointRecord, pointRecord } from "./record.js";

export interface Reader extends Checker {
  logger: Logger;
  clock(): number;
  /** Told whose repository's data is being worked on, in case that ends the engine. */
  onWork(repository: string): void;
}

type Outcome = PointOutcome<CheckedState, ContentsBuilder>;

/** Per point. All of them are stored. */
const FINDINGS_LOGGED = 10;

function logRejected({ logger }: Reader, { rejected }: PointContents): void {
  for (const { uri, code, message } of rejected.slice(0, FINDINGS_LOGGED))
    logger.warn({ uri, code }, message);
}

function recordToReuse(reader: Reader, path: CaPath): PointRecord | undefined {
  const { ca } = path;
  if (!reader.reuse || !ca.record || ca.reading) return undefined;
  // What a CA's budget refused because of another with its key, it may now have room for.
  if (ca.charge && duplicateKeyHasGone(ca.charge)) return undefined;
  return isReusable(ca.record, keyOf(path), reader.clock()) ? ca.record : undefined;
}

/** A record that was stored, or whose CA was out of the tree, has yet to be charged for. */
function reuse(reader: Reader, path: CaPath, record: PointRecord): PointRecord {
  const { ca, budget, certificate } = path;
  if (ca.charge?.budget === budget) return record;
  releaseCharge(ca);
  ca.charge = charge(budget, certificate.content.ski, record);
  logRejected(reader, record);
  return record;
}

/** Undefined unless the CA's directory is sure to be as it was. This reads no file. */
export function unchangedRecord(
  reader: Reader,
  path: CaPath,
  repository: Repository,
): PointRecord | undefined {
  const { ca, certificate } = path;
  const record = recordToReuse(reader, path);
  if (!record || ca.generation !== repository.generation(certificate.content.directory))
    return undefined;
  return reuse(reader, path, record);
}

export async function readPoint(
  reader: Reader,
  path: CaPath,
  repository: Repository,
): Promise<PointRecord> {
  const { ca, certificate } = path;
  const { points } = reader.store;
  const { directory } = certificate.content;
  const preparing = repository.prepare?.(directory);
  if (preparing) await preparing;
  while (ca.reading) await ca.reading;
  const generation = repository.generation(directory);
  reader.onWork(repositoryOf(certificate.content));

  // This is the common case after a snapshot, and for files that were written anew.
  const known = recordToReuse(reader, path);
  if (known?.state === "current" && holdsLastGood(reader, path, known, repository)) {
    ca.generation = generation;
    if (repository.keepsGenerations) points.noteReading(ca.pointId, ca.storedDigest, generation);
    return reuse(reader, path, known);
  }

  const reading = makeRecord(reader, path, repository, generation).finally(() => {
    ca.reading = undefined;
  });
  ca.reading = reading;
  return reading;
}

/** Whether the repository has each file of the CA's last good state, with the same hash. */
function holdsLastGood(
  { store }: Reader,
  path: CaPath,
  record: PointRecord,
  from: Repository,
): boolean {
  const { directory, manifest } = path.certificate.content;
  const files = from.open(directory);
  if (files(manifest)?.hash !== unpackManifest(record.manifest).hash) return false;
  const others = store.points.hashes(path.ca.pointId).filter(([name]) => name !== manifest);
  return others.every(([name, hash]) => files(name)?.hash === hash);
}

async function validate(
  reader: Reader,
  path: CaPath,
  ca: Issuer,
  repository: Repository,
  stored: StoredPoint | undefined,
  expenses: Expenses,
  now: number,
): Promise<Outcome> {
  function processorFor(state?: CheckedState): ContentsBuilder {
    reader.onWork(repositoryOf(ca));
    return new ContentsBuilder(ca, state, new Children(path.certificate, path.ca.record));
  }
  function admit({ bill }: ContentsBuilder): void {
    const objection = expenses.objectionTo(bill);
    if (objection) throw refusedFetch(ca, objection, now);
  }
  try {
    const lastGood = stored && (await checkStored(reader, stored, ca, expenses));
    const fetched = new FetchedPoint({ checker: reader, ca, repository, lastGood, expenses, now });
    return await validatePoint(ca, { fetched, lastGood, processorFor, admit }, now);
  } catch (error) {
    // A mistake of ours that one CA provokes must not fail every refresh. A full disk must.
    if (!(error instanceof RangeError || error instanceof TypeError)) throw error;
    const nothing = processState<CheckedState, ContentsBuilder>(ca, undefined, processorFor(), now);
    return afterFailure(ca, nothing, refusedFetch(ca, ["ca.read-failed", error.message], now));
  }
}

async function makeRecord(
  reader: Reader,
  path: CaPath,
  repository: Repository,
  generation: number,
): Promise<PointRecord> {
  const { ca, budget } = path;
  const { points } = reader.store;
  // The clock is read for each point: a first fetch takes minutes, and may bring manifests that
  // were issued after the pass began.
  const [issuer, now] = [issuerOf(path), reader.clock()];
  const before = ca.charge && ca.record;
  const held = before?.state === "failed" ? undefined : ca.charge;
  releaseCharge(ca);
  const expenses = new Expenses(
    budget,
    issuer.ski,
    { now, issuerResources: issuer.resources },
    held,
  );
  const stored = repository.withoutLastGood ? undefined : points.load(ca.pointId);
  const outcome = await validate(reader, path, issuer, repository, stored, expenses, now);

  // Nothing below waits, so the point's rows all change in one transaction.
  const { state, processor, failure, expires } = outcome;
  const isNew = state !== undefined && state.point !== stored;
  const findings: StoredFinding[] = failure
    ? [
        ...processor.findings,
        ...failure.causes,
        { ...failure.consequence, about: issuer.resources },
      ]
    : processor.findings;
  if (isNew) points.keep(ca.pointId, state.point, stored);
  reader.store.findings.replace(ca.pointId, findings);
  ca.storedDigest = storedDigest(state, findings);
  ca.generation = generation;
  const lasting = repository.keepsGenerations && !failure;
  points.noteReading(ca.pointId, ca.storedDigest, lasting ? generation : null);

  const contents = processor.build();
  ca.charge = expenses.settle(contents, failure !== undefined);
  if (isNew && !failure && budget.delegated) points.setCostly(ca.pointId, ca.charge.excess > 0);
  if (!before || before.reason !== failure?.reason || before.manifest !== contents.manifest) {
    const { uri, code, message } = failure?.consequence ?? {};
    if (message) reader.logger.warn({ uri, code }, message);
    else logRejected(reader, contents);
  }

  const key = keyOf(path);
  // A fetch that fails as it did before changes nothing.
  if (reader.reuse && ca.record?.changesAt === outcome.changesAt && isReusable(ca.record, key, now))
    return ca.record;
  const stateAfterFailure = expires === undefined ? "failed" : "lastGood";
  ca.record = pointRecord(contents, {
    ...key,
    madeAt: now,
    changesAt: outcome.changesAt,
    state: failure ? stateAfterFailure : "current",
    reason: failure?.reason,
    failedCrl: failure?.crl,
    expires: expires ?? 0,
    earlyCrl: outcome.earlyCrl,
    children: processor.children.list(),
  });
  releaseDropped(ca, ca.record);
  return ca.record;
}

/** A CA that is no longer certified gives its room back now, so that its successor can have it. */
function releaseDropped({ children: nodes }: Ca, { children }: PointRecord): void {
  if (!nodes) return;
  const names = new Set(children.map(({ name }) => name));
  for (const [name, child] of nodes) if (!names.has(name)) releaseWithDescendants(child);
}
