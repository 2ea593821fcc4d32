/**
 * Pathlet as a library; docs/library.md has examples. Importing this loads neither SQLite nor
 * Fastify. `openCache` loads SQLite when it is called, and nothing here loads Fastify.
 */
import type { Cache } from "./cache/cache.js";
import type { CacheOptions } from "./cache/options.js";

export { InputError, type InputErrorCode } from "./base/errors.js";
export type { AsPath, AsPathInput } from "./bgp/as-path.js";
export type { TableChange } from "./cache/change.js";
export type { Health } from "./cache/health.js";
export type { Absence } from "./history/absences.js";
export type { History } from "./history/history.js";
export { inspectObject } from "./objects/inspect.js";
export type { Delta } from "./payloads/delta.js";
export { readVrps, type VrpRecord } from "./payloads/kinds/vrps.js";
export type { Snapshot } from "./payloads/snapshot.js";
export type { Intent } from "./resources/intent.js";
export { RtrClient, type RtrClientOptions, type RtrUpdate } from "./rtr/client.js";
export type {
  HistoryEvent,
  HistoryPage,
  HistoryQuery,
  HistorySummary,
} from "./store/history/query.js";
export {
  type DecodedFcAttribute,
  type DecodedUpdate,
  decodeFcAttribute,
  decodeUpdate,
} from "./verify/decode.js";
export { snapshotFromExport } from "./verify/from-export.js";
export { verifyRoute, verifyUpdate } from "./verify/index.js";
export type { RouteRequest, UpdateRequest } from "./verify/request.js";
export type { Role } from "./verify/route.js";
export {
  type OriginateRequest,
  originateRoute,
  type PropagateRequest,
  propagateRoute,
  type SignedRoute,
} from "./verify/sign.js";
export {
  type DumpRoute,
  deriveIntents,
  type PlainPayloads,
  readRoutes,
  snapshotFromPayloads,
  suggestDrafts,
} from "./verify/study.js";
export type { Suggestion } from "./verify/suggest/index.js";
export type {
  AspaVerdict,
  BgpsecVerdict,
  FcbgpVerdict,
  IntentsVerdict,
  OriginVerdict,
  RouteVerdict,
} from "./verify/verdicts.js";
export type { Cache, CacheOptions };

/**
 * Opens a validating cache on a data directory. It fetches nothing until `refresh` or `start`.
 * @throws InputError for a bad TAL or SLURM file, or a directory that is locked or unwritable.
 */
export async function openCache(options: CacheOptions): Promise<Cache> {
  return (await import("./cache/cache.js")).Cache.open(options);
}
