/** From settings to what the monitor takes. */
import { readMachine } from "../../engine/settings/machine.js";
import { limits } from "../../limits.js";
import type { MonitorSettings } from "../../monitor/settings.js";
import { parseSession } from "../../verify/request.js";
import { extraAuthorities } from "./incidents.js";
import type { Settings } from "./schema.js";

/** Of the machine's memory, or the container's. */
const SHARE_FOR_ROUTES = 0.5;

export function monitorSettings(settings: Settings): MonitorSettings {
  const { confederation: id, member: members, trustMembers } = settings;
  const session = parseSession({
    localAs: settings.localAs,
    confederation: id === undefined ? undefined : { id, members, trustMembers },
    routeServers: settings.routeServer,
    exemptASes: settings.exempt,
    leakPrevention: settings.leakPrevention,
    revision: settings.revision,
    fcAttributeType: settings.fcAttributeType,
  });
  const { risLive: url, historyDays: days, dataDir } = settings;
  const fitting = Math.floor((readMachine().memoryBytes * SHARE_FOR_ROUTES) / limits.routeBytes);
  return {
    policy: { session, roles: new Map(settings.neighborRole) },
    allow: settings.bmpAllow,
    maxConnections: settings.bmpMaxConnections,
    maxRoutes: settings.maxRoutes ?? Math.min(fitting, limits.routes),
    files: settings.routes,
    risLive: url === undefined ? undefined : { url, extraCa: extraAuthorities(settings) },
    history: days > 0 ? { dataDir, days, bytes: limits.routeHistoryBytes } : undefined,
  };
}
