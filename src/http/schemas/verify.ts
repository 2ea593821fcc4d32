import Type from "typebox";
import { limits } from "../../limits.js";
import { revisions, roles } from "../../verify/route.js";
import { type Mechanism, states } from "../../verify/verdicts.js";
import { Asn, Closed, Count, failures, Nullable } from "./common.js";
import { Absences } from "./history.js";

const { Optional } = Type;
const Text = (description: string): Type.TString => Type.String({ description });
const Switch = (description: string): Type.TOptional<Type.TBoolean> =>
  Optional(Type.Boolean({ description }));

export const AnyAsn = Type.Union([Asn, Type.String()], {
  description: "64496, AS64496 or as64496",
});
const AsnList = (description: string): Type.TArray<typeof AnyAsn> =>
  Type.Array(AnyAsn, { description });

function Path(asn: Type.TSchema): Type.TSchema {
  const list = Type.Array(asn, { minItems: 1 });
  const element = Type.Union([
    asn,
    list,
    Closed({ confedSequence: list }),
    Closed({ confedSet: list }),
  ]);
  return Type.Array(element, { description: "The neighbour first. A nested array is an AS_SET" });
}

const session = {
  localAs: Optional(AnyAsn),
  neighborRole: Optional(Type.Enum(roles, { description: "What the neighbour is to us" })),
  neighborAs: Optional(AnyAsn),
  confederation: Optional(
    Closed({
      id: AnyAsn,
      members: AsnList("The member ASes"),
      trustMembers: Switch("Skip the members' signatures"),
    }),
  ),
  routeServers: Optional(AsnList("The AS numbers of transparent route servers")),
  exemptASes: Optional(AsnList("ASes that need no FC segment although they have a router key")),
  leakPrevention: Switch("Hold the neighbour's OTC flag to its role"),
  revision: Optional(
    Type.Enum([...revisions], { description: "Of the FC path attribute; 2025-04 by default" }),
  ),
  fcAttributeType: Optional(
    Type.Integer({ minimum: 1, maximum: 255, description: "64 by default" }),
  ),
};

const RouteRequest = Closed(
  {
    prefix: Optional(Type.String()),
    asPath: Type.Union([Path(AnyAsn), Text("As a router prints it")]),
    fcAttribute: Optional(Text("The whole FC path attribute, in hex")),
    bgpsecAttribute: Optional(Text("The whole BGPsec_PATH attribute, in hex")),
    direction: Optional(Type.Enum(["ingress", "egress"])),
    ...session,
  },
  { title: "Route" },
);

const UpdateRequest = Closed(
  {
    update: Text("A whole BGP UPDATE message, in hex"),
    fourOctetAs: Switch("False if its AS_PATH has two-octet AS numbers"),
    addPath: Switch("True if each prefix has a path identifier"),
    ...session,
  },
  { title: "UPDATE" },
);

function Verdict(mechanism: Mechanism, details: Type.TProperties): Type.TSchema {
  return Closed({
    state: Type.Enum<string[]>([...states[mechanism]]),
    reason: Text("One sentence for a person"),
    missing: Optional(
      Type.Array(Type.String(), { description: "Inputs without which the check is unfinished" }),
    ),
    offender: Optional(Asn),
    ...details,
  });
}

const Rows = (properties: Type.TProperties): Type.TSchema => Type.Array(Closed(properties));
const Asns = Type.Array(Asn);
const HopCheck = Type.Enum(["provider", "not-provider", "no-attestation"]);

export const AsPath = Path(Asn);

export const verdicts = {
  prefix: Nullable(Type.String()),
  asPath: AsPath,
  origin: Verdict("origin", {
    originAs: Nullable(Asn),
    vrps: Rows({
      asn: Asn,
      prefix: Type.String(),
      maxLength: Count,
      ta: Type.String(),
      result: Type.Enum(["match", "wrong-as", "too-long"]),
    }),
  }),
  aspa: Verdict("aspa", {
    algorithm: Nullable(Type.Enum(["upstream", "downstream"])),
    hops: Rows({ from: Asn, to: Asn, up: HopCheck, down: HopCheck, decisive: Type.Boolean() }),
  }),
  intents: Verdict("intents", {
    hops: Rows({
      asn: Asn,
      previous: Nullable(Asn),
      nexthop: Nullable(Asn),
      state: Type.Enum(["valid", "invalid", "unknown"]),
      reason: Type.String(),
      intent: Optional(
        Closed(
          {
            index: Count,
            previousASes: Asns,
            nexthopASes: Asns,
            originASes: Asns,
            abridged: Type.Boolean(),
          },
          { description: "The intent that matched, or else the nearest" },
        ),
      ),
      failed: Optional(Type.Array(Type.Enum(["previousASes", "nexthopASes", "originASes"]))),
    }),
  }),
  fcbgp: Verdict("fcbgp", {
    revision: Type.Enum([...revisions]),
    revisionState: Optional(Text("Revision 06's own name for the state")),
    check: Optional(
      Type.Integer({ description: "The check that failed, as the revision numbers it" }),
    ),
    leakRule: Optional(Type.Enum(["ingress-1", "ingress-2", "otc-dropped"])),
    coverage: Optional(Type.Enum(["full", "partial"])),
    preference: Optional(Type.Enum(["full-path", "partial-path", "ordinary"])),
    hops: Rows({
      asn: Asn,
      state: Type.Enum(["valid", "invalid", "absent", "unchecked"]),
      reason: Type.String(),
      routeServer: Switch("A transparent route server, which is not on the path"),
      confederationEntry: Switch("Our confederation, as it handed the route to its first member"),
      segment: Optional(
        Closed({
          previousAs: Asn,
          nexthopAs: Asn,
          ski: Type.String(),
          flags: Type.Array(Type.String()),
        }),
      ),
    }),
  }),
  bgpsec: Verdict("bgpsec", {
    check: Optional(Type.Integer({ description: "The check of RFC 8205 section 5.2 that failed" })),
    hops: Rows({
      asn: Asn,
      state: Type.Enum(["valid", "invalid", "unchecked"]),
      reason: Type.String(),
      pCount: Count,
      confedSegment: Type.Boolean(),
      ski: Nullable(Type.String()),
    }),
  }),
};

const batch = Type.Array(Type.Union([RouteRequest, UpdateRequest]), {
  maxItems: limits.routesPerBatch,
});

const at = Optional(
  Type.Union([Type.Integer(), Type.String()], {
    description: "Judge by the table that was served at this time, in seconds or ISO 8601",
  }),
);

export const verifyRoutes = {
  operationId: "verifyRoutes",
  summary: "Judge routes by origin, ASPA, intents, FC path attribute and BGPsec",
  tags: ["Verification"],
  body: Type.Union([
    Closed({ ...RouteRequest.properties, at }, { title: "Route" }),
    Closed({ ...UpdateRequest.properties, at }, { title: "UPDATE" }),
    Closed({ routes: batch, at }, { title: "Batch" }),
  ]),
  response: {
    200: Type.Union([
      Closed({ ...verdicts, absent: Optional(Absences) }, { title: "For a route" }),
      Closed(
        { routes: Rows({ index: Count, ...verdicts }) },
        { title: "For a batch or an UPDATE" },
      ),
    ]),
    ...failures(400, 413, 503),
  },
};
