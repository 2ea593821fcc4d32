/** The file that `pathlet publish` reads: a table for each AS. docs/publishing.md describes it. */
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { nearest, readTomlFile, type TomlValue } from "../../base/toml.js";
import { limits } from "../../limits.js";
import { parseAsn, sortedAsns } from "../../resources/asn.js";
import { canonicalIntents, countIntentAsns, type Intent } from "../../resources/intent.js";
import {
  addressBits,
  comparePrefixes,
  covers,
  formatPrefix,
  ipv4Mapped,
  parsePrefix,
} from "../../resources/prefix.js";
import type { RoaPrefix } from "../encoding/contents.js";
import { derivedIntents, type Neighbors, Relationships } from "./relationships.js";
import { type Repository, readRepository } from "./repository.js";
import { readRouterKey } from "./router-key.js";

export interface Router {
  readonly name: string;
  /** Absent if the issuer is to make the key. */
  readonly spki?: Buffer;
}

/** In canonical order throughout. An empty list means no object of that type. */
export interface Network {
  readonly asn: number;
  readonly prefixes: readonly RoaPrefix[];
  readonly providers: readonly number[];
  readonly intents: readonly Intent[];
  readonly routers: readonly Router[];
  readonly brokenFc: boolean;
}

export interface Topology {
  readonly repository: Repository;
  readonly networks: readonly Network[];
}

const asKeys = [
  "prefixes",
  "providers",
  "customers",
  "peers",
  "derive-intents",
  "intents",
  "routers",
  "broken-fc",
] as const;

type AsTable = Partial<Record<(typeof asKeys)[number], TomlValue>>;

function readAsn(item: TomlValue): number {
  const { value } = item;
  if (typeof value !== "string" && typeof value !== "number") return item.expected("AS numbers");
  // In dotted notation 1.0 is AS65536, which must not pass for AS1.
  return item.located(() => parseAsn(item.float ?? value));
}

function readPrefix(item: TomlValue): RoaPrefix {
  const [, text = item.string(), longest] = /^(.*)-\s*(\d+)\s*$/.exec(item.string()) ?? [];
  const prefix = item.located(() => parsePrefix(text));
  const [name, bits] = [formatPrefix(prefix), addressBits(prefix.family)];
  if (covers(ipv4Mapped, prefix)) item.fail(`${text} is IPv4-mapped; write it as an IPv4 prefix`);
  const maxLength = Number(longest ?? prefix.length);
  if (maxLength < prefix.length || maxLength > bits) {
    item.fail(`${name} cannot have maximum length ${longest}; use ${prefix.length} to ${bits}`);
  }
  return maxLength > prefix.length ? { ...prefix, maxLength } : prefix;
}

/** In the order of RFC 9582 §4.3.3. */
function readPrefixes(list: TomlValue | undefined): RoaPrefix[] {
  const prefixes = new Map<string, RoaPrefix>();
  for (const item of list?.list() ?? []) {
    const prefix = readPrefix(item);
    const name = formatPrefix(prefix);
    if (prefixes.has(name)) item.fail(`${name} is listed twice; keep the longer maximum length`);
    prefixes.set(name, prefix);
  }
  return [...prefixes.values()].sort(comparePrefixes);
}

function readIntent(item: TomlValue, asn: number): Intent {
  if (typeof item.value !== "object") {
    item.expected(
      "tables such as { previous = [1], nexthop = [2] } (or set derive-intents = true)",
    );
  }
  const table = item.table(["previous", "nexthop", "origin"]);
  const hops = (key: "previous" | "nexthop", hint: string): number[] => {
    const items = table[key]?.list() ?? [];
    if (items.length === 0) (table[key] ?? item).fail(`this intent has no "${key}"; ${hint}`);
    return items.map((it) => {
      const hop = readAsn(it);
      if (hop === asn || (hop === 0 && key === "nexthop")) {
        it.fail(`AS${hop} cannot be a neighbour of AS${asn}; ${hint}`);
      }
      return hop;
    });
  };
  return {
    previousASes: hops("previous", "list the ASes that routes come from, or 0 for its own routes"),
    nexthopASes: hops("nexthop", "list the ASes that routes go on to"),
    originASes: table.origin?.list().map(readAsn) ?? [],
  };
}

