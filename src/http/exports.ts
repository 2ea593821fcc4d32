/** The whole table in one answer, at the paths where other caches' clients look for it. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import type { Static } from "typebox";
import type { Cache } from "../cache/cache.js";
import { type Chunk, type FormatName, formats } from "../payloads/formats/index.js";
import { kindNames } from "../payloads/kinds/index.js";
import { isNarrowing, type Selection, selectors } from "../payloads/selection.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { parseAsn } from "../resources/asn.js";
import { parsePrefix } from "../resources/prefix.js";
import { throughGate } from "./gate.js";
import { dateByTable } from "./last-modified.js";
import { exportSchema, type Selectors } from "./schemas/exports.js";
import { servedTable, tagByTable } from "./served-table.js";
import { SharedBody } from "./shared-body.js";
import { sendChunks } from "./stream.js";

const routes: Record<FormatName, { path: string; summary: string }> = {
  json: { path: "/rpki.json", summary: "Every payload, in rpki-client's JSON" },
  csv: { path: "/rpki.csv", summary: "The VRPs, in rpki-client's CSV" },
  "routinator-json": { path: "/json", summary: "The table in Routinator's JSON" },
  "routinator-csv": { path: "/csv", summary: "The VRPs, in Routinator's CSV" },
  bird: { path: "/rpki.bird", summary: "BIRD tables with ASPAs, as rpki-client writes them" },
  bird2: { path: "/rpki.bird2", summary: "BIRD 2 tables, as rpki-client writes them" },
  openbgpd: { path: "/rpki.openbgpd", summary: "OpenBGPD sets, as rpki-client writes them" },
  "routinator-bird2": { path: "/bird2", summary: "BIRD 2 routes, as Routinator writes them" },
  "routinator-openbgpd": {
    path: "/openbgpd",
    summary: "An OpenBGPD roa-set, as Routinator writes it",
  },
  ccr: {
    path: "/rpki.ccr",
    summary: "The Canonical Cache Representation, before local exceptions",
  },
  jsonext: { path: "/jsonext", summary: "Routinator's JSON with the objects behind each payload" },
  summary: { path: "/summary", summary: "Counts by trust anchor, as Routinator writes them" },
  slurm: { path: "/slurm", summary: "The table as SLURM assertions" },
  "bird-intents": { path: "/bird-intents", summary: "The intents, as a BIRD 2 filter function" },
};

const replicaFeeds: FormatName[] = ["json", "routinator-json"];

/** As in Routinator, an unknown word in `include` or `exclude` is passed over. */
function selectionOf(query: Static<typeof Selectors>): Selection {
  const words = (lists: readonly string[] = []): string[] =>
    lists.flatMap((list) => list.split(","));
  const given = (kind: "asn" | "prefix"): string[] => [
    ...(query[`select-${kind}`] ?? []),
    ...(query[`filter-${kind}`] ?? []),
  ];
  return {
    asns: given("asn").map(parseAsn),
    prefixes: given("prefix").map(parsePrefix),
    moreSpecifics: words(query.include).includes("more-specifics"),
    exclude: new Set(
      kindNames.filter((name) => words(query.exclude).includes(selectors[name].word)),
    ),
  };
}

const exportRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  app.addHook("preHandler", dateByTable(app, cache));
  app.addHook("preHandler", tagByTable(cache));

  for (const name of Object.keys(routes) as FormatName[]) {
    const [{ path, summary }, format] = [routes[name], formats[name]];
    const bodies = new WeakMap<Snapshot, Promise<SharedBody>>();
    app.get(
      path,
      { schema: exportSchema(name, summary, format.contentType) },
      async ({ query, method }, reply) => {
        const [{ snapshot }, selection] = [servedTable(cache), selectionOf(query)];
        const write = (): Promise<Iterable<Chunk>> =>
          cache.exports.write(name, snapshot, selection);
        if (!replicaFeeds.includes(name) || isNarrowing(selection) || method === "HEAD")
          return sendChunks(reply, format.contentType, await throughGate(reply, "export", write));
        // One body serves any number of replicas, so they need not wait at the gate.
        const body = bodies.get(snapshot) ?? write().then((chunks) => new SharedBody(chunks));
        bodies.set(snapshot, body);
        // One failure must not be every later client's answer.
        body.then(({ written }) => written).catch(() => bodies.delete(snapshot));
        return (await body).send(reply, format.contentType);
      },
    );
  }
};

export default exportRoutes;
