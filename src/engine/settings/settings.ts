/** A cache's options, checked and with their defaults filled in: plain data for its engine thread. */
import { existsSync, statSync } from "node:fs";
import { isIP } from "node:net";
import { InputError } from "../../base/errors.js";
import { authoritiesFromEnvironment, readAuthorities } from "../../fetch/http/authorities.js";
import { noProxies, type Proxies, readProxies } from "../../fetch/http/proxies.js";
import { limits } from "../../limits.js";
import { FC_CONTENT_TYPE } from "../../objects/fc.js";
import { readMachine, type Sizes, sizesFor } from "./machine.js";
import type { EngineOptions, VrpPolicy } from "./options.js";

export interface EngineSettings extends Sizes {
  dataDir: string;
  mirror: string | undefined;
  upstream: string | undefined;
  upstreamFallbacks: readonly string[];
  time: number | undefined;
  fcOids: readonly string[];
  extraCa: readonly string[];
  allowPrivateHosts: boolean;
  sourceAddresses: readonly string[];
  vrpPolicy: VrpPolicy;
  maxObjectSize: number;
  reuse: boolean;
  rsync: boolean;
  fetchTimeout: number;
  fetchMinRate: number;
  rsyncFallback: number;
  proxies: Proxies;
  memoryBytes: number;
}

function checkSourceAddresses(addresses: readonly string[]): readonly string[] {
  const families = addresses.map((address) => isIP(address));
  if (!families.includes(0) && new Set(families).size === families.length) return addresses;
  throw new InputError("--source-address takes an IPv4 address, an IPv6 address, or one of each");
}

/** A replica that took these in silence would serve what the operator believes to be filtered. */
const needValidation = [
  "extraTals",
  "excludeTals",
  "constraints",
  "skipHosts",
  "skipList",
  "unsafeVrps",
  "limitV4Len",
  "limitV6Len",
] as const;

function checkReplicaOptions(options: EngineOptions): void {
  const isGiven = (value: unknown): boolean =>
    Array.isArray(value) ? value.length > 0 : value !== undefined && value !== "accept";
  const given = needValidation.find((name) => isGiven(options[name]));
  if (given) throw new InputError(`--upstream validates nothing, so it cannot go with ${given}`);
}

export function engineSettings(options: EngineOptions): EngineSettings {
  const { dataDir, mirror, upstream, upstreamFallbacks = [], time } = options;
  if (upstream === undefined && upstreamFallbacks.length > 0)
    throw new InputError("--upstream-fallback has no effect without --upstream");
  const urls = [upstream ?? "", ...upstreamFallbacks].filter((it) => /^https?:/i.test(it));
  if (upstream !== undefined && (mirror !== undefined || options.tals?.length)) {
    throw new InputError("--upstream takes the place of --tal and --mirror; give one or the other");
  }
  if (!urls.every((it) => URL.canParse(it))) {
    throw new InputError("--upstream is not a well-formed URL");
  }
  if (upstream !== undefined) checkReplicaOptions(options);
  if (mirror !== undefined && !(existsSync(mirror) && statSync(mirror).isDirectory())) {
    throw new InputError(`the mirror ${mirror} is not a directory`);
  }
  const usesNetwork = upstream === undefined ? mirror === undefined : urls.length > 0;
  const extraCa = (options.httpsCa ?? []).flatMap(readAuthorities);
  const machine = readMachine();
  const sizes = sizesFor(machine);
  return {
    dataDir,
    mirror,
    upstream,
    upstreamFallbacks,
    time,
    fcOids: options.fcOids?.length ? [...options.fcOids].sort() : [FC_CONTENT_TYPE],
    extraCa: usesNetwork ? [...new Set([...extraCa, ...authoritiesFromEnvironment()])] : extraCa,
    proxies: usesNetwork ? readProxies(process.env) : noProxies,
    allowPrivateHosts: options.allowPrivateHosts ?? false,
    sourceAddresses: checkSourceAddresses(options.sourceAddresses ?? []),
    vrpPolicy: {
      unsafeVrps: options.unsafeVrps ?? "accept",
      longest: { 4: options.limitV4Len ?? 32, 6: options.limitV6Len ?? 128 },
    },
    maxObjectSize: options.maxObjectSize ?? limits.objectBytes,
    reuse: options.reuse ?? true,
    rsync: options.rsync ?? true,
    fetchTimeout: options.fetchTimeout ?? limits.fetchSeconds,
    fetchMinRate:
      options.fetchMinRate ?? (options.fetchTimeout === undefined ? limits.fetchMinRate : 0),
    rsyncFallback: options.rsyncFallback ?? 3600,
    ...sizes,
    workers: options.workers ?? sizes.workers,
    memoryBytes: machine.memoryBytes,
  };
}
