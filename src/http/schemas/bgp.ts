import Type from "typebox";
import { ribs } from "../../bgp/bmp/peer-header.js";
import { type LiveState, PENDING } from "../../monitor/rib/states.js";
import { prefixMatches } from "../../resources/prefix.js";
import { roles } from "../../verify/route.js";
import { suggestionFormats } from "../../verify/suggest/formats.js";
import { bases, relationships } from "../../verify/suggest/index.js";
import { roaReasons } from "../../verify/suggest/roas.js";
import { type Mechanism, mechanisms, states } from "../../verify/verdicts.js";
import { roleSources } from "../../verify/viewpoint.js";
import {
  Asn,
  Closed,
  Count,
  Filter,
  failures,
  Limit,
  NextCursor,
  NoQuery,
  Nullable,
  paging,
  Time,
} from "./common.js";
import { Intent } from "./payloads.js";
import { AsPath, verdicts } from "./verify.js";

const tags = ["Live routes"];
const Text = Nullable(Type.String());
const Rib = Type.Enum([...ribs]);
const Check = Type.Enum([...mechanisms]);
const stateWords: LiveState[] = [...new Set(Object.values(states).flat()), PENDING];

function byCheck<T extends Type.TSchema>(schemaOf: (check: Mechanism) => T): Record<Mechanism, T> {
  return Object.fromEntries(mechanisms.map((it) => [it, schemaOf(it)])) as Record<Mechanism, T>;
}

const checks = byCheck((check) => Type.Enum<LiveState[]>([...states[check], PENDING]));
const router = Type.String({ description: "The address that it connected from, or a file's name" });
const distinguisher = Nullable(Type.String({ description: "Of its VRF" }));

const Peer = Closed({
  router,
  routerName: Nullable(Type.String({ description: "Its sysName" })),
  distinguisher,
  address: Type.String(),
  asn: Asn,
  localAs: Nullable(Asn),
  rib: Rib,
  up: Type.Boolean(),
  role: Nullable(Type.Enum(roles, { description: "What the peer is to the router" })),
  roleSource: Type.Enum([...roleSources]),
  routes: Count,
  failing: Count,
  pending: Count,
  complete: Type.Boolean({
    description: "Whether an End-of-RIB or a quiet time has come, or the file has been read",
  }),
  passedOver: Type.Integer({ description: "UPDATEs of other address families" }),
  malformed: Type.Integer({
    description: "UPDATEs that were treated as withdrawals, or could not be read",
  }),
  error: Nullable(
    Type.String({ description: "What was wrong with a message about it, and what that has cost" }),
  ),
  states: Closed(byCheck(() => Type.Record(Type.String(), Count))),
});

const Feed = Closed({
  router,
  source: Type.Enum(["bmp", "file", "ris-live"]),
  name: Text,
  description: Text,
  up: Type.Boolean(),
  since: Time,
  error: Nullable(Type.String({ description: "Why it ended, or what is wrong with the file" })),
});

const route = {
  router,
  routerName: Text,
  distinguisher,
  peer: Type.String(),
  peerAs: Asn,
  rib: Rib,
  prefix: Type.String(),
  pathId: Nullable(Count),
  asPath: AsPath,
  originAs: Nullable(Asn),
  accepted: Type.Optional(
    Nullable(
      Type.Boolean({
        description:
          "Only before policy: whether the router has it after. Null without a complete post-policy RIB",
      }),
    ),
  ),
  ...checks,
  since: Type.Integer({ description: "When its path or one of its states last changed" }),
  failures: Type.Array(Closed({ check: Check, offender: Nullable(Asn), reason: Type.String() })),
};

export const LiveRoute = Closed(route);

const Gaps = Type.Array(
  Closed({ since: Time, until: Nullable(Time), router: Text, reason: Type.String() }),
  { description: "Times for which one router's routes, or all, are missing" },
);

const byPrefix = {
  prefix: Filter("A prefix, such as 192.0.2.0/24, or an address"),
  match: Type.Optional(
    Type.Enum([...prefixMatches], { default: "covering", description: "As for /api/v1/vrps" }),
  ),
};

