/** Origin validation as Routinator answers it, so that scripts written for it go on working. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Static } from "typebox";
import { InputError } from "../base/errors.js";
import { formatTime } from "../base/time.js";
import type { Cache } from "../cache/cache.js";
import { coveringVrps, type VrpTable } from "../payloads/vrp-table.js";
import { parseAsn } from "../resources/asn.js";
import {
  addressBytes,
  formatPrefix,
  type Prefix,
  parseAddress,
  parsePrefix,
  prefixFromBytes,
} from "../resources/prefix.js";
import { within } from "../verify/fields.js";
import * as schemas from "./schemas/validity.js";
import { servedTable } from "./served-table.js";
import { sendChunks } from "./stream.js";
import { answerBatch, readBatch } from "./verify-batch.js";

type ValidatedRoute = Static<typeof schemas.ValidatedRoute>;

interface Question {
  asn: number;
  prefix: Prefix;
}

/** Clients match on these texts, which Routinator inherited from the RIPE NCC's validator. */
const outcomes = {
  valid: { state: "valid", description: "At least one VRP Matches the Route Prefix" },
  as: {
    state: "invalid",
    reason: "as",
    description:
      "At least one VRP Covers the Route Prefix, but no VRP ASN matches the route origin ASN",
  },
  length: {
    state: "invalid",
    reason: "length",
    description:
      "At least one VRP Covers the Route Prefix, but the Route Prefix length is greater than the maximum length allowed by VRP(s) matching this route origin ASN",
  },
  none: { state: "not-found", description: "No VRP Covers the Route Prefix" },
} as const;

/** Two quirks: a VRP that fails both ways counts as too long, and AS 0 can match a VRP for AS 0. */
function validate({ asn, prefix }: Question, table: VrpTable): ValidatedRoute {
  const VRPs: ValidatedRoute["validity"]["VRPs"] = {
    matched: [],
    unmatched_as: [],
    unmatched_length: [],
  };
  for (const vrp of coveringVrps(table, prefix)) {
    const list =
      prefix.length > vrp.maxLength
        ? "unmatched_length"
        : vrp.asn === asn
          ? "matched"
          : "unmatched_as";
    VRPs[list].push({
      asn: `AS${vrp.asn}`,
      prefix: formatPrefix(vrp.prefix),
      max_length: String(vrp.maxLength),
    });
  }
  const fault =
    VRPs.unmatched_as.length > 0 ? "as" : VRPs.unmatched_length.length > 0 ? "length" : "none";
  return {
    route: { origin_asn: `AS${asn}`, prefix: formatPrefix(prefix) },
    validity: { ...outcomes[VRPs.matched.length > 0 ? "valid" : fault], VRPs },
  };
}

/** In a GET request Routinator clears host bits instead of refusing them. */
function relaxedPrefix(text: string): Prefix {
  const [, addressText = "", length] = /^([^/]+)\/(\d+)$/.exec(text) ?? [];
  const address = parseAddress(addressText);
  if (!address || Number(length) > address.length) return parsePrefix(text);
  return prefixFromBytes(address.family, addressBytes(address), Number(length));
}

function* questions(routes: Static<typeof schemas.inBatch.body>["routes"]): Generator<Question[]> {
  for (const [index, { asn, prefix }] of routes.entries()) {
    yield within(`routes[${index}]`, () => [{ asn: parseAsn(asn), prefix: parsePrefix(prefix) }]);
  }
}

const validityRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  function answer({ asn, prefix }: { asn: string; prefix: string }): {
    validated_route: ValidatedRoute;
    generatedTime: string;
  } {
    const { vrps, builtAt } = servedTable(cache).snapshot;
    const question = { asn: parseAsn(asn), prefix: relaxedPrefix(prefix) };
    return { validated_route: validate(question, vrps), generatedTime: formatTime(builtAt) };
  }

  app.get("/api/v1/validity/:asn/:address/:length", { schema: schemas.byPath }, ({ params }) =>
    answer({ asn: params.asn, prefix: `${params.address}/${params.length}` }),
  );
  app.get("/api/v1/validity/:asn/:prefix", { schema: schemas.byEscapedPath }, ({ params }) =>
    answer(params),
  );
  app.get("/validity", { schema: schemas.byQuery }, ({ query }) => answer(query));

  // Routinator reads the body as JSON whatever its type, and a bare `curl -d` calls it a form.
  app.removeContentTypeParser("text/plain");
  app.addContentTypeParser(
    "*",
    { parseAs: "string" },
    async (_request: unknown, body: string): Promise<unknown> => {
      try {
        return JSON.parse(body);
      } catch {
        throw new InputError("the body is not JSON");
      }
    },
  );
  app.post("/validity", { schema: schemas.inBatch }, async ({ body }, reply) => {
    const { vrps, builtAt } = servedTable(cache).snapshot;
    const asked = await readBatch(questions(body.routes));
    const rest = { generatedTime: formatTime(builtAt) };
    const chunks = answerBatch(
      "validated_routes",
      asked,
      (question) => validate(question, vrps),
      rest,
    );
    return sendChunks(reply, "application/json; charset=utf-8", chunks);
  });
};

export default validityRoutes;
