/**
 * Every setting, once. `dataDir` here is the flag `--data-dir`, the variable `PATHLET_DATA_DIR`
 * and the key `data-dir`. It is a plain table, since a schema library would cost every command a
 * quarter of a second to load.
 */
import { isDeepStrictEqual } from "node:util";
import { FC_ATTRIBUTE_TYPE, revisions } from "../../bgp/fc-attribute.js";
import { limits } from "../../limits.js";
import { DEFAULT_FC_PDU_TYPE, defaultTimers, timerRanges } from "../../rtr/pdu.js";
import { defaultDataDir } from "../data-dir.js";
import type { Kind } from "./kinds.js";
import * as kinds from "./kinds.js";
import { type TableSettings, tableNames } from "./tables.js";

interface Setting<Value> {
  kind: Kind<unknown>;
  help: string;
  fallback: Value;
  repeatable: boolean;
  /** The word `none` gives an empty list. */
  offable?: boolean;
}

function optional<T>(kind: Kind<T>, help: string): Setting<T | undefined> {
  return { kind, help, fallback: undefined, repeatable: false };
}

function one<T>(kind: Kind<T>, help: string, fallback: NoInfer<T>): Setting<T> {
  return { kind, help, fallback, repeatable: false };
}

function many<T>(kind: Kind<T>, help: string): Setting<readonly T[]> {
  return { kind, help, fallback: [], repeatable: true };
}

function listeners<T>(kind: Kind<T>, help: string, port: number): Setting<readonly T[]> {
  return { ...many(kind, help), fallback: [kind.read(`127.0.0.1:${port}`, "")], offable: true };
}

const file = kinds.path("FILE");
const seconds = (least: number, most: number): Kind<number> =>
  kinds.integer("SECONDS", least, most);
const day = 86_400;

const source = {
  tal: many(kinds.path("FILE|DIR"), "trust anchor locators, in place of the five built in"),
  extraTal: many(kinds.path("FILE|DIR"), "trust anchor locators to use as well"),
  excludeTal: many(kinds.word("NAME"), "a built-in trust anchor to leave out; see `pathlet tals`"),
  constraints: optional(kinds.path("DIR"), "NAME.constraints files: what each may speak for"),
  dataDir: one(kinds.path("DIR"), "where the database lives", defaultDataDir()),
  mirror: optional(kinds.path("DIR"), "use no network: read rsync://HOST/PATH from DIR/HOST/PATH"),
  upstream: optional(kinds.fileOrUrl, "validate nothing: take payloads from another cache's JSON"),
  upstreamFallback: many(
    kinds.fileOrUrl,
    "the next upstream, for when that is old or does not answer",
  ),
  time: optional(kinds.time, "judge as at this ISO 8601 time"),
  slurm: many(kinds.path("FILE|DIR"), "local exceptions, in the format of RFC 8416"),
  exceptionsFile: optional(file, "one more such file, which `pathlet exceptions add` edits"),
  fcOid: many(kinds.oid, "content types accepted for FC objects, in place of the provisional one"),
  httpsCa: many(file, "further certificate authorities to trust for HTTPS, in PEM"),
  allowPrivateHosts: one(kinds.toggle, "fetch from loopback and private addresses too", false),
  sourceAddress: many(kinds.address, "the address to fetch from; one of each family"),
  skipHost: many(kinds.word("HOST"), "fetch nothing from this host, and do without its CAs"),
  skipList: optional(file, "more such hosts, one to a line"),
  unsafeVrps: one(
    kinds.choice("accept", "warn", "reject"),
    "what to do with VRPs that overlap the addresses of a failed CA",
    "accept",
  ),
  limitV4Len: optional(kinds.integer("BITS", 0, 32), "leave out VRPs for longer IPv4 prefixes"),
  limitV6Len: optional(kinds.integer("BITS", 0, 128), "and for longer IPv6 prefixes"),
  rsync: one(kinds.toggle, "fetch by RRDP only, never by rsync", true),
  fetchTimeout: one(seconds(1, day), "deadline for one repository", limits.fetchSeconds),
  fetchMinRate: one(
    kinds.integer("BYTES", 0, 1e9),
    "bytes a second that let a fetch run past it; 0 if only --fetch-timeout is given",
    limits.fetchMinRate,
  ),
  rsyncFallback: one(seconds(0, 30 * day), "how long RRDP must fail before rsync stands in", 3600),
  maxObjectSize: one(
    kinds.integer("BYTES", 100_000, 64_000_000),
    "reject larger objects",
    limits.objectBytes,
  ),
  reuse: one(kinds.toggle, "validate everything anew at each refresh", true),
  workers: optional(
    kinds.integer("N", 1, 64),
    "validation threads; by default one a core, up to 8",
  ),
};