const incomplete = Type.Integer({
  description:
    "RIBs without an End-of-RIB, and files that are not loaded: their routes may be missing",
});

const LiveVerdict = Closed({
  asPath: AsPath,
  receiver: Nullable(Type.Integer({ description: "The AS for which it is judged" })),
  verdict: Closed(verdicts),
});
const RouteId = Type.String({
  description:
    "A route's prefix, peer, rib, pathId, distinguisher and router, with commas between, and nothing for a null",
});

export const getVerdict = {
  operationId: "getLiveVerdict",
  summary: "One live route's verdicts in full",
  tags,
  querystring: Closed({ route: RouteId }),
  response: { 200: LiveVerdict, ...failures(400, 404, 503) },
};

const whatIf = {
  route: Type.Optional(Nullable(LiveVerdict)),
  judged: Count,
  warnings: Type.Array(Type.String()),
  incomplete,
  broken: Type.Integer({ description: "Routes that would newly fail a check" }),
  mended: Type.Integer({ description: "Other routes that would no longer fail one" }),
  changed: Type.Integer({ description: "Those, and all that would only have another state" }),
  routes: Type.Array(
    Closed({
      ...route,
      change: Nullable(Type.Enum(["broken", "mended"])),
      before: Nullable(Closed(checks)),
    }),
    { description: "With the states that they would have: the broken first, then the mended" },
  ),
};

function listOthers(fallback: boolean): Type.TOptional<Type.TBoolean> {
  const description = "Also list the routes that change, and are neither broken nor mended";
  return Type.Optional(Type.Boolean({ default: fallback, description }));
}

export const listPeers = {
  operationId: "listPeers",
  summary: "Each RIB of each BGP peer, and the routers and files that they come from",
  tags,
  querystring: NoQuery,
  response: {
    200: Closed({
      peers: Type.Array(Peer),
      routers: Type.Array(Feed),
      historyError: Type.Optional(
        Nullable(Type.String({ description: "Why the route history is not being recorded" })),
      ),
    }),
    ...failures(400, 503),
  },
};

export const searchRoutes = {
  operationId: "searchRoutes",
  summary: "The live routes with their states, in order of prefix",
  tags,
  querystring: Closed({
    ...byPrefix,
    at: Filter(
      "An earlier time. Only the routes that failed a check or touched a network were kept",
    ),
    asn: Filter("An AS anywhere on the path"),
    originAs: Filter("The AS that originates the route"),
    router: Filter("A router's address or sysName, or a file's name"),
    peer: Filter("A peer's address or AS"),
    rib: Type.Optional(Rib),
    failing: Type.Optional(Type.Boolean()),
    check: Type.Optional(
      Type.Enum([...mechanisms], {
        description:
          "The check that `state` and `failing` refer to. Alone: the routes that fail it",
      }),
    ),
    state: Type.Optional(Type.Enum(stateWords)),
    ...paging,
  }),
  response: {
    200: Closed({
      routes: Type.Array(LiveRoute),
      total: Count,
      nextCursor: NextCursor,
      partial: Type.Optional(Type.Literal(true, { description: "With `at`" })),
      gaps: Type.Optional(Gaps),
    }),
    ...failures(400, 503),
  },
};

export const searchRouteHistory = {
  operationId: "searchRouteHistory",
  summary: "Changes to the routes that fail a check or touch a network, the newest first",
  tags,
  querystring: Closed({
    ...byPrefix,
    match: Type.Optional(Type.Enum([...prefixMatches], { default: "overlapping" })),
    since: Filter("A time"),
    until: Filter("A time"),
    ...paging,
  }),
  response: {
    200: Closed({
      events: Type.Array(
        Closed({
          time: Time,
          change: Type.Enum(["announced", "changed", "withdrawn"]),
          detail: Nullable(Type.String({ description: "Why a route has gone" })),
          route: LiveRoute,
        }),
      ),
      nextCursor: NextCursor,
      completeSince: Type.Integer({
        description: "From this time on, nothing is missing but the gaps",
      }),
      gaps: Gaps,
    }),
    ...failures(400, 503),
  },
};

