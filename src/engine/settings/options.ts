export interface TalOptions {
  /** TAL files, or directories of them. Without any, the five registries' trust anchors are used. */
  tals?: readonly string[];
  /** More of those, which do not replace the five. */
  extraTals?: readonly string[];
  /** The names of those of the five that are not wanted. */
  excludeTals?: readonly string[];
  /** A directory of NAME.constraints files, which replace those beside the TALs. */
  constraints?: string;
}

export interface SkipOptions {
  /** Hosts to fetch nothing from. The CAs that publish there give nothing. */
  skipHosts?: readonly string[];
  /** A file with more of them. */
  skipList?: string;
}

/** Another organisation's trust anchor. */
export interface Partner {
  /** The file of its TAL. */
  tal: string;
  /** All that it may speak for: ASes, prefixes and ranges. */
  resources: readonly string[];
  /** As the cache's options of these names, for this partner alone. */
  httpsCa?: readonly string[];
  allowPrivateHosts?: boolean;
}

/** Those that `reload` can change. */
export interface ScopeOptions extends TalOptions, SkipOptions {
  /** They come on top of the trust anchors, or of `upstream`. */
  partners?: readonly Partner[];
}

/** Where the payloads come from, and how they are fetched and validated. */
export interface EngineOptions extends ScopeOptions {
  /** Where the database lives. Made if missing. */
  dataDir: string;
  /** Read `rsync://HOST/PATH` from `HOST/PATH` under this directory, and use no network. */
  mirror?: string;
  /** Validate nothing: take payloads from another cache's JSON, in a file or at a URL. */
  upstream?: string;
  /** Further upstreams, for when that one is old or does not answer. */
  upstreamFallbacks?: readonly string[];
  /** Judge as at this time, in seconds since 1970, instead of by the clock. */
  time?: number;
  /** The content types accepted for FC objects. */
  fcOids?: readonly string[];
  /** PEM files with further certificate authorities to trust for HTTPS. */
  httpsCa?: readonly string[];
  allowPrivateHosts?: boolean;
  /** The addresses to fetch from, at most one of each family. */
  sourceAddresses?: readonly string[];
  /** What becomes of a VRP that overlaps the addresses of a CA that gives nothing; by default "accept". */
  unsafeVrps?: "accept" | "warn" | "reject";
  /** Leave out the VRPs whose prefixes are longer than this. */
  limitV4Len?: number;
  limitV6Len?: number;
  /** False to use RRDP only. */
  rsync?: boolean;
  /** Seconds that one repository's fetch may take. Given without `fetchMinRate`, it is a hard deadline. */
  fetchTimeout?: number;
  /** Bytes a second on the wire, which let a fetch run past that. With 0, nothing does. */
  fetchMinRate?: number;
  /** Seconds for which RRDP must have been failing before rsync stands in for a cached repository. */
  rsyncFallback?: number;
  /** The size in bytes above which an object is rejected; by default 8,000,000. */
  maxObjectSize?: number;
  /** False to check every object and validate every publication point anew, at each refresh. */
  reuse?: boolean;
  /** Validation threads. By default one per core, up to eight, within a container's limits. */
  workers?: number;
}

/** The options that leave VRPs out, with their defaults filled in. */
export interface VrpPolicy {
  unsafeVrps: "accept" | "warn" | "reject";
  /** The longest prefix of each family. */
  longest: { 4: number; 6: number };
}
