/** One run of a CA under a parent: its certificates, then its objects, then the repository. */
import { join } from "node:path";
import { InputError } from "../../base/errors.js";
import { currentTime } from "../../base/time.js";
import type { VerifiedResources } from "../../resources/ranges.js";
import { type Change, changesBetween, filesOf } from "../objects.js";
import { type Product, productsIn, productsOf, resourceLacking } from "../products.js";
import type { OfferedClass } from "../protocols/provisioning.js";
import { type Listing, listingOf, updateQuery } from "../protocols/publication.js";
import { keysInUse, routerKeyIn, writeRouterKeys } from "../router-keys.js";
import { readTopology, type Topology } from "../topology/topology.js";
import { type Decision, decide, type TrialOptions } from "../trial.js";
import { dropClass, followParent, revokeOthers } from "./certificates.js";
import { issueObjects } from "./issuing.js";
import { advanceRolls } from "./roll.js";
import { type Session, type SessionOptions, withSession } from "./session.js";
import { keysOf, privateFolder, type State } from "./state.js";

export type SyncOptions = TrialOptions & SessionOptions;

export interface SyncReport {
  /** What the repository has accepted. */
  changes: Change[];
  decision: Decision;
  failures: string[];
  warnings: string[];
  state: State;
}

const keyIdsOf = ({ classes }: State): string[] => classes.flatMap(keysOf).map(({ id }) => id);

function readForCa(file: string): Topology {
  const topology = readTopology(file);
  if (!topology.networks.some(({ brokenFc }) => brokenFc)) return topology;
  throw new InputError(`${file}: "broken-fc" has no place in the real RPKI; take it out`);
}

async function wantedBy(
  topology: Topology,
  { keys }: State,
  warnings: string[],
): Promise<Product[]> {
  const routerKey = (name: string): Promise<Buffer> => routerKeyIn(keys, name);
  const all = await productsOf(topology, { roaPerPrefix: true, routerKey });
  const products = all.filter(({ kind }) => kind !== "fc" || topology.repository.experimental);
  if (products.length < all.length)
    warnings.push(
      "no FC object is issued, since they are experimental; set experimental = true in [repository] to have them",
    );
  return products;
}

/** Publishes until the repository holds all, and no step of a roll is due. False if it did not get there. */
async function publishAll(
  session: Session,
  products: readonly Product[],
  listing: Listing,
  confirmed: readonly OfferedClass[],
): Promise<boolean> {
  const { state, peers } = session;
  for (let held = listing; ; ) {
    const isIssued = await session.succeeds(() => issueObjects(session, products, held));
    const files = filesOf(state.objects);
    state.isPublished = updateQuery(held, files) === undefined;
    session.save();
    if (!(await session.succeeds(() => peers.publish(held, files)))) return false;
    state.isPublished = true;
    held = listingOf(files);
    if (!isIssued || !(await advanceRolls(session, confirmed))) return isIssued;
  }
}

