/**
 * All that the issuer remembers, in one private file that is replaced in one step. Everything that
 * is served follows from it, so a run that is cut short is finished by the next, and no number is
 * ever used twice.
 */
import { limits } from "../../limits.js";
import type { VerifiedResources } from "../../resources/ranges.js";
import type { CaState, Issued } from "../issuer.js";
import { lastIssued } from "../objects.js";
import type { Keys } from "../router-keys.js";
import type { RrdpPosition, RrdpSession } from "./rrdp.js";

export type CaName = "ta" | "routing" | "fc";

export interface State {
  /** The CAs' keys, the HTTPS CA's, and those made for routers. */
  keys: Keys;
  httpsCa: string;
  /** Only if the anchor does not hold everything. */
  resources?: VerifiedResources | undefined;
  cas: Record<CaName, CaState>;
  /** By rsync URI. */
  objects: Record<string, Issued>;
  rrdp: RrdpSession;
}

/**
 * A state from a backup may end before the RRDP serial that is being served. It then skips every
 * number that the forgotten runs can have used, and renews its manifests.
 */
export function caughtUp(stored: State, served: RrdpPosition | undefined, now: number): State {
  if (!served) return stored;
  // The serial of another session, as after an earlier restore, says nothing; time bounds the runs.
  const forgotten =
    served.id === stored.rrdp.id
      ? served.serial - stored.rrdp.serial
      : now - lastIssued(stored.objects);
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

/**
 * Forgets the keys of the two CAs below the anchor, so that the next run makes new ones and signs all
 * again. One publication then holds the whole change, and no validator is ever without a payload.
 */
export function withoutCaKeys(stored: State): State {
  const state = structuredClone(stored);
  for (const name of ["routing", "fc"] as const) {
    delete state.keys[name];
    state.cas[name].revoked = [];
    for (const object of Object.values(state.objects))
      if (object.revoker === name) object.revoker = undefined;
  }
  return state;
}
