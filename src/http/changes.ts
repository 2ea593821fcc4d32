/** The change feed: RTR's Serial Query and Cache Reset, for clients that speak only HTTP. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Cache } from "../cache/cache.js";
import { type Delta, sidesOf } from "../payloads/delta.js";
import { inChunks } from "../payloads/formats/text.js";
import { type KindName, kindNames, kinds } from "../payloads/kinds/index.js";
import { noPayloads, type Payloads } from "../payloads/payloads.js";
import { deltaSince, type ServedTable } from "../payloads/served-table.js";
import { payloadsOf } from "../payloads/snapshot.js";
import { throughGate } from "./gate.js";
import { getChanges } from "./schemas/payloads.js";
import { checkPosition, positionOf, servedTable, tagByTable } from "./served-table.js";
import { sendChunks } from "./stream.js";

function* writeRecords<Name extends KindName>(name: Name, payloads: Payloads): Generator<string> {
  let comma = "";
  for (const record of kinds[name].toJson(payloads[name])) {
    yield comma + JSON.stringify(record);
    comma = ",";
  }
}

function* writeSide(side: string, payloads: Payloads): Generator<string> {
  yield `,"${side}":{`;
  for (const [index, name] of kindNames.entries()) {
    yield `${index > 0 ? "," : ""}"${name}":[`;
    yield* writeRecords(name, payloads);
    yield "]";
  }
  yield "}";
}

/** Without a delta, the whole table is announced. */
function* writeChanges(table: ServedTable, delta: Delta | undefined): Generator<string> {
  const { announced, withdrawn } = delta
    ? sidesOf(delta)
    : { announced: payloadsOf(table.snapshot), withdrawn: noPayloads };
  yield JSON.stringify({ ...positionOf(table), reset: !delta }).slice(0, -1);
  yield* writeSide("announced", announced);
  yield* writeSide("withdrawn", withdrawn);
  yield "}";
}

const changeRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  app.addHook("preHandler", tagByTable(cache));

  app.get(
    "/api/v1/changes",
    { schema: getChanges },
    async ({ query: { session, serial } }, reply) => {
      checkPosition({ session, serial });
      const table = servedTable(cache);
      const delta = session === positionOf(table).session ? deltaSince(table, serial!) : undefined;
      const write = (): Iterable<string> => inChunks(writeChanges(table, delta));
      const chunks = delta ? write() : await throughGate(reply, "export", write);
      return sendChunks(reply, "application/json", chunks);
    },
  );
};

export default changeRoutes;
