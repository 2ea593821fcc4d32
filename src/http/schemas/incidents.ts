import Type from "typebox";
import { incidentKinds, severities } from "../../incidents/incident.js";
import { LiveRoute } from "./bgp.js";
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
import { Event } from "./history.js";

const Text = Nullable(Type.String());
const Kind = Type.Enum(incidentKinds);
const Severity = Type.Enum([...severities]);
const State = Type.Enum(["open", "resolved"]);

const Evidence = Type.Partial(
  Closed({
    routes: Type.Array(LiveRoute, { description: "The first few that show it" }),
    routeCount: Count,
    peerCount: Count,
    accepted: Nullable(
      Type.Boolean({ description: "Whether one of our routers has accepted one" }),
    ),
    details: Type.Array(Type.String()),
    causes: Type.Array(Type.Omit(Event, ["serial", "before"]), {
      description: "Changes in the RPKI in the day before. Absent if there is no history",
    }),
    link: Type.String(),
  }),
);

const Incident = Closed({
  id: Type.String(),
  kind: Kind,
  severity: Severity,
  network: Text,
  state: State,
  opened: Time,
  resolved: Nullable(Time),
  prefix: Text,
  asn: Nullable(Asn),
  summary: Type.String({ description: "What happened, and what to do. Its wording may change" }),
  evidence: Evidence,
});

export const IncidentStatus = Closed({
  open: Type.Array(Closed({ kind: Kind, severity: Severity, network: Text, count: Count })),
  channels: Type.Array(
    Closed({
      name: Type.String(),
      type: Type.Enum(["webhook", "mail", "command"]),
      receiver: Type.String(),
      waiting: Count,
      delivered: Count,
      failures: Count,
      dropped: Count,
      error: Nullable(Type.String({ description: "Why the last attempt failed" })),
    }),
  ),
  error: Nullable(Type.String({ description: "Why incidents cannot be stored" })),
});

export const Network = Closed({
  name: Type.String(),
  asns: Type.Array(Asn),
  prefixes: Type.Array(Type.String()),
});

export const searchIncidents = {
  operationId: "searchIncidents",
  summary: "What is or was wrong for the operator's networks, the newest first",
  tags: ["Incidents"],
  querystring: Closed({
    id: Filter("Only this one"),
    state: Type.Optional(State),
    kind: Type.Optional(Kind),
    network: Filter("A network's name"),
    since: Filter("Only those that have been open since this time"),
    ...paging,
  }),
  response: {
    200: Closed({ incidents: Type.Array(Incident), total: Count, nextCursor: NextCursor }),
    ...failures(400, 503),
  },
};
