/**
 * All that a CA under a parent remembers. Whatever it is about to tell a peer is written here first, so
 * a run that is cut short is finished by the next.
 */
import { join } from "node:path";
import { InputError } from "../../base/errors.js";
import type { VerifiedResources } from "../../resources/ranges.js";
import { withLock } from "../../store/lock.js";
import type { CaState, Issued } from "../issuer.js";
import type { ParentResponse, RepositoryResponse } from "../protocols/setup.js";
import type { Keys } from "../router-keys.js";
import { onDisk, readStateFile, writeStateFile } from "../state-file.js";

export interface CaCertificate {
  uri: string;
  /** Its subject's name, in base64. The parent chooses it. */
  subject: string;
  notAfter: number;
  resources: VerifiedResources;
}

export interface CaKey extends CaState {
  /** Its key identifier in hex, by which `State.keys` has it. */
  id: string;
  certificate?: CaCertificate | undefined;
  /** When the parent said that it would issue one later. */
  scheduledAt?: number | undefined;
  /** Of a NEW or OLD key: since when the repository has shown it as such. */
  since?: number | undefined;
}

/** The three keys are those of RFC 6489. */
export interface ResourceClass {
  name: string;
  current: CaKey;
  new?: CaKey | undefined;
  old?: CaKey | undefined;
  /** The key of our own child CA for FC objects. */
  fc?: CaKey | undefined;
}

/** The signing times of the last message each way. */
export interface Conversation {
  lastSent?: number;
  lastReceived?: number;
}

export interface SyncRecord {
  time: number;
  failures: string[];
  /** How many routes a change would break that is therefore held back. */
  heldBackFor: number;
  /** What the topology asks for, and no certificate covers. */
  notCovered: string[];
}

export interface State {
  handle: string;
  /** The two of the identity, the CAs', and those made for routers. */
  keys: Keys;
  /** The identity certificate, in base64. */
  identity: string;
  parent?: ParentResponse & Conversation;
  repository?: RepositoryResponse & Conversation;
  /** In PEM. */
  httpsCa: string[];
  allowPrivateHosts: boolean;
  classes: ResourceClass[];
  /** In seconds, of the last roll. */
  staging: number;
  lifetimes?: { objectSeconds: number; manifestSeconds: number };
  /** By rsync URI. */
  objects: Record<string, Issued>;
  /** Whether the repository was last seen to hold just those. */
  isPublished: boolean;
  lastSync?: SyncRecord;
  hasLeft?: boolean;
}

export const privateFolder = (dir: string): string => join(dir, "private");
export const statePath = (dir: string): string => join(privateFolder(dir), "ca.json");

export function readState(dir: string): State {
  const state = readStateFile<State>(statePath(dir), "enrol a new CA in a new folder");
  if (state) return state;
  throw new InputError(`there is no CA in ${dir}; run "pathlet ca init" first`);
}

export function keysOf({ current, new: next, old }: ResourceClass): CaKey[] {
  return [current, next, old].filter((key) => key !== undefined);
}

/** Runs `work` as the only process that changes this CA. */
export function withState<T>(
  dir: string,
  work: (state: State, save: () => void) => Promise<T>,
): Promise<T> {
  readState(dir);
  return onDisk(`cannot write to ${dir}`, () =>
    withLock(join(privateFolder(dir), "lock"), () => {
      const state = readState(dir);
      return work(state, () => writeStateFile(statePath(dir), state));
    }),
  );
}
