/** A public type, kept apart so that the library's declarations do not need SQLite's. */
export interface NonFunctionalCa {
  /** Of its certificate. */
  uri: string;
  ski: string;
  trustAnchor: string;
  manifest: string;
  repository: string;
  reason: string;
  /** Null if that was before an upgrade. */
  since: number | null;
  /** Whether a repository that only such CAs name is fetched less often. */
  dormant: boolean;
}
