import { counted } from "../../base/text.js";
import { type Finding, finding } from "../../findings.js";
import {
  type AsRecord,
  type AsRecordJson,
  listOperations,
  mergeByAs,
  RECORD_BYTES,
  sourcesAsJson,
} from "./as-records.js";
import { type Change, type PayloadKind, storedAsJson } from "./kind.js";
import {
  applySetChange,
  invertSetChange,
  joinSetChanges,
  listSetChanges,
  type SetOperations,
  setChangeBetween,
} from "./sets.js";

export interface RouterKey extends AsRecord {
  /** 40 hex digits, upper case. */
  readonly ski: string;
  /** SubjectPublicKeyInfo in base64. */
  readonly pubkey: string;
  readonly ta: string;
}

export interface RouterKeyJson extends AsRecordJson {
  ski: string;
  pubkey: string;
  ta: string;
}

export interface RouterKeyTypes {
  records: readonly RouterKey[];
  merged: ReadonlyMap<number, readonly RouterKey[]>;
  change: Change<readonly RouterKey[]>;
  json: RouterKeyJson;
}

/** RFC 8608 §3.1, in base64. RTRlib refuses a whole answer that has a key of any other size. */
const UNCOMPRESSED_P256 = /^MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE[^=]{86}==$/;

const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** Zero for keys that a router cannot tell apart. */
export function compareRouterKeys(a: RouterKey, b: RouterKey): number {
  return a.asn - b.asn || compareText(a.ski, b.ski) || compareText(a.pubkey, b.pubkey);
}

export const routerKeyId = (key: Pick<RouterKey, "asn" | "ski" | "pubkey">): string =>
  `${key.asn} ${key.ski} ${key.pubkey}`;

export function allRouterKeys(merged: RouterKeyTypes["merged"]): RouterKey[] {
  return [...merged.values()].flat();
}

function keysNotIn(keys: readonly RouterKey[], others: readonly RouterKey[]): RouterKey[] {
  const ids = new Set(others.map(routerKeyId));
  return keys.filter((key) => !ids.has(routerKeyId(key)));
}

const sets: SetOperations<readonly RouterKey[]> = {
  unshared: (a, b) => [keysNotIn(a, b), keysNotIn(b, a)],
  unite: (a, b) => [...a, ...b].sort(compareRouterKeys),
};

/** Of equal keys, the one that expires last is kept. */
function distinctKeys(
  asn: number,
  group: RouterKey[],
  findings: Finding[],
): RouterKey[] | undefined {
  const keys: RouterKey[] = [];
  group.sort((a, b) => compareRouterKeys(a, b) || b.expires - a.expires || (a.ta < b.ta ? -1 : 1));
  for (const [i, key] of group.entries()) {
    if (i > 0 && compareRouterKeys(group[i - 1]!, key) === 0) continue;
    if (UNCOMPRESSED_P256.test(key.pubkey)) keys.push(key);
    else {
      const detail = `key ${key.ski} of AS${asn} is left out`;
      for (const uri of key.sources) findings.push(finding("router.public-key", uri, detail));
    }
  }
  return keys.length > 0 ? keys : undefined;
}

function keysAsJson(keys: readonly RouterKey[]): RouterKeyJson[] {
  return keys.map((key) => ({
    asn: key.asn,
    ski: key.ski,
    pubkey: key.pubkey,
    ta: key.ta,
    ...sourcesAsJson(key),
  }));
}

export const routerKeys: PayloadKind<RouterKeyTypes> = {
  ...listOperations<RouterKey>(),
  type: "router_key",
  describeCount: (count) => counted(count, "router key"),
  merge: (records) => mergeByAs(records, distinctKeys),
  recordsOf: allRouterKeys,
  toJson: keysAsJson,
  identify: routerKeyId,
  changeBetween: (before, after) =>
    setChangeBetween(sets, allRouterKeys(before), allRouterKeys(after)),
  joinChanges: (first, second) => joinSetChanges(sets, first, second),
  applyChange: (merged, change) =>
    mergeByAs(applySetChange(sets, allRouterKeys(merged), change), distinctKeys).merged,
  invertChange: invertSetChange,
  listChanges: (change) => listSetChanges(change, keysAsJson),
  sidesOf: (change) => change,
  bytesOf: ({ announced, withdrawn }) => 2 * RECORD_BYTES * (announced.length + withdrawn.length),
  storedChange: storedAsJson(),
};
