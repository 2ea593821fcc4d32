/** Routinator's query parameters for exports, which narrow a snapshot before it is written. */
import type { Static } from "typebox";
import type { Snapshot } from "../payloads/snapshot.js";
import { emptyVrpTable, filterVrps, type VrpTable } from "../payloads/vrp-table.js";
import { parseAsn } from "../resources/asn.js";
import { type Prefix, parsePrefix } from "../resources/prefix.js";
import type { Selectors } from "./schemas/exports.js";
import { asnAt, matchingRows, type PrefixMatch } from "./vrp-search.js";

type Query = Static<typeof Selectors>;
type Part = "vrps" | "routerKeys" | "aspas";

const parts: Record<string, Part> = {
  routeOrigins: "vrps",
  routerKeys: "routerKeys",
  aspas: "aspas",
};

function words(lists: readonly string[] = []): string[] {
  return lists.flatMap((list) => list.split(","));
}

/** As in Routinator, an unknown word in `include` or `exclude` is passed over. */
export function excludedParts(query: Query): Set<Part> {
  const excluded = words(query.exclude);
  return new Set(
    Object.entries(parts).flatMap(([word, part]) => (excluded.includes(word) ? [part] : [])),
  );
}

function selectVrps(
  table: VrpTable,
  asns: ReadonlySet<number>,
  prefixes: readonly Prefix[],
  match: PrefixMatch,
): VrpTable {
  const marks = { 4: new Uint8Array(table[4].length), 6: new Uint8Array(table[6].length) };
  for (const prefix of prefixes) {
    for (const [from, to] of matchingRows(table, prefix, match))
      marks[prefix.family].fill(1, from, to);
  }
  return filterVrps(
    table,
    (family, at) => marks[family][at] === 1 || asns.has(asnAt(table, family, at)),
  );
}

/** A payload is kept if any selector matches it. Only VRPs can match a prefix. */
function selected(snapshot: Snapshot, query: Query): Snapshot {
  const given = (kind: "asn" | "prefix"): string[] => [
    ...(query[`select-${kind}`] ?? []),
    ...(query[`filter-${kind}`] ?? []),
  ];
  const [asns, prefixes] = [new Set(given("asn").map(parseAsn)), given("prefix").map(parsePrefix)];
  if (asns.size === 0 && prefixes.length === 0) return snapshot;
  const match = words(query.include).includes("more-specifics") ? "overlapping" : "covering";
  const ofAsns = <T>(records: ReadonlyMap<number, T>): Map<number, T> =>
    new Map([...records].filter(([asn]) => asns.has(asn)));
  return {
    ...snapshot,
    vrps: selectVrps(snapshot.vrps, asns, prefixes, match),
    routerKeys: ofAsns(snapshot.routerKeys),
    aspas: ofAsns(snapshot.aspas),
    commitments: ofAsns(snapshot.commitments),
  };
}

export function narrowSnapshot(snapshot: Snapshot, query: Query): Snapshot {
  const excluded = excludedParts(query);
  return {
    ...selected(snapshot, query),
    ...(excluded.has("vrps") && { vrps: emptyVrpTable }),
    ...(excluded.has("routerKeys") && { routerKeys: new Map() }),
    ...(excluded.has("aspas") && { aspas: new Map() }),
  };
}
