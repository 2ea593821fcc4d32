import Type from "typebox";
import { kinds } from "../../payloads/kinds/index.js";
import { prefixMatches } from "../../resources/prefix.js";
import { causes, changes } from "../../store/history/query.js";
import {
  Closed,
  Count,
  Filter,
  failures,
  NextCursor,
  NoQuery,
  Nullable,
  paging,
  Time,
} from "./common.js";
import { Aspa, Commitment, RouterKey, Serial, Vrp } from "./payloads.js";

const tags = ["History"];
export const PayloadType = Type.Enum(Object.values(kinds).map(({ type }) => type));
export const Payload = Type.Union([Vrp, RouterKey, Aspa, Commitment]);

const why = {
  cause: Type.Enum([...causes]),
  uri: Nullable(
    Type.String({ description: "The object, manifest, file or URL at which the cause lies" }),
  ),
  detail: Type.String({ description: "One sentence for a person" }),
};
const what = { time: Time, serial: Serial, type: PayloadType, change: Type.Enum([...changes]) };

export const Event = Closed({ ...what, payload: Payload, before: Type.Optional(Payload), ...why });

export const Absences = Type.Array(
  Closed({ time: Nullable(Time), type: PayloadType, payload: Payload, ...why }),
  {
    description:
      "Payloads that would bear on the route, and that have gone or are filtered. Only if there are any",
  },
);

const querystring = Closed({
  since: Filter("From this time on, in seconds or ISO 8601"),
  until: Filter("Up to and including this time"),
  serial: Type.Optional(Serial),
  asn: Filter("The payload's AS"),
  prefix: Filter("A prefix, such as 192.0.2.0/24"),
  match: Type.Optional(
    Type.Enum([...prefixMatches], { default: "covering", description: "As for /api/v1/vrps" }),
  ),
  type: Type.Optional(PayloadType),
  change: Type.Optional(what.change),
  cause: Type.Optional(why.cause),
  ta: Filter("The trust anchor's name"),
  uri: Filter("The start of the event's URI, or of the URI of the object that gave the payload"),
  file: Filter("The last part of one of those URIs, such as a.roa"),
  ...paging,
});

const extent = {
  total: Count,
  nextCursor: NextCursor,
  completeSince: Nullable(
    Type.Integer({ description: "From this time on, nothing is missing but the gaps" }),
  ),
  gaps: Type.Array(Closed({ since: Nullable(Time), until: Time, reason: Type.String() })),
};

export const searchHistory = {
  operationId: "searchHistory",
  summary: "Changes to what routers get, with their causes, newest first",
  tags,
  querystring,
  response: { 200: Closed({ events: Type.Array(Event), ...extent }), ...failures(400, 503) },
};

export const summariseHistory = {
  operationId: "summariseHistory",
  summary: "The same events, counted by serial, type, change, cause and URI",
  tags,
  querystring,
  response: {
    200: Closed({ groups: Type.Array(Closed({ ...what, ...why, count: Count })), ...extent }),
    ...failures(400, 503),
  },
};

export const listCounts = {
  operationId: "listCounts",
  summary: "How many payloads each trust anchor gave over time, before local exceptions",
  tags,
  querystring: Closed({ since: Filter("In seconds or ISO 8601; by default a day ago") }),
  response: {
    200: Closed({
      trustAnchors: Type.Array(
        Closed({
          name: Type.String(),
          counts: Type.Array(Closed({ time: Time, payloads: Type.Record(Type.String(), Count) }), {
            description: "Oldest first. A long series is thinned, and keeps its lowest counts",
          }),
        }),
      ),
    }),
    ...failures(400, 503),
  },
};

export const streamEvents = {
  operationId: "streamEvents",
  summary:
    "Server-sent events: each new serial, each change of health, routes that change state, and incidents. Last-Event-ID resumes",
  tags,
  querystring: NoQuery,
  response: {
    200: {
      description: "A stream without end",
      content: { "text/event-stream": { schema: { type: "string" } } },
    },
    ...failures(400, 503),
  },
};
