/** Routinator's query parameters for exports, which narrow a snapshot before it is written. */
import type { Static } from "typebox";
import { type KindName, kindNames, type MergedOf, mapKinds } from "../payloads/kinds/index.js";
import { emptySnapshot, type MergedPayloads, type Snapshot } from "../payloads/snapshot.js";
import { filterVrps, type VrpTable } from "../payloads/vrp-table.js";
import { parseAsn } from "../resources/asn.js";
import { type Prefix, type PrefixMatch, parsePrefix } from "../resources/prefix.js";
import type { Selectors } from "./schemas/exports.js";
import { asnAt, matchingRows } from "./vrp-search.js";

type Query = Static<typeof Selectors>;

interface Selection {
  asns: ReadonlySet<number>;
  prefixes: readonly Prefix[];
  match: PrefixMatch;
}

interface Selector<Name extends KindName> {
  /** The word for it in `exclude`, if Routinator has one. */
  word: string | null;
  /** A payload is kept if any selector matches it. */
  select(payloads: MergedOf<Name>, selection: Selection): MergedOf<Name>;
}

const selectors: { [Name in KindName]: Selector<Name> } = {
  vrps: { word: "routeOrigins", select: selectVrps },
  routerKeys: { word: "routerKeys", select: selectByAsn },
  aspas: { word: "aspas", select: selectByAsn },
  commitments: { word: null, select: selectByAsn },
};

function words(lists: readonly string[] = []): string[] {
  return lists.flatMap((list) => list.split(","));
}

/** As in Routinator, an unknown word in `include` or `exclude` is passed over. */
export function excludedKinds(query: Query): Set<KindName> {
  const excluded = new Set<string | null>(words(query.exclude));
  return new Set(kindNames.filter((name) => excluded.has(selectors[name].word)));
}

function selectByAsn<T>(records: ReadonlyMap<number, T>, { asns }: Selection): Map<number, T> {
  return new Map([...records].filter(([asn]) => asns.has(asn)));
}

function selectVrps(table: VrpTable, { asns, prefixes, match }: Selection): VrpTable {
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

/** Nothing if the query has no selector, and so keeps everything. */
function selectionOf(query: Query): Selection | undefined {
  const given = (kind: "asn" | "prefix"): string[] => [
    ...(query[`select-${kind}`] ?? []),
    ...(query[`filter-${kind}`] ?? []),
  ];
  const [asns, prefixes] = [new Set(given("asn").map(parseAsn)), given("prefix").map(parsePrefix)];
  if (asns.size === 0 && prefixes.length === 0) return undefined;
  const match = words(query.include).includes("more-specifics") ? "overlapping" : "covering";
  return { asns, prefixes, match };
}

export function narrowSnapshot(snapshot: Snapshot, query: Query): Snapshot {
  const [excluded, selection] = [excludedKinds(query), selectionOf(query)];
  const narrowed = mapKinds<MergedPayloads>((name) => {
    const from: MergedPayloads = excluded.has(name) ? emptySnapshot : snapshot;
    return selection ? selectors[name].select(from[name], selection) : from[name];
  });
  return { ...snapshot, ...narrowed };
}
