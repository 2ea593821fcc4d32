/** Our settings from a configuration file of Routinator, which is TOML, or of FORT, which is JSON. */
import { isIP } from "node:net";
import { dirname, resolve } from "node:path";
import { InputError } from "../../base/errors.js";
import { formatEndpoint } from "../../base/sockets.js";
import { readTextFile } from "../../base/text.js";
import { readTomlFile } from "../../base/toml.js";
import { asObject, JsonDocument } from "../../payloads/json-document.js";
import { checkSettings } from "./check.js";
import { foreignFlags } from "./foreign.js";
import {
  defaultSettings,
  keyOf,
  type SettingName,
  type Settings,
  schema,
  settingNames,
} from "./schema.js";

type Theirs = ReadonlyMap<string, unknown>;
/** Our settings, as text; or why there is no match. */
type Match = Partial<Record<SettingName, string[]>> | string;
type Rules = Record<string, (texts: string[], all: Theirs) => Match>;

export interface Converted {
  program: string;
  settings: Partial<Settings>;
  /** A sentence for each key that has no match. */
  unmatched: string[];
}

const registries = ["afrinic", "apnic", "arin", "lacnic", "ripe"];
const textsOf = (value: unknown): string[] => [value ?? []].flat().map(String);
const OWN_DIRECTORY = "Pathlet fetches afresh, into a data-dir of its own";

function flag([text]: string[]): boolean {
  if (text !== "true" && text !== "false")
    throw new InputError(`"${text}" is neither true nor false`);
  return text === "true";
}

const levels: Record<string, string> = { warning: "warn", off: "error", trace: "debug" };
const logLevel = ([level = ""]: string[]): Match => ({
  logLevel: [levels[level.toLowerCase()] ?? level],
});

const routinator: Rules = {
  "repository-dir": () => OWN_DIRECTORY,
  "no-rir-tals": (texts, all) => ({
    excludeTal: flag(texts)
      ? registries.filter((it) => !textsOf(all.get("tals")).includes(it))
      : [],
  }),
  tals: (names) =>
    names.every((it) => registries.includes(it))
      ? {}
      : "only the five registries' are built in; give the others as extra-tal",
  "disable-rsync": (texts) => ({ rsync: [String(!flag(texts))] }),
  "rtr-tls-listen": (texts) => ({ rtr: texts.map((it) => `tls://${it}`) }),
  "http-tls-listen": (texts) => ({ http: texts.map((it) => `tls://${it}`) }),
  "rsync-timeout": () => "fetch-timeout holds for rsync too",
  "log-level": logLevel,
};

function fortListeners(_texts: string[], all: Theirs): Match {
  const listeners = textsOf(all.get("server.address") ?? "::").map((text) => {
    const [host = "", port = all.get("server.port") ?? 323] = text.split("#");
    return isIP(host) ? formatEndpoint(host, Number(port)) : `${host}:${port}`;
  });
  return { rtr: listeners };
}

const fort: Rules = {
  "local-repository": (_texts, all) => (all.get("work-offline") === true ? {} : OWN_DIRECTORY),
  "work-offline": (texts, all) =>
    flag(texts) ? { mirror: textsOf(all.get("local-repository")) } : {},
  "server.address": fortListeners,
  "server.port": () => ({}),
  "server.max-rtr-version": (rtrMaxVersion) => ({ rtrMaxVersion }),
  "prometheus.port": ([port]) => ({ http: [`127.0.0.1:${port}`] }),
  "rsync.enabled": (rsync) => ({ rsync }),
  "http.max-file-size": () => "max-object-size limits one object, and not a snapshot",
  "http.ca-path": () => "https-ca takes files, and no directory",
  "log.level": logLevel,
};

/** FORT's groups are objects, and its names have dots. */
function flattened(object: object, path = ""): [string, unknown][] {
  return Object.entries(object).flatMap(([key, value]: [string, unknown]) =>
    typeof value === "object" && value !== null && !Array.isArray(value)
      ? flattened(value, `${path}${key}.`)
      : [[path + key, value] as [string, unknown]],
  );
}

function readTheirs(path: string): { program: string; rules: Rules; theirs: Theirs } {
  const text = readTextFile(path);
  if (!/^\s*\{/.test(text)) {
    const theirs = new Map(Object.entries(readTomlFile(path).plain()));
    return { program: "Routinator", rules: routinator, theirs };
  }
  const document = new JsonDocument(path, text);
  const entries = flattened(document.read(asObject)).filter(([, value]) => value !== null);
  document.refuseRepeatedMembers();
  // FORT listens on all addresses unless it is told otherwise.
  return { program: "FORT", rules: fort, theirs: new Map([["server.address", "::"], ...entries]) };
}

/** For a key that has the name of one of ours, or for which the hints name one. */
function plainMatch(program: string, key: string, texts: string[]): Match {
  const hints = foreignFlags[program]!;
  const hint = Object.hasOwn(hints, key) ? hints[key]! : undefined;
  const name = settingNames.find((it) => `--${keyOf(it)}` === (hint ?? `--${key}`));
  return name ? { [name]: texts } : (hint ?? "Pathlet has no such setting");
}

function read(match: Exclude<Match, string>, base: string): [SettingName, unknown[]][] {
  return settingNames.flatMap((name) => {
    const texts = match[name];
    if (!texts) return [];
    if (texts.includes("") || (!schema[name].repeatable && texts.length !== 1))
      throw new InputError("the value is empty, or a list");
    return [
      [name, texts.map((text) => schema[name].kind.read(text, base))] as [SettingName, unknown[]],
    ];
  });
}

export function convertSettings(path: string): Converted {
  const { program, rules, theirs } = readTheirs(path);
  const values = new Map<SettingName, unknown[]>();
  const unmatched: string[] = [];
  for (const [key, value] of theirs) {
    try {
      const texts = textsOf(value);
      const match = Object.hasOwn(rules, key)
        ? rules[key]!(texts, theirs)
        : plainMatch(program, key, texts);
      if (typeof match === "string") throw new InputError(match);
      for (const [name, items] of read(match, dirname(resolve(path))))
        values.set(name, [...(values.get(name) ?? []), ...items]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      unmatched.push(`${key}: ${error.message}`);
    }
  }
  const settings = Object.fromEntries(
    Array.from(values, ([name, items]) => [name, schema[name].repeatable ? items : items[0]]),
  );
  checkSettings(
    { ...defaultSettings(), ...settings },
    Object.fromEntries([...values.keys()].map((it) => [it, path])),
  );
  return { program, settings, unmatched };
}
