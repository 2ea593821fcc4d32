/** The table that RTR, HTTP and the verifiers read: merged, canonical, and never changed. */

import { InputError } from "../base/errors.js";
import { NEVER } from "../base/time.js";
import type { Finding } from "../findings.js";
import { type KindName, kinds, type MergedOf, mapKinds } from "./kinds/index.js";
import { countByKind, noPayloads, type PayloadCounts, type Payloads } from "./payloads.js";
import { isVrpTable } from "./vrp-table.js";

/** VRPs are a packed table. The other kinds are maps that are keyed, and ascend, by AS number. */
export type MergedPayloads = { readonly [Name in KindName]: MergedOf<Name> };

/** Plain data, so that it can cross threads. */
export interface Snapshot extends MergedPayloads {
  /** When its payloads were validated. Expiry and local exceptions do not make a table newer. */
  readonly builtAt: number;
  /** The last second in which all of it holds. */
  readonly expires: number;
  /** What was left out: ASes that pass a limit, and keys that routers cannot take. */
  readonly findings: readonly Finding[];
}

export function buildSnapshot(payloads: Payloads, now: number, builtAt: number = now): Snapshot {
  let findings: Finding[] = [];
  let expires = NEVER;
  const merged = mapKinds<MergedPayloads>((name) => {
    const kind = kinds[name];
    const result = kind.merge(kind.unexpired(payloads[name], now));
    findings = findings.concat(result.findings);
    expires = Math.min(expires, result.expires);
    return result.merged;
  });
  return { builtAt, expires, ...merged, findings };
}

/** What a router holds before its first answer. */
export const emptySnapshot: Snapshot = buildSnapshot(noPayloads, 0);

export function payloadsOf(snapshot: MergedPayloads): Payloads {
  return mapKinds<Payloads>((name) => kinds[name].recordsOf(snapshot[name]));
}

export function countPayloads(snapshot: Snapshot): PayloadCounts {
  return countByKind(payloadsOf(snapshot));
}

/** For what a program gives the library. */
export function checkedSnapshot(snapshot: Snapshot): Snapshot {
  const { vrps, routerKeys, aspas, commitments } = snapshot ?? {};
  if (isVrpTable(vrps) && [routerKeys, aspas, commitments].every((it) => it instanceof Map))
    return snapshot;
  throw new InputError(
    "expected a snapshot, as from snapshotFromExport, a cache's table or an RtrClient",
  );
}
