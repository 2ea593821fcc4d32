import Type from "typebox";
import type { KindName } from "../../payloads/kinds/index.js";
import { prefixMatches } from "../../resources/prefix.js";
import {
  Asn,
  Closed,
  Count,
  Filter,
  failures,
  NextCursor,
  Nullable,
  paging,
  Time,
} from "./common.js";

const Asns = Type.Array(Asn);
const sourced = {
  expires: Nullable(Time),
  sources: Type.Array(Type.String(), {
    description: "The URIs of its objects, or the SLURM file or upstream cache that gave it",
  }),
};

export const Vrp = Closed({
  asn: Asn,
  prefix: Type.String(),
  maxLength: Type.Integer(),
  ta: Type.String(),
  expires: Nullable(Time),
});

export const RouterKey = Closed({
  asn: Asn,
  ski: Type.String({ description: "40 hex digits, upper case" }),
  pubkey: Type.String({ description: "SubjectPublicKeyInfo in base64" }),
  ta: Type.String(),
  ...sourced,
});

export const Aspa = Closed({ asn: Asn, providers: Asns, ...sourced });

export const Intent = Closed({ previousASes: Asns, nexthopASes: Asns, originASes: Asns });

export const Commitment = Closed({
  asn: Asn,
  intents: Type.Array(Intent),
  ...sourced,
});

const tags = ["Payloads"];
const at = Filter("Answer from the table that was served at this time, in seconds or ISO 8601");

export const getIntents = {
  operationId: "getIntents",
  summary: "The routing intents of one AS",
  tags,
  params: Closed({ asn: Type.String({ description: "64496 or AS64496" }) }),
  querystring: Closed({ at }),
  response: { 200: Commitment, ...failures(400, 404, 503) },
};

export const searchIntents = {
  operationId: "searchIntents",
  summary: "The ASes with one intent that meets every filter, each with all its intents",
  tags,
  querystring: Closed({
    previous: Filter("An AS among the intent's previous hops"),
    nexthop: Filter("An AS among its next hops"),
    origin: Filter("An origin that it allows; an intent that lists none allows any"),
    at,
    ...paging,
  }),
  response: {
    200: Closed({ commitments: Type.Array(Commitment), total: Count, nextCursor: NextCursor }),
    ...failures(400, 503),
  },
};

export const searchAspas = {
  operationId: "searchAspas",
  summary: "ASPAs, by customer",
  tags,
  querystring: Closed({
    asn: Filter("The customer"),
    provider: Filter("One of its providers"),
    at,
    ...paging,
  }),
  response: {
    200: Closed({ aspas: Type.Array(Aspa), total: Count, nextCursor: NextCursor }),
    ...failures(400, 503),
  },
};

export const searchRouterKeys = {
  operationId: "searchRouterKeys",
  summary: "Router keys, by AS and key identifier",
  tags,
  querystring: Closed({
    asn: Filter("The router's AS"),
    ski: Type.Optional(Type.String({ pattern: "^[0-9A-Fa-f]{40}$" })),
    at,
    ...paging,
  }),
  response: {
    200: Closed({ routerKeys: Type.Array(RouterKey), total: Count, nextCursor: NextCursor }),
    ...failures(400, 503),
  },
};

export const searchVrps = {
  operationId: "searchVrps",
  summary: "VRPs, by address",
  tags,
  querystring: Closed({
    asn: Filter("The origin"),
    ta: Filter("The trust anchor's name"),
    prefix: Filter("A prefix, such as 192.0.2.0/24"),
    match: Type.Optional(
      Type.Enum([...prefixMatches], {
        default: "covering",
        description: "How a VRP's prefix stands to the given one; each takes in an equal prefix",
      }),
    ),
    at,
    ...paging,
  }),
  response: {
    200: Closed({ vrps: Type.Array(Vrp), total: Count, nextCursor: NextCursor }),
    ...failures(400, 503),
  },
};

const Side = Closed({
  vrps: Type.Array(Vrp),
  routerKeys: Type.Array(RouterKey),
  aspas: Type.Array(Aspa),
  commitments: Type.Array(Commitment),
} satisfies Record<KindName, Type.TSchema>);

export const Session = Type.Integer({ minimum: 0, maximum: 0xffff });
export const Serial = Type.Integer({ minimum: 0, maximum: 0xffff_ffff });

export const getChanges = {
  operationId: "getChanges",
  summary: "What has changed since a serial",
  tags,
  querystring: Closed({ session: Type.Optional(Session), serial: Type.Optional(Serial) }),
  response: {
    200: Closed({
      session: Session,
      serial: Serial,
      reset: Type.Boolean({ description: "Drop all that you hold: the whole table is announced" }),
      announced: Side,
      withdrawn: Side,
    }),
    ...failures(400, 503),
  },
};
