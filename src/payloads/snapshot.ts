/** The table that RTR, HTTP and the verifiers read: merged, canonical, and never changed. */
import { type Finding, finding } from "../findings.js";
import { limits } from "../limits.js";
import { sortedAsns } from "../resources/asn.js";
import { canonicalIntents, countIntentAsns } from "../resources/intent.js";
import {
  type Aspa,
  type Commitment,
  compareRouterKeys,
  type Payloads,
  type RouterKey,
} from "./payloads.js";
import { earliestVrpExpiry, unexpiredVrps, type VrpTable } from "./vrp-table.js";

/** Plain data, so that it can cross threads. The maps are keyed, and ascend, by AS number. */
export interface Snapshot {
  /** When its payloads were validated. Expiry and local exceptions do not make a table newer. */
  readonly builtAt: number;
  /** The last second in which all of it holds. */
  readonly expires: number;
  readonly vrps: VrpTable;
  readonly routerKeys: ReadonlyMap<number, readonly RouterKey[]>;
  readonly aspas: ReadonlyMap<number, Aspa>;
  readonly commitments: ReadonlyMap<number, Commitment>;
  /** What was left out: ASes that pass a limit, and keys that routers cannot take. */
  readonly findings: readonly Finding[];
}

type AsRecord = RouterKey | Aspa | Commitment;

export function buildSnapshot(payloads: Payloads, now: number, builtAt: number = now): Snapshot {
  const vrps = unexpiredVrps(payloads.vrps, now);
  const findings: Finding[] = [];
  let expires = earliestVrpExpiry(vrps);

  function byAsn<T extends AsRecord, Merged>(
    records: readonly T[],
    merge: (group: T[], findings: Finding[]) => Merged | undefined,
  ): Map<number, Merged> {
    const groups = new Map<number, T[]>();
    for (const record of records.filter((it) => it.expires >= now).sort((a, b) => a.asn - b.asn)) {
      expires = Math.min(expires, record.expires);
      if (!groups.get(record.asn)?.push(record)) groups.set(record.asn, [record]);
    }
    const merged = new Map<number, Merged>();
    for (const [asn, group] of groups) {
      const value = merge(group, findings);
      if (value) merged.set(asn, value);
    }
    return merged;
  }

  const routerKeys = byAsn(payloads.routerKeys, mergeRouterKeys);
  const aspas = byAsn(payloads.aspas, mergeAspas);
  const commitments = byAsn(payloads.commitments, mergeCommitments);
  return { builtAt, expires, vrps, routerKeys, aspas, commitments, findings };
}

/** A union holds only as long as all its parts do. */
function union(group: readonly AsRecord[]): { asn: number; expires: number; sources: string[] } {
  return {
    asn: group[0]!.asn,
    expires: group.reduce((earliest, it) => Math.min(earliest, it.expires), Infinity),
    sources: [...new Set(group.flatMap((it) => it.sources))].sort(),
  };
}

/** RFC 8608 §3.1, in base64. RTRlib refuses a whole answer that has a key of any other size. */
const UNCOMPRESSED_P256 = /^MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE[^=]{86}==$/;

function mergeRouterKeys(group: RouterKey[], findings: Finding[]): RouterKey[] | undefined {
  const keys: RouterKey[] = [];
  group.sort((a, b) => compareRouterKeys(a, b) || b.expires - a.expires || (a.ta < b.ta ? -1 : 1));
  for (const [i, key] of group.entries()) {
    if (i > 0 && compareRouterKeys(group[i - 1]!, key) === 0) continue;
    if (UNCOMPRESSED_P256.test(key.pubkey)) keys.push(key);
    else {
      const detail = `key ${key.ski} of AS${key.asn} is left out`;
      for (const uri of key.sources) findings.push(finding("router.public-key", uri, detail));
    }
  }
  return keys.length > 0 ? keys : undefined;
}

function mergeAspas(group: Aspa[], findings: Finding[]): Aspa | undefined {
  const whole = union(group);
  const providers = sortedAsns(group.flatMap((aspa) => aspa.providers));
  // AS 0 says "no providers", which any other provider contradicts.
  if (providers.length > 1 && providers[0] === 0) providers.shift();
  if (providers.length <= limits.aspaProviders) return { ...whole, providers };
  const detail = `AS${whole.asn} has ${providers.length}; the limit is ${limits.aspaProviders}`;
  for (const uri of whole.sources) findings.push(finding("aspa.too-many-providers", uri, detail));
  return undefined;
}

/** All or nothing: a partial set of intents would call honest paths forged. */
function mergeCommitments(group: Commitment[], findings: Finding[]): Commitment | undefined {
  const whole = union(group);
  const intents = canonicalIntents(group.flatMap((commitment) => commitment.intents));
  const size = countIntentAsns(intents);
  if (size <= limits.intentAsNumbers) return { ...whole, intents };
  const detail = `AS${whole.asn} lists ${size} AS numbers; the limit is ${limits.intentAsNumbers}`;
  for (const uri of whole.sources) findings.push(finding("fc.too-many-as-numbers", uri, detail));
  return undefined;
}