const expiredUri = {
  description:
    "The URI of a publication point's manifest, directory or CA certificate; or for a whole repository, its RRDP URI or a directory above",
};

export const whatIfExceptions = {
  operationId: "whatIfExceptions",
  summary: "What a SLURM file, on top of the served table, would do to the live routes",
  tags,
  querystring: Closed({
    expired: Type.Optional(Type.String(expiredUri)),
    limit: Limit,
    others: listOthers(false),
    route: Type.Optional(RouteId),
  }),
  body: Type.Unknown({
    description: "A SLURM file. With `expired`, it goes on top of what would be left",
  }),
  response: {
    200: Closed({
      ...whatIf,
      refusal: Nullable(
        Type.String({ description: "Why the cache would refuse it beside the files in force" }),
      ),
    }),
    ...failures(400, 404, 413, 503),
  },
};

export const whatIfExpired = {
  operationId: "whatIfExpired",
  summary:
    "What would happen to the live routes if a publication point expired, or an exception ended",
  tags,
  querystring: Closed({
    expired: Type.Optional(Type.String(expiredUri)),
    exception: Type.Optional(Type.String({ description: "Or else the ID of a timed exception" })),
    limit: Limit,
    others: listOthers(true),
    route: Type.Optional(RouteId),
  }),
  response: {
    200: Closed({
      ...whatIf,
      points: Type.Integer({
        description: "The publication points that would go, with those below",
      }),
    }),
    ...failures(400, 404, 503),
  },
};

const Roas = Type.Array(
  Closed({
    asn: Asn,
    prefix: Type.String(),
    maxLength: Count,
    reason: Type.Enum([...roaReasons]),
    routes: Type.Array(Closed({ prefix: Type.String(), path: Type.String() })),
    withheld: Type.Optional(Type.String({ description: "Why a person must decide on it" })),
  }),
);
const Difference = Closed({
  published: Type.Boolean(),
  same: Type.Boolean(),
  added: Type.Array(Asn),
  removed: Type.Array(Asn),
});
const forAs = {
  asn: Type.String(),
  roas: Type.Optional(
    Type.Boolean({
      description: "The ROA plan is what is wanted, so the AS need have no neighbour",
    }),
  ),
};

export const suggestFile = {
  operationId: "suggestFile",
  summary: "The drafts, or the ROA plan, as `pathlet suggest` prints them",
  tags,
  querystring: Closed({ ...forAs, format: Type.Enum([...suggestionFormats]) }),
  response: {
    200: { description: "The file", content: { "text/plain": { schema: { type: "string" } } } },
    ...failures(400, 503),
  },
};

export const suggest = {
  operationId: "suggest",
  summary: "A draft of an AS's intents and ASPA, and a plan for its ROAs, from the live routes",
  tags,
  querystring: Closed(forAs),
  response: {
    200: Closed({
      asn: Asn,
      routes: Count,
      providers: Nullable(Type.Array(Asn)),
      intents: Type.Array(Intent),
      neighbors: Type.Array(
        Closed({
          asn: Asn,
          relationship: Type.Enum(Object.keys(relationships)),
          basis: Type.Enum([...bases]),
          routesFrom: Count,
          routesTo: Count,
          failing: Count,
          example: Nullable(Type.Array(Asn)),
        }),
      ),
      exceptions: Type.Array(Closed({ previous: Asn, nexthop: Nullable(Asn), routes: Count })),
      caveat: Type.String(),
      confidence: Type.Enum(["high", "low"]),
      confidenceReason: Type.String(),
      changes: Nullable(Closed({ aspa: Difference, intents: Difference })),
      protection: Type.Array(
        Closed({
          attack: Type.String(),
          paths: Count,
          today: Count,
          withAspa: Count,
          withIntents: Count,
        }),
      ),
      roas: Nullable(
        Closed({ add: Roas, remove: Roas, keep: Roas, warnings: Type.Array(Type.String()) }),
      ),
      incomplete,
    }),
    ...failures(400, 503),
  },
};
