/** One publication: bring an output folder in line with a topology. */
import { existsSync, lstatSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { codeOf, InputError, messageOf } from "../../base/errors.js";
import { currentTime } from "../../base/time.js";
import { withLock } from "../../store/lock.js";
import { type Key, keyFromPkcs8 } from "../encoding/keys.js";
import type { Topology } from "../topology/topology.js";
import { type Layout, layout, servedPosition, writeOutput } from "./output.js";
import { type IssueOptions, reconcile } from "./reconcile.js";
import { newSession } from "./rrdp.js";
import { caughtUp, readState, type State, writeState } from "./state.js";

export interface PublishOptions extends IssueOptions {
  /** Issue as at this time instead of by the clock. */
  time?: number;
}

export interface Change {
  action: "issued" | "replaced" | "renewed" | "revoked";
  uri: string;
}

export interface Publication {
  /** Without the manifests and CRLs that follow from them. */
  changes: Change[];
  /** Whether there is a new RRDP serial. */
  advanced: boolean;
  serial: number;
  /** When a run will next find something to renew. */
  renewAt: number;
  /** When the first object expires if none does. */
  expires: number;
  httpsCaKey: Key;
}

function changesBetween(before: State["objects"], after: State["objects"]): Change[] {
  const uris = [...new Set([...Object.keys(before), ...Object.keys(after)])].sort();
  return uris.flatMap((uri): Change[] => {
    const [old, fresh] = [before[uri], after[uri]];
    if (old === fresh || /\.(mft|crl)$/.test(uri)) return [];
    if (!old || !fresh) return [{ action: old ? "revoked" : "issued", uri }];
    return [{ action: old.fingerprint === fresh.fingerprint ? "renewed" : "replaced", uri }];
  });
}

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

async function publishTo(
  paths: Layout,
  topology: Topology,
  options: PublishOptions,
): Promise<Publication> {
  const statePath = join(paths.private, "state.json");
  refuseForeignFiles(paths, statePath);
  mkdirSync(join(paths.private, ".."), { recursive: true });
  mkdirSync(paths.private, { recursive: true, mode: 0o700 });
  return withLock(join(paths.private, "lock"), async () => {
    const stored = readState(statePath);
    const now = options.time ?? currentTime();
    const previous = stored && caughtUp(stored, servedPosition(paths.rrdp), now);
    const state = await reconcile(topology, previous, now, options);
    // No delta leads from what was served to what follows a backup.
    if (previous !== stored) state.rrdp = newSession();
    if (state !== previous) writeState(statePath, state);
    writeOutput(paths, state, topology.repository);
    const objects = Object.values(state.objects);
    return {
      changes: changesBetween(previous?.objects ?? {}, state.objects),
      advanced: state.rrdp.id !== stored?.rrdp.id || state.rrdp.serial !== stored.rrdp.serial,
      serial: state.rrdp.serial,
      renewAt: objects.reduce((first, it) => Math.min(first, it.renewAt), Infinity),
      expires: objects.reduce((first, it) => Math.min(first, it.notAfter), Infinity),
      httpsCaKey: keyFromPkcs8(Buffer.from(state.keys.https!, "base64")),
    };
  });
}

export async function publish(
  topology: Topology,
  dir: string,
  options: PublishOptions = {},
): Promise<Publication> {
  try {
    return await publishTo(layout(dir), topology, options);
  } catch (error) {
    if (!/^(E[A-Z]+$|SQLITE_)/.test(codeOf(error) ?? "")) throw error;
    throw new InputError(`cannot publish to ${dir}: ${messageOf(error)}`);
  }
}
