/**
 * Every bound on what a repository, a router or an HTTP client can make us hold or do. Past one
 * comes a refusal that names it, and only the offender suffers. docs/security.md explains them.
 */
export const limits = {
  historyDays: 30,
  historyBytes: 1_000_000_000,
  /** Clients of the event stream, and what each may leave unread. */
  eventStreams: 100,
  eventStreamBytes: 1_048_576,
  /** By default. See `objectLimit`. */
  objectBytes: 8_000_000,
  derNesting: 32,
  /** Of a certificate's or CRL's issuer or subject. */
  nameBytes: 1_024,
  manifestEntries: 100_000,
  /** What a valid object earns its CA: a little more than an ordinary object costs. */
  earnedPerObject: 4_096,
  /** What one publication point may cost beyond its earnings, whatever its CA's budget. */
  pointExcessBytes: 128_000_000,
  pointRouterKeys: 100_000,
  roaPrefixes: 500_000,
  caDepth: 32,
  /** After the union of an AS's objects. */
  aspaProviders: 10_000,
  /** In all the lists of one AS's intents, after the union of its objects. */
  intentAsNumbers: 250_000,
  routerCertificateAsNumbers: 1_000,
  /** What a byte on the wire earns a repository. Real RRDP files decompress to 2.3 times their size. */
  earnedPerWireByte: 8,
  /** In one update, of files that are too large to keep or are padding. Past this, they count in full. */
  droppedBytes: 1_000_000_000,
  notificationBytes: 64_000_000,
  /** After decompression: a snapshot, or the deltas of one update. */
  rrdpFileBytes: 8 * 1024 ** 3,
  /** With more than this many to apply, the snapshot is fetched instead. */
  rrdpDeltas: 300,
  fetchSeconds: 600,
  /** Bytes a second, which let a transfer run past `fetchSeconds`. */
  fetchMinRate: 50_000,
  /** With a refresh this much overdue, the stored repositories are too old to stand in for slow ones. */
  recentSeconds: 3_600,
  /** After a CA has given nothing for this long, it has its repository fetched only so often. */
  dormantAfterSeconds: 7 * 86_400,
  dormantFetchSeconds: 6 * 3_600,
  /** Another cache's JSON. V8 holds no longer string. */
  upstreamBytes: 500_000_000,
  /** Of a table that is taken as it is: another cache's, or our own at a restart. */
  tableAgeSeconds: 86_400,
  /** An older table makes a cache degraded, and a replica look for another upstream. */
  oldTableSeconds: 7200,
  /** Of a message from the parent or the repository of `pathlet ca`, and of the XML in it. */
  caMessageBytes: 16_000_000,
  caXmlDepth: 8,
  routerPduBytes: 65_535,
  /** Two OPEN messages of the greatest length fit, with room for their TLVs. */
  bmpMessageBytes: 262_144,
  /** Of one router. */
  bmpPeers: 10_000,
  /** A RIB without an End-of-RIB is complete once it has hardly grown for this long. */
  quietSeconds: 30,
  /** Of RIS Live: its rate, and the prefixes outside the networks' space that are followed. */
  risMessagesASecond: 5_000,
  risPrefixes: 10_000,
  routeHistoryBytes: 1_000_000_000,
  /** Live routes, whatever the memory. */
  routes: 200_000_000,
  /** What a live route may take, on average, with its share of the paths and signatures. */
  routeBytes: 160,
  /** Of the routes that change state at one time, how many get an event of their own. */
  routeEvents: 500,
  httpBodyBytes: 10_000_000,
  /** A request with a longer body is a costly question. */
  largeBodyBytes: 262_144,
  /** How long one may wait for its turn. http/gate.ts says how many may. */
  questionWaitSeconds: 30,
  routesPerBatch: 10_000,
  /** The longest BGP message fits, however it is spaced. */
  hexCharacters: 8 * 65_536,
  pathAsNumbers: 1_000,
} as const;

/**
 * What CAs may spend (see budget.ts): all of them together; at most, a delegated CA with those below
 * it; and at least, any CA whose ancestors have room.
 */
// biome-ignore format: a table reads best with one resource to a line
export const budgets = {
  repositories: { total: 20_000, delegated: 1_000, least: 4, unit: "repositories" },
  transfers: { total: 512, delegated: 64, least: 1, unit: "RRDP transfers at a time" },
  rsyncRuns: { total: 24, delegated: 4, least: 1, unit: "rsync runs at a time" },
  fetchedBytes: { total: 64e9, delegated: 8e9, least: 16e6, unit: "bytes of repositories" },
  fetchedExcess: { total: 1e9, delegated: 48e6, least: 1e6, unit: "bytes of repositories beyond what their transfers earn" },
  memoryBytes: { total: 4e9, delegated: 512e6, least: 1e6, unit: "bytes of memory" },
  decodedExcess: { total: 768e6, delegated: 64e6, least: 1e6, unit: "bytes of objects beyond what the valid ones earn" },
} as const;

export type BudgetResource = keyof typeof budgets;

/** The size of the largest object. Each thread of a cache sets it once, before it reads any. */
export const objectLimit: { bytes: number } = { bytes: limits.objectBytes };
