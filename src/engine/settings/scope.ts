/** What a cache validates, as far as SIGHUP can change it. */
import { hash } from "node:crypto";
import { InputError } from "../../base/errors.js";
import type { Access, PartnerAccess } from "../../fetch/fetcher.js";
import { authoritiesFromEnvironment, readAuthorities } from "../../fetch/http/authorities.js";
import { noProxies, readProxies } from "../../fetch/http/proxies.js";
import { limits } from "../../limits.js";
import type { NamedTal } from "../../validation/anchor.js";
import { isInUse } from "../collect/vrp-policy.js";
import type { Partner, ScopeOptions } from "./options.js";
import { loadPartnerTals } from "./partners.js";
import type { EngineSettings } from "./settings.js";
import { loadSkippedHosts } from "./skipped-hosts.js";
import { loadTals } from "./tals.js";

export interface Scope {
  /** With the partners'. */
  tals: readonly NamedTal[];
  partners: PartnerAccess;
  skippedHosts: readonly string[];
}

/** A replica of a file has not read the environment itself. */
function accessFor(
  { httpsCa = [], allowPrivateHosts = false }: Partner,
  usesNetwork: boolean,
): Access {
  const fromEnvironment = usesNetwork ? authoritiesFromEnvironment() : [];
  return {
    extraCa: [...httpsCa.flatMap(readAuthorities), ...fromEnvironment],
    allowPrivateHosts,
    proxies: usesNetwork ? readProxies(process.env) : noProxies,
  };
}

export function loadScope(
  options: ScopeOptions,
  { upstream, mirror }: Pick<EngineSettings, "upstream" | "mirror">,
  warn: (message: string) => void,
): Scope {
  const { partners = [] } = options;
  const isReplica = upstream !== undefined;
  const own = isReplica ? [] : loadTals(options.tals, options, warn);
  if (!isReplica && own.length + partners.length === 0)
    throw new InputError("--exclude-tal leaves no trust anchor");
  const theirs = loadPartnerTals(partners, own);
  return {
    tals: [...own, ...theirs],
    partners: new Map(
      theirs.map(({ name }, i) => [name, accessFor(partners[i]!, mirror === undefined)]),
    ),
    skippedHosts: isReplica ? [] : loadSkippedHosts(options),
  };
}

/** Empty if it has none. */
export function constraintsDigest({ constraints }: NamedTal): string {
  return constraints ? hash("sha256", JSON.stringify([constraints.allow, constraints.deny])) : "";
}

/**
 * A digest of all settings that decide what is valid. Those not in use are left out, so that a
 * digest which an earlier release stored still matches.
 */
export function settingsDigest(
  { upstream, fcOids, vrpPolicy, maxObjectSize }: EngineSettings,
  { tals, skippedHosts }: Scope,
): string {
  const anchors = tals
    .map((tal) => [tal.name, tal.key, constraintsDigest(tal)].filter(Boolean))
    .sort();
  const filters = [
    ...skippedHosts,
    ...(isInUse(vrpPolicy) ? [vrpPolicy] : []),
    ...(maxObjectSize === limits.objectBytes ? [] : [maxObjectSize]),
  ];
  return hash("sha256", JSON.stringify([upstream, fcOids, anchors, ...filters]), "hex");
}
