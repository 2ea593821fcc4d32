/**
 * All that the issuer remembers, in one private file that is replaced in one step. Everything that
 * is served follows from it, so a run that is cut short is finished by the next, and no number is
 * ever used twice.
 */
import { existsSync } from "node:fs";
import { InputError } from "../../base/errors.js";
import { readInputFile } from "../../base/text.js";
import { limits } from "../../limits.js";
import { replaceFile } from "../disk.js";
import { sha256 } from "../encoding/keys.js";
import type { Files, RrdpPosition, RrdpSession } from "./rrdp.js";

const VERSION = 1;

/** Begins the name of a key that was made for a router. */
export const ROUTER_KEY = "router:";

export type CaName = "ta" | "routing" | "fc";

export interface CaState {
  /** Of its last manifest and CRL. */
  number: number;
  lastSerial: number;
  revoked: { serial: number; revokedAt: number; notAfter: number }[];
}

export interface Issued {
  /** The CA that revokes it when it goes; none for a CRL and the trust anchor's certificate. */
  revoker?: CaName;
  serial: number;
  /** A hash of what it was to say. While that stays the same, so may the object. */
  fingerprint: string;
  notBefore: number;
  notAfter: number;
  renewAt: number;
  base64: string;
}

export interface State {
  /** PKCS#8 in base64: the CAs' keys, the HTTPS CA's, and those made for routers. */
  keys: Record<string, string>;
  httpsCa: string;
  cas: Record<CaName, CaState>;
  /** By rsync URI. */
  objects: Record<string, Issued>;
  rrdp: RrdpSession;
}

function checksum(state: unknown): string {
  return sha256(JSON.stringify(state ?? null)).toString("hex");
}

export function filesOf({ objects }: Pick<State, "objects">): Files {
  return new Map(
    Object.entries(objects).map(([uri, it]) => [uri, Buffer.from(it.base64, "base64")]),
  );
}

/** The latest start of validity, or 0. Each run that issues anything moves it on by a second or more. */
export function lastIssued(state: State | undefined): number {
  return Object.values(state?.objects ?? {}).reduce((last, it) => Math.max(last, it.notBefore), 0);
}

/**
 * A state from a backup may end before the RRDP serial that is being served. It then skips every
 * number that the forgotten runs can have used, and renews its manifests.
 */
export function caughtUp(stored: State, served: RrdpPosition | undefined, now: number): State {
  if (!served) return stored;
  // The serial of another session, as after an earlier restore, says nothing; time bounds the runs.
  const forgotten =
    served.id === stored.rrdp.id ? served.serial - stored.rrdp.serial : now - lastIssued(stored);
  if (forgotten <= 0) return stored;
  const state = structuredClone(stored);
  for (const ca of Object.values(state.cas)) {
    ca.number += forgotten;
    // A run issues at most what a manifest may list.
    ca.lastSerial += forgotten * limits.manifestEntries;
  }
  for (const [uri, object] of Object.entries(state.objects)) {
    if (uri.endsWith(".mft")) object.renewAt = 0;
  }
  return state;
}

export function readState(path: string): State | undefined {
  if (!existsSync(path)) return undefined;
  const text = readInputFile(path).toString();
  const damaged = new InputError(
    `${path} is damaged; restore it from a backup, or publish a new trust anchor in a new folder`,
  );
  let stored: { version?: number; sha256?: string; state?: State } | null;
  try {
    stored = JSON.parse(text);
  } catch {
    throw damaged;
  }
  if (typeof stored?.version === "number" && stored.version > VERSION) {
    throw new InputError(
      `${path} has format ${stored.version}, and this release reads ${VERSION}; upgrade Pathlet`,
    );
  }
  if (stored?.version !== VERSION || !stored.state || stored.sha256 !== checksum(stored.state)) {
    throw damaged;
  }
  return stored.state;
}

export function writeState(path: string, state: State): void {
  replaceFile(path, JSON.stringify({ version: VERSION, sha256: checksum(state), state }), 0o600);
}
