/** The settings that are lists of tables, such as [[partner]]. Only the file can give them. */
import type { TomlValue } from "../../base/toml.js";
import type { Partner } from "../../engine/settings/options.js";
import { readHeldRanges } from "../../resources/range-lists.js";
import { formatResources } from "../../resources/ranges.js";
import { path, type Scalar } from "./kinds.js";

export interface TableKind<T> {
  keys: readonly string[];
  /** `base` is the directory that a relative path starts from. */
  read(table: TomlValue, base: string): T;
  write(value: T): Record<string, Scalar | readonly Scalar[] | undefined>;
}

function readPath(value: TomlValue, base: string): string {
  if (value.string() === "") value.fail(`"${value.key}" is empty`);
  return path("FILE").read(value.string(), base);
}

const partnerKeys = ["tal", "resources", "https-ca", "allow-private-hosts"] as const;

const partner: TableKind<Partner> = {
  keys: partnerKeys,
  read(table, base) {
    const given = table.table(partnerKeys);
    const tal =
      given.tal ?? table.fail('a [[partner]] needs "tal", the file of its trust anchor locator');
    const resources =
      given.resources ??
      table.fail('a [[partner]] needs "resources", the ASes and prefixes that it may speak for');
    return {
      tal: readPath(tal, base),
      resources: Object.values(formatResources(readHeldRanges(resources))).flat(),
      httpsCa: given["https-ca"]?.list().map((item) => readPath(item, base)) ?? [],
      allowPrivateHosts: given["allow-private-hosts"]?.boolean() ?? false,
    };
  },
  write: ({ tal, resources, httpsCa, allowPrivateHosts }) => ({
    tal,
    resources,
    "https-ca": httpsCa,
    "allow-private-hosts": allowPrivateHosts,
  }),
};

export const tableKinds = { partner };

export type TableName = keyof typeof tableKinds;
export type TableSettings = {
  [Name in TableName]: readonly ReturnType<(typeof tableKinds)[Name]["read"]>[];
};

export const tableNames = Object.keys(tableKinds) as TableName[];
