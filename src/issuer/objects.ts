/** Questions about all the objects that an issuer has signed. */
import { InputError } from "../base/errors.js";
import { formatTime } from "../base/time.js";
import type { Issued } from "./issuer.js";

/** By rsync URI. */
type Objects = Readonly<Record<string, Issued>>;

/** Objects are dated back by this much, for validators whose clocks are behind. */
const CLOCK_SKEW = 300;

export function filesOf(objects: Objects): Map<string, Buffer> {
  return new Map(
    Object.entries(objects).map(([uri, it]) => [uri, Buffer.from(it.base64, "base64")]),
  );
}

/** The latest start of validity, or 0. Each run that issues anything moves it on by a second or more. */
export function lastIssued(objects: Objects): number {
  return Object.values(objects).reduce((last, it) => Math.max(last, it.notBefore), 0);
}

/** Validators ignore a manifest that is no later than the last, and rsync a file of the same age. */
export function startOfValidity(objects: Objects, now: number): number {
  const last = lastIssued(objects);
  if (last < now) return Math.max(last + 1, now - CLOCK_SKEW);
  throw new InputError(
    `the last publication is dated ${formatTime(last)}, and it is only ${formatTime(now)}; ` +
      "check the clock, or wait",
  );
}

export interface Change {
  action: "issued" | "replaced" | "renewed" | "revoked";
  uri: string;
}

/** Without the manifests and CRLs that follow from them. */
export function changesBetween(before: Objects, after: Objects): Change[] {
  const uris = [...new Set([...Object.keys(before), ...Object.keys(after)])].sort();
  return uris.flatMap((uri): Change[] => {
    const [old, fresh] = [before[uri], after[uri]];
    if (old?.base64 === fresh?.base64 || /\.(mft|crl)$/.test(uri)) return [];
    if (!old || !fresh) return [{ action: old ? "revoked" : "issued", uri }];
    return [{ action: old.fingerprint === fresh.fingerprint ? "renewed" : "replaced", uri }];
  });
}
