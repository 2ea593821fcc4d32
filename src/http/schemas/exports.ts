import type { FastifySchema } from "fastify";
import Type from "typebox";
import { Closed, failures, Time } from "./common.js";
import { Serial, Session } from "./payloads.js";

function Repeatable(description: string): Type.TOptional<Type.TArray<Type.TString>> {
  return Type.Optional(Type.Array(Type.String(), { description }));
}

export const Selectors = Closed({
  "select-asn": Repeatable("Keep the payloads of this AS"),
  "select-prefix": Repeatable("Keep the VRPs that cover this prefix"),
  "filter-asn": Repeatable("The older name of select-asn"),
  "filter-prefix": Repeatable("The older name of select-prefix"),
  include: Repeatable("With more-specifics, select-prefix also keeps the VRPs within the prefix"),
  exclude: Repeatable("Any of routeOrigins, routerKeys, aspas and intents, with commas between"),
});

export function exportSchema(
  format: string,
  summary: string,
  contentType: string,
): FastifySchema & { querystring: typeof Selectors } & Record<string, unknown> {
  const mediaType = contentType.split(";")[0]!;
  const schema = { type: mediaType === "application/json" ? "object" : "string" };
  return {
    operationId: `export-${format}`.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()),
    summary,
    tags: ["Exports"],
    querystring: Selectors,
    response: {
      200: { description: summary, content: { [mediaType]: { schema } } },
      ...failures(400, 503),
    },
  };
}

const tags = ["Exports"];
const Position = Closed({
  session: Type.Optional(Type.Integer({ minimum: 0, description: "From the last answer" })),
  serial: Type.Optional(Serial),
});
const Items = Type.Array(Type.Object({ type: Type.Enum(["routeOrigin", "routerKey", "aspa"]) }));

export const getJsonDelta = {
  operationId: "getJsonDelta",
  summary: "What has changed since a serial, as Routinator writes it",
  tags,
  querystring: Position,
  response: {
    200: Closed({
      reset: Type.Boolean({ description: "Whether this is the whole table" }),
      session: Type.String(),
      serial: Serial,
      fromSerial: Type.Optional(Serial),
      generated: Time,
      generatedTime: Type.String(),
      announced: Items,
      withdrawn: Type.Optional(Items),
    }),
    ...failures(400, 503),
  },
};

export const waitForDelta = {
  operationId: "waitForDelta",
  summary: "Answers once the session and serial are no longer these",
  tags,
  querystring: Position,
  response: { 200: Closed({ session: Session, serial: Serial }), ...failures(400, 503) },
};

export const getVersion = {
  operationId: "getVersion",
  summary: "The release that is running",
  tags: ["Status"],
  response: {
    200: { description: "Its number", content: { "text/plain": { schema: Type.String() } } },
  },
};
