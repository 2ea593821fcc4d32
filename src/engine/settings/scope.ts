/** What a cache validates, as far as SIGHUP can change it. */
import { hash } from "node:crypto";
import type { NamedTal } from "../../validation/anchor.js";
import { isInUse } from "../collect/vrp-policy.js";
import type { ScopeOptions } from "./options.js";
import type { EngineSettings } from "./settings.js";
import { loadSkippedHosts } from "./skipped-hosts.js";
import { loadTals } from "./tals.js";

export interface Scope {
  tals: readonly NamedTal[];
  skippedHosts: readonly string[];
}

export function loadScope(
  options: ScopeOptions,
  { upstream }: EngineSettings,
  warn: (message: string) => void,
): Scope {
  if (upstream !== undefined) return { tals: [], skippedHosts: [] };
  return { tals: loadTals(options.tals, options, warn), skippedHosts: loadSkippedHosts(options) };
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
  { upstream, fcOids, vrpPolicy }: EngineSettings,
  { tals, skippedHosts }: Scope,
): string {
  const anchors = tals
    .map((tal) => [tal.name, tal.key, constraintsDigest(tal)].filter(Boolean))
    .sort();
  const filters = [...skippedHosts, ...(isInUse(vrpPolicy) ? [vrpPolicy] : [])];
  return hash("sha256", JSON.stringify([upstream, fcOids, anchors, ...filters]), "hex");
}
