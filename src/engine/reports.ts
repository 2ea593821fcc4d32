/** What the engine reports. Times are seconds since 1970; `null` means "never" or "none". */
import type { RepositoryReport } from "../fetch/fetcher.js";
import type { Finding } from "../findings.js";
import type { PayloadCounts } from "../payloads/payloads.js";
import type { Prefix } from "../resources/prefix.js";

export type { FindingPage, FindingQuery } from "../store/finding-query.js";
export type { RepositoryReport };

/** A key that a trust anchor has announced in its TAK (RFC 9691). With its URIs it makes a TAL. */
export interface SuccessorKey {
  ski: string;
  uris: string[];
  /** SubjectPublicKeyInfo in base64. */
  pubkey: string;
  /** Since when it has had a successor. */
  firstSeen: number | null;
}

export interface TrustAnchorReport {
  name: string;
  /** False if its certificate or its own publication point is unusable, so that it gave nothing. */
  ok: boolean;
  /** Why not. */
  error: string | null;
  /** Where its certificate came from. */
  uri: string;
  expires: number | null;
  /** The file, if it has one. These three are absent from a report that an earlier release stored. */
  constraints?: string | null;
  successor?: SuccessorKey | null;
  partner?: boolean;
  /** `lastGood`: held over after a failed fetch. `failed`: nothing usable. */
  points: { current: number; lastGood: number; failed: number };
  /** By type: "certificate", "roa", and so on. Other types are counted in `passedOver`. */
  objects: Record<string, { valid: number; invalid: number }>;
  passedOver: number;
  /** Before duplicates are dropped. */
  payloads: PayloadCounts;
}

export interface Progress {
  repositoriesFetched: number;
  repositoriesKnown: number;
  bytesFetched: number;
  pointsDone: number;
  pointsKnown: number;
  objectsChecked: number;
}

/** A certificate above an object. */
export interface ChainLink {
  uri: string;
  subject: string;
  expires: number;
}

export interface ObjectReport {
  uri: string;
  type: string;
  /** Whether it is in force now. */
  valid: boolean;
  /** Whether its publication point is held over after a failed fetch. */
  lastGood: boolean;
  sha256: string | null;
  /** The earliest expiry along its chain. */
  expires: number | null;
  /** The URI of what runs out then: the object itself, or a manifest, CRL or certificate above it. */
  expiresWith: string | null;
  trustAnchor: string | null;
  /** From its issuer up to the trust anchor. */
  chain: ChainLink[];
  /** Its own, then those of its publication point. */
  findings: Finding[];
  /** Its decoded fields, as `pathlet inspect --json` names them. */
  fields: Record<string, unknown>;
}

/** A publication point, with what runs out first there: its certificate, manifest or CRL. */
export const expiryKinds = [
  "manifest",
  "crl",
  "certificate",
  "roa",
  "aspa",
  "fc",
  "router-certificate",
] as const;
export type ExpiryKind = (typeof expiryKinds)[number];

export interface ExpiryReport {
  uri: string;
  kind: ExpiryKind;
  expires: number;
  lastGood: boolean;
  /** How many it and the CAs below it give, repeats included; with a filter, how many of those meet it. */
  payloads: number;
  /** How many ASes those belong to, and the few that have most. */
  asCount: number;
  asns: number[];
  /** The first few prefixes among them. */
  prefixes: string[];
}

/** For the publication points on which such payloads hang. A VRP meets a prefix that it overlaps. */
export interface ExpiryFilter {
  /** Only the publication points in the repository or directory with this URI. */
  repository?: string | undefined;
  asn?: number | undefined;
  prefix?: Prefix | undefined;
  /** With either of these, every such object is listed, and not only the first of each publication point. */
  kind?: ExpiryKind | undefined;
  before?: number | undefined;
}

export interface Holders {
  asns: readonly number[];
  prefixes: readonly Prefix[];
}

/** The latest expiry that is of interest: of a certificate of any kind, and of a manifest or CRL. */
export interface Horizons {
  certificates: number;
  manifests: number;
}

/** An object, with those of the holders' ASes whose payloads hang on it, and the VRPs' prefixes within theirs. */
export interface Dependency extends Pick<ExpiryReport, "uri" | "kind" | "expires"> {
  /** 0 for a manifest or CRL. */
  notBefore: number;
  asns: number[];
  prefixes: string[];
}

/** One prefix of a ROA that is in force. */
export interface RoaReport {
  uri: string;
  asn: number;
  prefix: string;
  maxLength: number;
}

/** One of them. An SKI is in lower-case hex. */
export interface LocateQuery {
  file?: string | undefined;
  ski?: string | undefined;
  host?: string | undefined;
}

export interface Located {
  uris: string[];
  total: number;
}

export interface UpstreamChoice {
  name: string;
  /** Why each upstream before it was not used, as sentences. */
  passedOver: string[];
}