async function sync(
  session: Session,
  dir: string,
  file: string | undefined,
  options: SyncOptions,
): Promise<SyncReport> {
  const { state, peers, failures } = session;
  if (state.hasLeft)
    throw new InputError('this CA has left its parent; run "pathlet ca connect" to come back');
  const [before, warnings]: [State["objects"], string[]] = [state.objects, []];
  const published = productsIn(before);
  // A slip in the file must not let the published objects run out.
  const topology =
    file === undefined ? undefined : await session.attempt(async () => readForCa(file));
  const wanted = topology ? await wantedBy(topology, state, warnings) : published;
  const listing = await session.attempt(() => peers.listing());
  const offers = await session.attempt(() => peers.classes());
  const confirmed =
    offers && !options.dryRun ? await followParent(session, offers, listing !== undefined) : [];
  if (offers?.length === 0)
    warnings.push("the parent has given this CA no resources; ask its operator");

  const certified = state.classes.flatMap(({ current }) => current.certificate?.resources ?? []);
  const holdings: VerifiedResources[] =
    options.dryRun && offers ? offers.map((it) => it.resources) : certified;
  const isCovered = (product: Product): boolean =>
    holdings.some((it) => !resourceLacking(product, it));
  // What is no longer covered is invalid already, so its withdrawal is not for a trial to hold back.
  const proposal = {
    before: published.filter(isCovered),
    after: wanted.filter(isCovered),
    base: peers.repository.base,
  };
  const decision = await decide(proposal, options);
  if (decision.failure) failures.push(decision.failure);
  const notCovered = wanted.filter((it) => !isCovered(it)).map((it) => it.file);
  if (holdings.length > 0)
    for (const name of notCovered)
      warnings.push(`${name} is not published, since the parent's certificate does not cover it`);
  const last = state.lastSync;
  state.lastSync = {
    time: currentTime(),
    failures,
    heldBackFor: decision.isHeldBack ? decision.broken : 0,
    notCovered,
  };
  if (!topology && last) {
    state.lastSync.heldBackFor = last.heldBackFor;
    notCovered.push(...last.notCovered);
  }
  const report = { changes: [], decision, failures, warnings, state };
  if (options.dryRun) return report;

  if (topology) {
    const { objectSeconds, manifestSeconds } = topology.repository;
    state.lifetimes = { objectSeconds, manifestSeconds };
    state.keys = keysInUse(state.keys, [...wanted, ...decision.products]);
  }
  session.save();
  writeRouterKeys(join(privateFolder(dir), "routers"), state.keys);
  const known = new Set(keyIdsOf(state));
  // A CA that has no certificate yet leaves the repository alone: an earlier life's objects may still be valid.
  const isReady = state.lifetimes && (certified.length > 0 || offers?.length === 0);
  const isDone =
    listing && isReady && (await publishAll(session, decision.products, listing, confirmed));
  if (isDone) await revokeOthers(session, confirmed, known);
  session.save();
  return { ...report, changes: isDone ? changesBetween(before, state.objects) : [] };
}

/** `file` has the topology. A fault in it, or a peer's failure, is in the report. */
export function syncCa(dir: string, file: string, options: SyncOptions = {}): Promise<SyncReport> {
  return withSession(dir, options, (session) => sync(session, dir, file, options));
}

/** Steps 1 to 4 of RFC 6489 §2. Later syncs do the rest. */
export function rollCa(
  dir: string,
  staging: number,
  options: SessionOptions = {},
): Promise<SyncReport> {
  return withSession(dir, options, async (session) => {
    const { state } = session;
    const certified = state.classes.filter(({ current }) => current.certificate);
    if (certified.length === 0 || state.hasLeft)
      throw new InputError('this CA has no key in use; run "pathlet ca sync" first');
    if (state.classes.some((it) => it.new || it.old))
      throw new InputError('a roll is under way; "pathlet ca status" says when it goes on');
    for (const held of certified) held.new = await session.newKey();
    state.staging = staging;
    return sync(session, dir, undefined, options);
  });
}

/** Gives the failures. After any, it can be run again. */
export function leaveCa(dir: string): Promise<string[]> {
  return withSession(dir, {}, async (session) => {
    const { state, peers, failures } = session;
    state.hasLeft = true;
    session.save();
    // The keys go first: validators keep the last good objects of a certified CA whose manifest is missing.
    const offers = await session.attempt(() => peers.classes());
    if (offers) await revokeOthers(session, offers, new Set());
    if (failures.length === 0) for (const held of state.classes) dropClass(session, held);
    state.objects = {};
    state.isPublished = await session.succeeds(async () =>
      peers.publish(await peers.listing(), new Map()),
    );
    state.lastSync = { time: currentTime(), failures, heldBackFor: 0, notCovered: [] };
    session.save();
    return failures;
  });
}