const serving = {
  rtr: listeners(kinds.listener, "serve standard RTR; tls:// or ssh:// may go in front", 3323),
  rtrFc: listeners(kinds.listener, "serve RTR with intents, which stock routers refuse", 3324),
  http: listeners(
    kinds.httpListener,
    "serve the page, the API and the metrics; tls:// may go in front",
    8323,
  ),
  httpTlsCert: optional(file, "certificate chain for HTTP's tls:// listeners, in PEM"),
  httpTlsKey: optional(file, "its private key"),
  httpAllow: many(kinds.prefix, "answer HTTP to these addresses only"),
  httpUsers: optional(file, "ask for a password: an htpasswd file of bcrypt hashes"),
  httpCors: many(kinds.origin, "other sites whose pages may read the API"),
  compareWith: many(
    kinds.otherCache,
    "another cache's JSON, or rtr://HOST:PORT, that should agree with ours",
  ),
  refresh: one(seconds(1, day), "time between refreshes", 600),
};

const history = {
  historyDays: one(
    kinds.integer("DAYS", 0, 3650),
    "how long to keep what changed; 0 turns it off",
    limits.historyDays,
  ),
  watch: many(kinds.asOrPrefix, "your own ASes and prefixes, which get incidents and metrics"),
};

const incidents = {
  notify: many(kinds.webhookUrl, "post each incident there, as JSON"),
  incidentHold: one(seconds(0, day), "how long one must be over before it is resolved", 300),
  pageUrl: optional(kinds.pageUrl, "where people reach the page, for the link in a notice"),
};

function timer(name: keyof typeof defaultTimers, help: string): Setting<number> {
  return one(seconds(...timerRanges[name]), help, defaultTimers[name]);
}

const routers = {
  rtrAllow: many(kinds.prefix, "accept routers from these addresses only"),
  rtrRepeatWithdrawals: many(kinds.prefix, "routers here run BIRD 2, and keep old ASPAs otherwise"),
  rtrMaxConnections: one(kinds.integer("N", 1, 1_000_000), "most routers at a time", 1000),
  rtrRefresh: timer("refresh", "how often routers should poll"),
  rtrRetry: timer("retry", "how soon they should retry a failed poll"),
  rtrExpire: timer("expire", "how long they may keep data without a poll"),
  rtrMaxVersion: one(kinds.integer("N", 0, 2), "highest RTR version to speak", 2),
  fcPduType: one(kinds.integer("N", 12, 254), "type of the intents PDU", DEFAULT_FC_PDU_TYPE),
  rtrFarewell: one(
    kinds.choice("restart", "shutdown", "none"),
    "on stopping, tell version 2 routers to keep their data, to flush it, or nothing",
    "none",
  ),
  rtrTlsCert: optional(file, "certificate chain for tls:// listeners, in PEM"),
  rtrTlsKey: optional(file, "its private key"),
  rtrTlsClientCa: optional(file, "demand a client certificate from one of these authorities"),
  rtrSshHostKey: optional(file, "private host key for ssh:// listeners"),
  rtrSshAuthorizedKeys: optional(file, "the routers' public keys, one to a line"),
};

/** The settings of the live routes that SIGHUP reloads. */
const feeds = {
  bmpAllow: many(kinds.prefix, "accept BMP from these addresses only"),
  bmpMaxConnections: one(kinds.integer("N", 1, 10_000), "most BMP sessions at a time", 256),
  routes: many(file, "take routes from an MRT dump, a BMP stream or a route list"),
  maxRoutes: optional(
    kinds.integer("N", 1, limits.routes),
    "most live routes; by default what fits in half the memory",
  ),
  neighborRole: many(kinds.neighborRole, "what a neighbour is to us, such as 64500=customer"),
};

