/**
 * Every bound on what a repository, a router or an HTTP client can make us hold or do. Past one
 * comes a refusal that names it, and only the offender suffers. docs/security.md explains them.
 */
export const limits = {
  objectBytes: 8_000_000,
  derNesting: 32,
  manifestEntries: 100_000,
  /** The results of checking one publication point's objects, which are in memory together. */
  pointResultBytes: 128_000_000,
  pointRouterKeys: 100_000,
  roaPrefixes: 100_000,
  caDepth: 32,
  /** After the union of an AS's objects. */
  aspaProviders: 10_000,
  /** In all the lists of one AS's intents, after the union of its objects. */
  intentAsNumbers: 250_000,
  routerCertificateAsNumbers: 1_000,
  /** After decompression. Also for the deltas of one update, and for all that a repository holds. */
  rrdpFileBytes: 2 * 1024 ** 3,
  /** With more than this many to apply, the snapshot is fetched instead. */
  rrdpDeltas: 300,
  fetchSeconds: 600,
  repositoriesPerTrustAnchor: 1_000,
  /** Another cache's JSON. V8 holds no longer string. */
  upstreamBytes: 500_000_000,
  /** Of a table that is taken as it is: another cache's, or our own at a restart. */
  tableAgeSeconds: 86_400,
  routerPduBytes: 65_535,
  httpBodyBytes: 10_000_000,
  routesPerBatch: 10_000,
  /** The longest BGP message fits, however it is spaced. */
  hexCharacters: 8 * 65_536,
  pathAsNumbers: 1_000,
} as const;
