import Type from "typebox";
import { type KindName, mapKinds } from "../../payloads/kinds/index.js";
import { Closed, Count, failures, NoQuery, Nullable, Time } from "./common.js";
import { IncidentStatus, Network } from "./incidents.js";
import { Severity } from "./objects.js";
import { Serial, Session } from "./payloads.js";

const Fault = Nullable(Type.String());
const PayloadCounts = Closed(mapKinds<Record<KindName, typeof Count>>(() => Count));

const TrustAnchor = Closed({
  name: Type.String(),
  ok: Type.Boolean({ description: "False if it gave nothing" }),
  error: Fault,
  uri: Type.String(),
  expires: Nullable(Time),
  constraints: Type.Optional(Nullable(Type.String({ description: "The file that limits it" }))),
  partner: Type.Optional(Type.Boolean()),
  successor: Type.Optional(
    Nullable(
      Closed(
        {
          ski: Type.String(),
          uris: Type.Array(Type.String()),
          pubkey: Type.String(),
          firstSeen: Nullable(Time),
        },
        { description: "The next key, if its TAK announces one (RFC 9691)" },
      ),
    ),
  ),
  points: Closed({ current: Count, lastGood: Count, failed: Count }),
  objects: Type.Record(Type.String(), Closed({ valid: Count, invalid: Count })),
  passedOver: Count,
  payloads: PayloadCounts,
});

const Health = Closed({
  state: Type.Enum(["ok", "degraded", "down"], {
    description: "While it is down, no table is served",
  }),
  reasons: Type.Array(Closed({ code: Type.String(), message: Type.String() })),
});

const VrpCount = Closed({
  trustAnchor: Type.String(),
  vrps: Type.Integer({ description: "Now, before local exceptions" }),
  highest: Type.Integer({ description: "In the last day" }),
});

const Repository = Closed({
  uri: Type.String(),
  protocol: Type.Enum(["rrdp", "rsync"]),
  state: Type.Enum(["ok", "failing", "fetching"]),
  error: Fault,
  lastAttempt: Nullable(Time),
  lastSuccess: Nullable(Time),
  failures: Type.Integer({ description: "In a row" }),
  seconds: Nullable(Type.Number()),
  session: Nullable(Type.String()),
  serial: Nullable(Type.String()),
});

const Router = Closed({
  address: Type.String(),
  port: Type.Integer(),
  transport: Type.Enum(["tcp", "tls", "ssh"]),
  fc: Type.Boolean({ description: "Whether its listener sends intents" }),
  version: Nullable(Type.Integer()),
  serial: Nullable(Serial),
  connectedAt: Time,
  lastQueryAt: Nullable(Time),
  resetQueries: Count,
  serialQueries: Count,
  bytesSent: Count,
});

const tags = ["Status"];

export const getHealth = {
  operationId: "getHealth",
  summary: "Whether the process answers",
  tags,
  response: { 200: Closed({ status: Type.Literal("alive") }) },
};

export const getReadiness = {
  operationId: "getReadiness",
  summary: "Whether there is a table to serve",
  tags,
  response: { 200: Closed({ status: Type.Literal("ready") }), ...failures(503) },
};

export const getStatus = {
  operationId: "getStatus",
  summary: "The table, the last refresh, and each trust anchor",
  tags,
  querystring: NoQuery,
  response: {
    200: Closed({
      version: Type.String(),
      now: Type.Integer({ description: "The time that the cache judges by" }),
      health: Health,
      table: Nullable(
        Closed({
          session: Session,
          serial: Serial,
          builtAt: Time,
          expires: Nullable(Time),
          payloads: PayloadCounts,
        }),
      ),
      tableDigest: Nullable(
        Type.String({ description: "Equal on two caches that give routers the same" }),
      ),
      comparisons: Type.Array(
        Closed({
          other: Type.String(),
          comparedAt: Nullable(Time),
          differences: Nullable(Count),
          error: Fault,
        }),
        { description: "One for each --compare-with" },
      ),
      source: Type.Enum(["repositories", "mirror", "upstream"]),
      upstream: Nullable(Type.String({ description: "The URL or file of the upstream in use" })),
      timeFrozen: Type.Boolean({ description: "Whether --time has fixed `now`" }),
      watch: Type.Array(Type.String(), { description: "The operator's own ASes and prefixes" }),
      networks: Type.Array(Network),
      incidents: IncidentStatus,
      liveRoutes: Type.Boolean({ description: "Whether it has --bmp or --routes" }),
      startedAt: Time,
      refreshing: Type.Boolean(),
      nextRefresh: Nullable(Time),
      lastRefresh: Nullable(
        Closed({
          finishedAt: Time,
          seconds: Type.Number(),
          objectsChecked: Count,
          allFetchesFailed: Type.Boolean(),
          error: Fault,
        }),
      ),
      lastSuccess: Nullable(Time),
      trustAnchors: Type.Array(TrustAnchor),
      vrpCounts: Type.Array(VrpCount),
      vrpPolicy: Closed({
        unsafeVrps: Type.Enum(["accept", "warn", "reject"]),
        longest: Closed(
          { 4: Count, 6: Count },
          { description: "The longest prefix, by IP version" },
        ),
      }),
      findings: Type.Array(Closed({ code: Type.String(), severity: Severity, count: Count })),
      slurm: Closed({ files: Type.Array(Type.String()), loadedAt: Nullable(Time), error: Fault }),
      history: Closed({ days: Count, error: Fault }),
      reloadError: Fault,
    }),
    ...failures(400),
  },
};

export const listRepositories = {
  operationId: "listRepositories",
  summary: "Each repository, and how its last fetch went",
  tags,
  querystring: NoQuery,
  response: { 200: Closed({ repositories: Type.Array(Repository) }), ...failures(400) },
};

export const listRouters = {
  operationId: "listRouters",
  summary: "The routers connected over RTR",
  tags,
  querystring: NoQuery,
  response: { 200: Closed({ routers: Type.Array(Router) }), ...failures(400) },
};

export const listWatched = {
  operationId: "listWatched",
  summary: "The ASes and prefixes of --watch, with their payloads",
  tags,
  querystring: NoQuery,
  response: {
    200: Closed({
      resources: Type.Array(
        Closed({
          resource: Type.String(),
          payloads: Count,
          lost: Type.Integer({ description: "Withdrawn in the last day, and not back" }),
          expires: Nullable(Time),
        }),
      ),
    }),
    ...failures(400),
  },
};

export const getMetrics = {
  operationId: "getMetrics",
  summary: "Prometheus metrics",
  tags,
  response: {
    200: { description: "The text format", content: { "text/plain": { schema: Type.String() } } },
  },
};
