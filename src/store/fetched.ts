/** Where fetching and validation meet: RRDP, rsync and a mirror all look like this to the walk. */
import type { Budget } from "../budget/budget.js";
import type { Fault } from "../findings.js";

export interface FetchedFile {
  /** SHA-256 in hex. */
  hash: string;
  size: number;
  /** Where its bytes are, if they are in the database already. */
  object: number | null;
  /** Only its hash was kept, so it cannot be read. */
  isPadding?: boolean;
  /** Undefined if the file has changed since it was hashed. */
  read(): Buffer | undefined;
}

export type Directory = (name: string) => FetchedFile | undefined;

export interface Repository {
  /** Differs from any earlier generation if the directory may have changed since. */
  generation(directory: string): number;
  /** Whether its generations outlive the process. */
  readonly keepsGenerations?: boolean;
  /** Makes the directory quick to read, if that is worth waiting for. */
  prepare?(directory: string): Promise<void> | undefined;
  open(directory: string): Directory;
  /** Why it holds nothing, if we declined to fetch it. */
  refusal?: Fault;
  /** Not even the last good state may be read, since that may be what ended an engine, or is not wanted. */
  withoutLastGood?: boolean;
}

/** Stands for a repository that is not used. A new `generation` makes its CAs be read again. */
export function refusedRepository(refusal: Fault, generation: number): Repository {
  return { generation: () => generation, open: () => () => undefined, refusal };
}

export interface AnchorCertificate {
  uri: string;
  bytes: Buffer;
}

/** What each of a TAL's URIs gave, up to the first usable certificate. */
export type AnchorFetch = (AnchorCertificate | { uri: string; error: string })[];

export type WhereToRead =
  { repository: Repository; wait?: never } | { repository?: never; wait: Promise<void> };

export type CaPlace = { directory: string; notify?: string };

/** How much a CA needs its repository to be fetched. */
export interface Need {
  /** It has long given nothing. */
  dormant: boolean;
  /** When the first of the objects in force runs out. */
  expires: number;
}

export const usualNeed: Need = { dormant: false, expires: Infinity };

export interface Repositories {
  anchor(
    tal: { name: string; uris: readonly string[]; key: string },
    usable: (bytes: Buffer) => boolean,
  ): Promise<AnchorFetch>;
  /** The walk's one question. If it is told to wait, it asks again afterwards. */
  whereToRead(ca: CaPlace, budget: Budget, need?: Need): WhereToRead;
  /** Whether this pass must be whole, however long that takes, since nothing recent can stand in. */
  readonly waitsForFetches: boolean;
  /** Whether the operator wants nothing from the host of this URI. */
  isSkipped?(uri: string): boolean;
}
