import type { FastifySchema } from "fastify";
import Type from "typebox";
import { Closed, failures } from "./common.js";

function Repeatable(description: string): Type.TOptional<Type.TArray<Type.TString>> {
  return Type.Optional(Type.Array(Type.String(), { description }));
}

export const Selectors = Closed({
  "select-asn": Repeatable("Keep the payloads of this AS"),
  "select-prefix": Repeatable("Keep the VRPs that cover this prefix"),
  "filter-asn": Repeatable("The older name of select-asn"),
  "filter-prefix": Repeatable("The older name of select-prefix"),
  include: Repeatable("With more-specifics, select-prefix also keeps the VRPs within the prefix"),
  exclude: Repeatable("Any of routeOrigins, routerKeys and aspas, with commas between"),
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
