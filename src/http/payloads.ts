/** Looking up and searching the table. */
import type { FastifyPluginAsyncTypebox } from "@fastify/type-provider-typebox";
import { readCursor } from "../base/cursors.js";
import type { Cache } from "../cache/cache.js";
import { describeAbsence } from "../history/words.js";
import { commitmentAsJson } from "../payloads/kinds/commitments.js";
import { kinds } from "../payloads/kinds/index.js";
import {
  allRouterKeys,
  compareRouterKeys,
  type RouterKey,
  routerKeyId,
} from "../payloads/kinds/router-keys.js";
import { vrpRecord } from "../payloads/kinds/vrps.js";
import { countFound, searchVrps, type VrpQuery } from "../payloads/vrp-search.js";
import { includesAsn, parseAsn } from "../resources/asn.js";
import type { Intent } from "../resources/intent.js";
import { formatPrefix, parsePrefix } from "../resources/prefix.js";
import { notFound } from "./errors.js";
import { pageOf } from "./paging.js";
import { optionalAsn, optionalPrefix } from "./query.js";
import * as schemas from "./schemas/payloads.js";
import { absencesIn, snapshotAt, tagByTable } from "./served-table.js";

function holds(list: readonly number[], asn: number | undefined): boolean {
  return asn === undefined || includesAsn(list, asn);
}

function pageByAsn<T extends { asn: number }>(
  records: ReadonlyMap<number, T>,
  query: { asn?: string; cursor?: string; limit?: number },
  wanted: (record: T) => boolean,
): { items: T[]; total: number; nextCursor: string | null } {
  const asn = optionalAsn(query.asn);
  const after = readCursor(query.cursor, (last) => parseAsn(last)) ?? -1;
  const matches = [...records.values()].filter(
    (record) => (asn ?? record.asn) === record.asn && wanted(record),
  );
  const rest = matches.filter((record) => record.asn > after);
  return { ...pageOf(rest, query.limit!, (record) => String(record.asn)), total: matches.length };
}

const payloadRoutes: FastifyPluginAsyncTypebox<{ cache: Cache }> = async (app, { cache }) => {
  app.addHook("preHandler", tagByTable(cache));

  app.get(
    "/api/v1/intents/:asn",
    { schema: schemas.getIntents },
    async ({ params, query: { at } }, reply) => {
      const asn = parseAsn(params.asn);
      const snapshot = await snapshotAt(cache, at, reply);
      const commitment = snapshot.commitments.get(asn);
      if (commitment) return commitmentAsJson(commitment);
      const absences = await absencesIn(
        cache,
        { asns: [asn] },
        at === undefined ? undefined : { snapshot, at },
      );
      const absence = absences.find(({ type }) => type === kinds.commitments.type);
      throw notFound(
        `AS${asn} has no valid FC object${absence ? `: the ${describeAbsence(absence)}` : ""}`,
      );
    },
  );

  app.get("/api/v1/intents", { schema: schemas.searchIntents }, async ({ query }, reply) => {
    const [previous, nexthop, origin] = [query.previous, query.nexthop, query.origin].map(
      optionalAsn,
    );
    const matches = (intent: Intent): boolean =>
      holds(intent.previousASes, previous) &&
      holds(intent.nexthopASes, nexthop) &&
      (intent.originASes.length === 0 || holds(intent.originASes, origin));
    const { commitments } = await snapshotAt(cache, query.at, reply);
    const { items, ...extent } = pageByAsn(commitments, query, (it) => it.intents.some(matches));
    return { commitments: items.map(commitmentAsJson), ...extent };
  });

  app.get("/api/v1/aspas", { schema: schemas.searchAspas }, async ({ query }, reply) => {
    const provider = optionalAsn(query.provider);
    const { aspas } = await snapshotAt(cache, query.at, reply);
    const { items, ...extent } = pageByAsn(aspas, query, (it) => holds(it.providers, provider));
    return { aspas: [...kinds.aspas.toJson(items)], ...extent };
  });

  app.get("/api/v1/router-keys", { schema: schemas.searchRouterKeys }, async ({ query }, reply) => {
    const [asn, ski] = [optionalAsn(query.asn), query.ski?.toUpperCase()];
    const after = readCursor(query.cursor, (asn, ski, pubkey): RouterKey => {
      return { asn: parseAsn(asn), ski, pubkey, ta: "", expires: 0, sources: [] };
    });
    const { routerKeys } = await snapshotAt(cache, query.at, reply);
    const keys = (
      asn === undefined ? allRouterKeys(routerKeys) : (routerKeys.get(asn) ?? [])
    ).filter((key) => (ski ?? key.ski) === key.ski);
    const { items, nextCursor } = pageOf(
      keys.filter((key) => !after || compareRouterKeys(key, after) > 0),
      query.limit!,
      routerKeyId,
    );
    return { routerKeys: [...kinds.routerKeys.toJson(items)], total: keys.length, nextCursor };
  });

  app.get("/api/v1/vrps", { schema: schemas.searchVrps }, async ({ query }, reply) => {
    const snapshot = await snapshotAt(cache, query.at, reply);
    const search: VrpQuery = {
      asn: optionalAsn(query.asn),
      ta: query.ta,
      prefix: optionalPrefix(query.prefix),
      match: query.match!,
      after: readCursor(query.cursor, (prefix, maxLength, asn) => {
        return {
          prefix: parsePrefix(prefix),
          maxLength: Number(maxLength) & 255,
          asn: parseAsn(asn),
        };
      }),
    };
    const { items, nextCursor } = pageOf(searchVrps(snapshot.vrps, search), query.limit!, (vrp) => {
      return `${formatPrefix(vrp.prefix)} ${vrp.maxLength} ${vrp.asn}`;
    });
    return { vrps: items.map(vrpRecord), total: countFound(snapshot.vrps, search), nextCursor };
  });
};

export default payloadRoutes;