const liveRoutes = {
  bmp: { ...many(kinds.endpoint, "listen for routers' BMP sessions"), offable: true },
  ...feeds,
  risLive: optional(kinds.webSocketUrl, "take your networks' routes from RIPE RIS Live too"),
  localAs: optional(kinds.asn, "our AS, for --routes files and peers without a Peer Up"),
  routeServer: many(kinds.asn, "a transparent route server"),
  confederation: optional(kinds.asn, "our confederation's public AS"),
  member: many(kinds.asn, "a member of that confederation"),
  trustMembers: one(kinds.toggle, "skip the signatures of its members", false),
  revision: one(kinds.choice(...revisions), "of the FC path attribute", revisions[0]),
  fcAttributeType: one(kinds.integer("CODE", 1, 255), "its type code", FC_ATTRIBUTE_TYPE),
  exempt: many(kinds.asn, "an AS with a router key that need not sign"),
  leakPrevention: one(kinds.toggle, "hold a neighbour's OTC flag to its role", false),
};

const logging = {
  logLevel: optional(
    kinds.choice("debug", "info", "warn", "error"),
    "by default info, but warn for validate",
  ),
  logFormat: one(kinds.choice("auto", "text", "json"), "auto is text on a terminal", "auto"),
};

export const schema = {
  ...source,
  ...history,
  ...serving,
  ...routers,
  ...liveRoutes,
  ...incidents,
  ...logging,
};

export type SettingName = keyof typeof schema;
export type Settings = { [Name in SettingName]: (typeof schema)[Name]["fallback"] } & TableSettings;

/** Where each setting that is not at its default was given: a flag, a variable, or a file's line. */
export type GivenAt = Partial<Record<SettingName, string>>;

const namesIn = (group: Partial<typeof schema>): SettingName[] =>
  Object.keys(group) as SettingName[];

export const settingNames = namesIn(schema);
export const settingGroups = {
  Source: namesIn(source),
  History: namesIn(history),
  Serving: namesIn(serving),
  Routers: namesIn(routers),
  "Live routes": namesIn(liveRoutes),
  Incidents: namesIn(incidents),
  Logging: namesIn(logging),
};

export function defaultSettings(): Settings {
  return Object.fromEntries([
    ...settingNames.map((name) => [name, schema[name].fallback]),
    ...tableNames.map((name) => [name, []]),
  ]) as Settings;
}

/** TALs are reloaded only for the same source: a replica's empty list would mean the built-in five. */
export function sameSource(a: Settings, b: Settings): boolean {
  return a.upstream === b.upstream && a.mirror === b.mirror;
}

export function hasMonitor({ bmp, routes, risLive }: Settings): boolean {
  return bmp.length > 0 || routes.length > 0 || risLive !== undefined;
}

/** The settings that choose the trust anchors, and limit what is fetched and accepted under them. */
export const scopeSettings: SettingName[] = [
  "tal",
  "extraTal",
  "excludeTal",
  "constraints",
  "skipHost",
  "skipList",
];

/** The settings that differ, and that SIGHUP cannot take in. */
export function needingRestart(running: Settings, next: Settings): SettingName[] {
  const reloadable = (name: SettingName): boolean =>
    ["slurm", "exceptionsFile", "watch"].includes(name) ||
    /^http./.test(name) ||
    name in routers ||
    name in incidents ||
    (name in feeds && hasMonitor(running)) ||
    (scopeSettings.includes(name) && sameSource(running, next));
  return settingNames.filter(
    (name) => !reloadable(name) && !isDeepStrictEqual(running[name], next[name]),
  );
}

export function keyOf(name: SettingName): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function variableOf(name: SettingName): string {
  return `PATHLET_${keyOf(name).replaceAll("-", "_").toUpperCase()}`;
}

/** A value as it would be given: no items if it is unset, and one unless it is repeatable. */
export function writeSetting(name: SettingName, value: Settings[SettingName]): kinds.Scalar[] {
  const items: readonly unknown[] =
    value === undefined ? [] : Array.isArray(value) ? value : [value];
  return items.map((item) => schema[name].kind.write(item));
}
