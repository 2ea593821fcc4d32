/** One publication: bring an output folder in line with a topology. */
import { existsSync, lstatSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../base/errors.js";
import { currentTime } from "../../base/time.js";
import { withLock } from "../../store/lock.js";
import { type Key, keyFromText } from "../encoding/keys.js";
import { type Change, changesBetween } from "../objects.js";
import { productsIn, productsOf, resourceLacking } from "../products.js";
import { type Keys, keysInUse, routerKeyIn } from "../router-keys.js";
import { onDisk, readStateFile, writeStateFile } from "../state-file.js";
import type { Topology } from "../topology/topology.js";
import { type Decision, decide, type TrialOptions } from "../trial.js";
import { type Layout, layout, servedPosition, writeOutput } from "./output.js";
import { type IssueOptions, reconcile } from "./reconcile.js";
import { newSession } from "./rrdp.js";
import { caughtUp, type State, withoutCaKeys } from "./state.js";

export interface PublishOptions extends IssueOptions, TrialOptions {
  /** Issue as at this time instead of by the clock. */
  time?: number;
  /** Give the CAs below the anchor new keys. */
  rollKey?: boolean | undefined;
}

export interface Publication {
  changes: Change[];
  decision: Decision;
  /** Whether there is a new RRDP serial. */
  advanced: boolean;
  serial: number;
  /** When a run will next find something to renew. */
  renewAt: number;
  /** When the first object expires if none does. */
  expires: number;
  httpsCaKey: Key;
}

const statePathOf = (paths: Layout): string => join(paths.private, "state.json");

/** Without a state these are someone else's, or their keys are lost: neither is ours to replace. */
function refuseForeignFiles(
  { tal, httpsCa, mirror, trees, rrdp }: Layout,
  statePath: string,
): void {
  const found = [tal, httpsCa, mirror, trees, rrdp].find((path) => {
    return lstatSync(path, { throwIfNoEntry: false });
  });
  if (found && !existsSync(statePath)) {
    throw new InputError(
      `${found} exists but ${statePath} does not; restore that file, or publish to a new folder`,
    );
  }
}

function readState(paths: Layout): State | undefined {
  refuseForeignFiles(paths, statePathOf(paths));
  return readStateFile<State>(statePathOf(paths), "publish a new trust anchor in a new folder");
}

/** Adds the routers' new keys to `keys`. */
async function decideOn(
  topology: Topology,
  stored: State | undefined,
  keys: Keys,
  options: TrialOptions,
): Promise<Decision> {
  const { resources, rsync: base } = topology.repository;
  const routerKey = (name: string): Promise<Buffer> => routerKeyIn(keys, name);
  const after = await productsOf(topology, { roaPerPrefix: false, routerKey });
  for (const product of after) {
    const lacking = resources && resourceLacking(product, resources);
    if (lacking)
      throw new InputError(
        `${product.file} needs ${lacking}; add that to "resources" in [repository]`,
      );
  }
  return decide({ before: productsIn(stored?.objects ?? {}), after, base }, options);
}

/** What `publish` would decide. It writes nothing. */
export function dryRun(topology: Topology, dir: string, options: TrialOptions): Promise<Decision> {
  const stored = readState(layout(dir));
  return decideOn(topology, stored, { ...stored?.keys }, options);
}

async function publishLocked(
  paths: Layout,
  topology: Topology,
  options: PublishOptions,
): Promise<Publication> {
  const stored = readState(paths);
  const now = options.time ?? currentTime();
  const latest = stored && caughtUp(stored, servedPosition(paths.rrdp), now);
  const previous = latest && options.rollKey ? withoutCaKeys(latest) : latest;
  const keys = { ...previous?.keys };
  const decision = await decideOn(topology, stored, keys, options);
  const { products, isHeldBack } = decision;
  // A smaller anchor would take away what is held back from going.
  const resources = isHeldBack && stored ? stored.resources : topology.repository.resources;
  const repository = { ...topology.repository, resources };
  const state = await reconcile(
    { repository, products, keys: keysInUse(keys, products), now },
    previous,
    options,
  );
  // No delta leads from what was served to what follows a backup.
  if (latest !== stored) state.rrdp = newSession();
  if (state !== stored) writeStateFile(statePathOf(paths), state);
  writeOutput(paths, state, repository);
  const objects = Object.values(state.objects);
  return {
    changes: changesBetween(stored?.objects ?? {}, state.objects),
    decision,
    advanced: state.rrdp.id !== stored?.rrdp.id || state.rrdp.serial !== stored.rrdp.serial,
    serial: state.rrdp.serial,
    renewAt: objects.reduce((first, it) => Math.min(first, it.renewAt), Infinity),
    expires: objects.reduce((first, it) => Math.min(first, it.notAfter), Infinity),
    httpsCaKey: keyFromText(state.keys.https!),
  };
}

export function publish(
  topology: Topology,
  dir: string,
  options: PublishOptions = {},
): Promise<Publication> {
  const paths = layout(dir);
  return onDisk(`cannot publish to ${dir}`, async () => {
    refuseForeignFiles(paths, statePathOf(paths));
    mkdirSync(dir, { recursive: true });
    mkdirSync(paths.private, { recursive: true, mode: 0o700 });
    return withLock(join(paths.private, "lock"), () => publishLocked(paths, topology, options));
  });
}
