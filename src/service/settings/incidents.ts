/** From settings to the networks and channels, and the rules that hold between those. */

import { basename } from "node:path";
import { InputError } from "../../base/errors.js";
import { readTextFile } from "../../base/text.js";
import { authoritiesFromEnvironment, readAuthorities } from "../../fetch/http/authorities.js";
import type { Channel } from "../../incidents/delivery/channel.js";
import type { IncidentSettings } from "../../incidents/desk.js";
import type { Network } from "../../incidents/network.js";
import { resourcesOf } from "../../incidents/words.js";
import { RIS_LIVE } from "../../monitor/reports.js";
import { parseAsn } from "../../resources/asn.js";
import type { Settings } from "./schema.js";

export function networksOf({ watch, networks }: Settings): Network[] {
  const isAs = (resource: string): boolean => resource.startsWith("AS");
  const [asns, prefixes] = [watch.filter(isAs).map(parseAsn), watch.filter((it) => !isAs(it))];
  return [...(watch.length > 0 ? [{ name: "watch", asns, prefixes }] : []), ...networks];
}

/** Each costs a search of the table at every change, and gets metrics of its own. */
const RESOURCES_COUNTED = 100;

export function countedResources({ watch, networks }: Settings): string[] {
  return [...new Set([...watch, ...networks.flatMap(resourcesOf).slice(0, RESOURCES_COUNTED)])];
}

export function channelsOf({ notify, channels }: Settings): Channel[] {
  const given = notify.map((url, i): Channel => {
    const name = i === 0 ? "notify" : `notify-${i + 1}`;
    return { name, receiver: { type: "webhook", url, format: "json" }, minSeverity: "warning" };
  });
  return [...given, ...channels];
}

export function checkNames(settings: Settings): void {
  const [networks, channels] = [networksOf(settings), channelsOf(settings)];
  for (const [what, list] of [
    ["networks", networks],
    ["channels", channels],
  ] as const) {
    const names = new Set<string>();
    for (const { name } of list) {
      if (names.has(name)) throw new InputError(`two ${what} have the name "${name}"`);
      names.add(name);
    }
  }
  for (const { name, notify } of networks) {
    const unknown = notify?.find((it) => !channels.some((channel) => channel.name === it));
    if (unknown !== undefined)
      throw new InputError(
        `the network "${name}" notifies "${unknown}", but no [[notify]] has that name`,
      );
  }
  if (settings.risLive && networks.length === 0)
    throw new InputError("ris-live asks only for your own networks; give --watch or a [[network]]");
}

function withSecret(channel: Channel): Channel {
  if (channel.secretFile === undefined) return channel;
  const secret = readTextFile(channel.secretFile).trim();
  if (secret === "") throw new InputError(`${channel.secretFile} holds no secret`);
  return { ...channel, secret };
}

export function extraAuthorities({ httpsCa }: Settings): string[] {
  return [...httpsCa.flatMap(readAuthorities), ...authoritiesFromEnvironment()];
}

/** Reads the files that they name. `ownUrl` is where the page is served, if the settings do not say. */
export function incidentSettings(settings: Settings, ownUrl?: string): IncidentSettings {
  const { bmp, bmpAllow, routes, risLive } = settings;
  return {
    networks: networksOf(settings),
    channels: channelsOf(settings).map(withSecret),
    holdSeconds: settings.incidentHold,
    pageUrl: (settings.pageUrl ?? ownUrl)?.replace(/\/+$/, ""),
    feeds: {
      bmpAllow: bmp.length > 0 ? bmpAllow : undefined,
      others: [...routes.map((path) => basename(path)), ...(risLive ? [RIS_LIVE] : [])],
    },
    extraCa: extraAuthorities(settings),
  };
}
