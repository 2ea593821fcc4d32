import { expectType, readOptions, type Shape } from "../base/arguments.js";
import type { Logger } from "../base/log.js";
import type { Progress } from "../engine/reports.js";
import type { EngineOptions, Partner } from "../engine/settings/options.js";

export interface CacheOptions extends EngineOptions {
  /** Files with local exceptions, or directories of them. */
  slurm?: readonly string[];
  /** One more, which need not exist, and whose edits are noticed within a second. */
  exceptionsFile?: string;
  /** For how many days events are kept; by default 30. With 0 there is no history. */
  historyDays?: number;
  /** Roughly the most disk that the history may take; by default 1 GB. */
  historyBytes?: number;
  /** For one refresh and no routers: the stored table gives no serial of its own before that refresh. */
  once?: boolean;
  logger?: Logger;
  /** Called several times a second during a refresh. */
  onProgress?: (progress: Progress) => void;
}

const shape: Shape<CacheOptions> = {
  dataDir: "text",
  mirror: "text",
  upstream: "text",
  tals: "a list of text",
  extraTals: "a list of text",
  excludeTals: "a list of text",
  constraints: "text",
  partners: "a list",
  skipHosts: "a list of text",
  skipList: "text",
  slurm: "a list of text",
  exceptionsFile: "text",
  upstreamFallbacks: "a list of text",
  time: "a number",
  fcOids: "a list of text",
  httpsCa: "a list of text",
  allowPrivateHosts: "true or false",
  sourceAddresses: "a list of text",
  unsafeVrps: "text",
  limitV4Len: "a number",
  limitV6Len: "a number",
  rsync: "true or false",
  fetchTimeout: "a number",
  fetchMinRate: "a number",
  rsyncFallback: "a number",
  maxObjectSize: "a number",
  reuse: "true or false",
  workers: "a number",
  historyDays: "a number",
  historyBytes: "a number",
  once: "true or false",
  logger: "an object",
  onProgress: "a function",
};

const partnerShape: Shape<Partner> = {
  tal: "text",
  resources: "a list of text",
  httpsCa: "a list of text",
  allowPrivateHosts: "true or false",
};

export function readCacheOptions(given: CacheOptions): CacheOptions {
  const options = readOptions(given, shape, ["dataDir"]);
  if (options.logger)
    for (const level of ["debug", "info", "warn", "error"] as const)
      expectType(`logger.${level}`, options.logger[level], "a function");
  const partners = options.partners?.map((it) =>
    readOptions(it, partnerShape, ["tal", "resources"]),
  );
  return { ...options, partners };
}
