import { messageOf } from "../base/errors.js";
import type { Finding } from "../findings.js";
import type { AnchorFetch, Repositories } from "../store/fetched.js";
import type { Proxies } from "./http/proxies.js";

export interface RepositoryReport {
  uri: string;
  protocol: "rrdp" | "rsync";
  state: "ok" | "failing" | "fetching";
  error: string | null;
  lastAttempt: number | null;
  lastSuccess: number | null;
  /** In a row. */
  failures: number;
  /** Of the last attempt. */
  seconds: number | null;
  session: string | null;
  /** Decimal: an RRDP serial has no upper bound. */
  serial: string | null;
}

export interface PassPlan {
  /**
   * "due" leaves out what is backing off. "failed" tries only what failed or has never been tried,
   * and "new" only the latter.
   */
  fetch: "all" | "due" | "failed" | "new";
  /** Whether to wait for fetches to end, or to go on with what is stored when one is slow. */
  waitForFetches: boolean;
  /** The time between refreshes, if there is more than one. */
  refreshSeconds?: number;
}

export interface Access {
  /** PEM certificates to trust besides Node's own. */
  extraCa: readonly string[];
  allowPrivateHosts: boolean;
  proxies: Proxies;
}

/** By the name of the partner's trust anchor. */
export type PartnerAccess = ReadonlyMap<string, Access>;

export interface PassOutcome {
  /** On the repositories in use. */
  findings: Finding[];
  /** Whether some repository has been fetched since the pass before. */
  fetched: boolean;
  /** Whether none has, and the last attempt at each has failed. */
  allFailed: boolean;
}

/** Repositories with a life of their own between validation passes. */
export interface Fetcher extends Repositories {
  beginPass(plan: PassPlan, isSkipped?: (uri: string) => boolean, partners?: PartnerAccess): void;
  /** `complete` unless a late subtree may yet name repositories that the pass has not. */
  endPass(complete: boolean): PassOutcome;
  reports(): RepositoryReport[];
  readonly bytesFetched: number;
  close(): Promise<void>;
}

/** RFC 8630 §3: each URI in turn, until one gives a usable certificate. */
export async function tryAnchorUris(
  uris: readonly string[],
  get: (uri: string) => Buffer | Promise<Buffer>,
  usable: (bytes: Buffer) => boolean,
): Promise<AnchorFetch> {
  const tried: AnchorFetch = [];
  for (const uri of uris) {
    try {
      const bytes = await get(uri);
      tried.push({ uri, bytes });
      if (usable(bytes)) break;
    } catch (error) {
      tried.push({ uri, error: messageOf(error) });
    }
  }
  return tried;
}
