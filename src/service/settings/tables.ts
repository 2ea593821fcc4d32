/** The settings that are lists of tables, such as [[partner]]. Only the file can give them. */
import type { Partner } from "../../engine/settings/options.js";
import { readHeldRanges } from "../../resources/range-lists.js";
import { formatResources } from "../../resources/ranges.js";
import { channelTable, networkTable } from "./incident-tables.js";
import { readPath, type TableKind } from "./table-kind.js";

const partnerKeys = ["tal", "resources", "https-ca", "allow-private-hosts"] as const;

const partner: TableKind<Partner> = {
  heading: "partner",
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

export const tableKinds = { partner, networks: networkTable, channels: channelTable };

export type TableName = keyof typeof tableKinds;
export type TableSettings = {
  [Name in TableName]: readonly ReturnType<(typeof tableKinds)[Name]["read"]>[];
};

export const tableNames = Object.keys(tableKinds) as TableName[];
