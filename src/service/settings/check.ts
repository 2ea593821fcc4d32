/** The rules that hold between settings. */

import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../base/errors.js";
import {
  defaultSettings,
  type GivenAt,
  keyOf,
  type SettingName,
  type Settings,
  scopeSettings,
} from "./schema.js";

const needs = {
  tls: ["rtrTlsCert", "rtrTlsKey"],
  ssh: ["rtrSshHostKey", "rtrSshAuthorizedKeys"],
} as const;

const needValidation: SettingName[] = [
  "mirror",
  ...scopeSettings,
  "unsafeVrps",
  "limitV4Len",
  "limitV6Len",
];

export function checkSettings(settings: Settings, givenAt: GivenAt): void {
  const named = (name: SettingName): string => {
    const place = givenAt[name] ?? "default";
    return place.startsWith("--") ? place : `${keyOf(name)} (${place})`;
  };

  const defaults = defaultSettings();
  const other = needValidation.find((name) => !isDeepStrictEqual(settings[name], defaults[name]));
  if (settings.upstream && other)
    throw new InputError(
      `${named("upstream")} validates nothing, so it cannot go with ${named(other)}`,
    );
  const httpTls = settings.http.some(({ transport }) => transport === "tls");
  for (const name of ["httpTlsCert", "httpTlsKey"] as const) {
    if (httpTls && !settings[name])
      throw new InputError(`${named("http")} has a tls:// listener, which needs ${keyOf(name)}`);
    if (!httpTls && settings[name])
      throw new InputError(`${named(name)} has no effect without a tls:// listener for HTTP`);
  }
  for (const timer of ["rtrRefresh", "rtrRetry"] as const) {
    if (settings.rtrExpire > settings[timer]) continue;
    throw new InputError(
      `${named("rtrExpire")} is ${settings.rtrExpire} s, and must be longer than ${named(timer)}, ` +
        `which is ${settings[timer]} s (RFC 8210 section 6)`,
    );
  }
  const { confederation, member, trustMembers } = settings;
  if (confederation === undefined ? member.length > 0 || trustMembers : member.length === 0)
    throw new InputError("a confederation needs both the settings confederation and member");
  const roles = new Map(settings.neighborRole);
  const [twice] = settings.neighborRole.find(([asn, role]) => roles.get(asn) !== role) ?? [];
  if (twice !== undefined)
    throw new InputError(`${named("neighborRole")} gives AS${twice} two roles`);
  // Otherwise the operator would believe that routers must identify themselves.
  const transports = [...settings.rtr, ...settings.rtrFc].map((it) => it.transport);
  for (const [name, transport] of [
    ["rtrTlsClientCa", "tls"],
    ["rtrSshAuthorizedKeys", "ssh"],
  ] as const) {
    if (!settings[name] || transports.includes(transport)) continue;
    throw new InputError(`${named(name)} has no effect without a ${transport}:// listener`);
  }
  for (const name of ["rtr", "rtrFc"] as const) {
    for (const { transport } of settings[name]) {
      const missing = transport === "tcp" ? [] : needs[transport].filter((it) => !settings[it]);
      if (missing.length === 0) continue;
      const list = missing.map(keyOf).join(" and ");
      throw new InputError(`${named(name)} has a ${transport}:// listener, which needs ${list}`);
    }
  }
}
