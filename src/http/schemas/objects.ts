import Type from "typebox";
import { expiryKinds } from "../../engine/reports.js";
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
import { Event, Payload, PayloadType } from "./history.js";

export const Severity = Type.Enum(["error", "warning"]);

export const Finding = Closed({
  code: Type.String({ description: "Dotted and stable" }),
  severity: Severity,
  message: Type.String(),
  reference: Type.String({ description: "The section of the standard that is broken" }),
  uri: Type.String(),
  firstSeen: Type.Optional(
    Nullable(
      Type.Integer({ description: "Since when the object has had a finding with this code" }),
    ),
  ),
  resources: Type.Optional(
    Type.Record(Type.String(), Type.Union([Type.Array(Type.String()), Type.Literal("inherit")]), {
      description: "By ipv4, ipv6 and asns. A list of over 64 ranges is widened to fit",
    }),
  ),
});

const LastGood = Type.Boolean({
  description: "Whether the publication point is held over after a failed fetch",
});

const tags = ["Objects"];

export const searchFindings = {
  operationId: "searchFindings",
  summary: "What validation found wrong",
  tags,
  querystring: Closed({
    code: Filter("One code"),
    severity: Type.Optional(Severity),
    uri: Filter("The start of the object's URI"),
    asn: Filter("An AS that the object speaks for"),
    prefix: Filter("A prefix that overlaps one of the ROA's"),
    resources: Type.Optional(
      Type.Boolean({ description: "Give the resources that each bears on" }),
    ),
    ...paging,
  }),
  response: {
    200: Closed({ findings: Type.Array(Finding), nextCursor: NextCursor }),
    ...failures(400),
  },
};

export const getObject = {
  operationId: "getObject",
  summary: "One object: its state, its chain and its findings",
  tags,
  querystring: Closed({ uri: Type.String({ description: "Its rsync URI" }) }),
  response: {
    200: Closed({
      uri: Type.String(),
      type: Type.String(),
      valid: Type.Boolean({ description: "Whether it is in force now" }),
      lastGood: LastGood,
      sha256: Nullable(Type.String()),
      expires: Nullable(Time),
      expiresWith: Nullable(
        Type.String({
          description: "What runs out then: itself, or a manifest, CRL or certificate",
        }),
      ),
      trustAnchor: Nullable(Type.String()),
      chain: Type.Array(Closed({ uri: Type.String(), subject: Type.String(), expires: Time }), {
        description: "From its issuer up to the trust anchor",
      }),
      findings: Type.Array(Finding),
      history: Type.Optional(
        Type.Array(Event, { description: "Its newest events, if it has any" }),
      ),
      fields: Type.Record(Type.String(), Type.Unknown(), {
        description: "Decoded, as `pathlet inspect --json` names them",
      }),
    }),
    ...failures(400, 404, 503),
  },
};

export const locateObjects = {
  operationId: "locateObjects",
  summary: "The URIs for a file's name, a CA's key identifier or a repository's host; give one",
  tags,
  querystring: Closed({
    file: Filter("The objects of this name, such as a.roa"),
    ski: Type.Optional(
      Type.String({
        pattern: "^[0-9A-Fa-f]{40}$",
        description: "The CA certificates for this key",
      }),
    ),
    host: Filter("The certificates of the CAs that publish there"),
    limit: Limit,
  }),
  response: {
    200: Closed({ uris: Type.Array(Type.String()), total: Count }),
    ...failures(400, 503),
  },
};

export const searchRoas = {
  operationId: "searchRoas",
  summary: "The ROAs behind the VRPs that cover a prefix",
  tags,
  querystring: Closed({ prefix: Type.String() }),
  response: {
    200: Closed({
      roas: Type.Array(
        Closed({ uri: Type.String(), asn: Asn, prefix: Type.String(), maxLength: Type.Integer() }),
      ),
    }),
    ...failures(400, 503),
  },
};

export const listExpiring = {
  operationId: "listExpiring",
  summary:
    "The objects that run out soonest: the first of each publication point, or with `kind` or `within` all",
  tags,
  querystring: Closed({
    asn: Filter("Only those on which payloads of this AS hang"),
    prefix: Filter("Only those on which VRPs that overlap this prefix hang"),
    kind: Type.Optional(
      Type.Enum([...expiryKinds], {
        description: "Of a manifest and its CRL, only the earlier is known",
      }),
    ),
    repository: Filter("Only those of the repository with this URI"),
    within: Filter("Only those that run out within this time, such as 3600, 2h or 14d"),
    limit: Limit,
  }),
  response: {
    200: Closed({
      points: Type.Array(
        Closed({
          uri: Type.String(),
          kind: Type.Enum([...expiryKinds]),
          expires: Time,
          lastGood: LastGood,
          payloads: Count,
          asCount: Type.Integer({ description: "How many ASes those belong to" }),
          asns: Type.Array(Asn, { description: "The three that have most" }),
          prefixes: Type.Array(Type.String(), { description: "Three of their prefixes" }),
        }),
      ),
    }),
    ...failures(400, 503),
  },
};

export const listNonFunctionalCas = {
  operationId: "listNonFunctionalCas",
  summary: "The CAs that give nothing, the longest dead first",
  tags,
  querystring: NoQuery,
  response: {
    200: Closed({
      cas: Type.Array(
        Closed({
          uri: Type.String({ description: "Of its certificate" }),
          ski: Type.String(),
          trustAnchor: Type.String(),
          manifest: Type.String(),
          repository: Type.String(),
          reason: Type.String(),
          since: Nullable(Time),
          dormant: Type.Boolean({
            description: "Whether it has been so for a week, and is fetched less often",
          }),
        }),
      ),
    }),
    ...failures(400, 503),
  },
};

export const listExceptions = {
  operationId: "listExceptions",
  summary: "What the local exceptions have added to the table, and taken from it",
  tags,
  querystring: Closed(paging),
  response: {
    200: Closed({
      effects: Type.Array(
        Closed({
          effect: Type.Enum(["added", "removed", "changed"]),
          type: PayloadType,
          payload: Payload,
          file: Nullable(Type.String()),
        }),
      ),
      timed: Type.Array(
        Closed({
          id: Type.String(),
          action: Type.Enum(["add", "ignore"]),
          prefix: Type.String(),
          asn: Nullable(Type.Integer()),
          maxLength: Nullable(Type.Integer()),
          user: Type.String(),
          until: Time,
          comment: Type.String(),
          needless: Type.Boolean({ description: "Whether the RPKI now says the same" }),
        }),
        { description: "All the exceptions in force that end by themselves" },
      ),
      total: Count,
      nextCursor: NextCursor,
    }),
    ...failures(400, 503),
  },
};