function readIntents(asn: number, table: AsTable, neighbors: Neighbors): Intent[] {
  const derive = table["derive-intents"];
  const derived = derive?.boolean() ? derivedIntents(neighbors) : undefined;
  if (derived?.length === 0) {
    derive!.fail(`AS${asn} has no neighbours; list its customers, peers or providers`);
  }
  const written = table.intents?.list().map((item) => readIntent(item, asn)) ?? [];
  const intents = canonicalIntents([...(derived ?? []), ...written]);
  const [size, limit] = [countIntentAsns(intents), limits.intentAsNumbers];
  if (size > limit) {
    (table.intents ?? derive)!.fail(`the intents list ${size} AS numbers; the limit is ${limit}`);
  }
  return intents;
}

function readProviders(list: TomlValue | undefined, { providers }: Neighbors): number[] {
  if (!list) return [];
  if (providers.size > limits.aspaProviders) {
    list.fail(`there are ${providers.size} providers; the limit is ${limits.aspaProviders}`);
  }
  return providers.size > 0 ? sortedAsns(providers.keys()) : [0];
}

function readKeySource(source: TomlValue): Buffer | undefined {
  if (source.string() === "generate") return undefined;
  const path = resolve(dirname(source.file), source.string());
  if (!existsSync(path) && nearest(source.string(), ["generate"])) {
    source.fail(`cannot read ${path}: no such file; did you mean "generate"?`);
  }
  return source.located(() => readRouterKey(path));
}

function readRouters(table: TomlValue | undefined): Router[] {
  if (table && !(table.value instanceof Map)) {
    table.expected('a table such as { edge = "edge.csr", lab = "generate" }');
  }
  const routers: Router[] = [];
  for (const [name, source] of table?.entries() ?? []) {
    if (!/^[\w-]{1,64}$/.test(name)) {
      source.fail(`"${name}" cannot name a router; use up to 64 letters, digits, "-" and "_"`);
    }
    const spki = readKeySource(source);
    const twin = routers.find((other) => {
      return other.name.toLowerCase() === name.toLowerCase() || (spki && other.spki?.equals(spki));
    });
    if (twin) source.fail(`"${name}" has the name or the key of "${twin.name}"; keep one of them`);
    routers.push({ name, spki });
  }
  return routers;
}

function readAsTables(top: TomlValue): Map<number, AsTable> {
  const tables = new Map<number, AsTable>();
  for (const [key, value] of top.entries()) {
    if (key === "repository") continue;
    if (!/^(as)?\d+$/i.test(key)) {
      const hint = nearest(key, ["repository"])
        ? "did you mean [repository]?"
        : "the file holds [repository] and a table for each AS, such as [AS64496]";
      value.fail(`unknown key "${key}"; ${hint}`);
    }
    const asn = value.located(() => parseAsn(key));
    if (tables.has(asn)) value.fail(`AS${asn} has two tables; merge them under one spelling`);
    tables.set(asn, value.table(asn === 0 ? ["prefixes"] : asKeys));
  }
  // More likely a file cut short than a wish to revoke everything.
  if (tables.size === 0) top.fail("there is no AS; add a table such as [AS64496]");
  return tables;
}

export function readTopology(path: string): Topology {
  const top = readTomlFile(path);
  const repository = readRepository(top.entries().get("repository"));
  const tables = readAsTables(top);
  const relationships = new Relationships();
  for (const [asn, table] of tables) {
    for (const role of ["providers", "customers", "peers"] as const) {
      for (const item of table[role]?.list() ?? []) {
        const other = readAsn(item);
        item.located(() => relationships.add(asn, role, other, item.line));
      }
    }
  }
  const networks = [...tables].map(([asn, table]): Network => {
    const neighbors = relationships.of(asn);
    const intents = readIntents(asn, table, neighbors);
    const brokenFc = table["broken-fc"]?.boolean() ?? false;
    if (brokenFc && intents.length === 0) {
      table["broken-fc"]!.fail(`AS${asn} has no FC object to break; give it intents`);
    }
    return {
      asn,
      prefixes: readPrefixes(table.prefixes),
      providers: readProviders(table.providers, neighbors),
      intents,
      routers: readRouters(table.routers),
      brokenFc,
    };
  });
  const objects = networks.reduce((sum, { prefixes, providers, routers }) => {
    return sum + Math.sign(prefixes.length) + Math.sign(providers.length) + routers.length;
  }, 0);
  if (Math.max(objects, networks.length) >= limits.manifestEntries) {
    top.fail(
      `a manifest lists at most ${limits.manifestEntries} files; split the ASes among files`,
    );
  }
  return { repository, networks };
}
