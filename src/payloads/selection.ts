/** Routinator's selectors, which narrow a snapshot before it is written. */
import type { Prefix } from "../resources/prefix.js";
import { type KindName, type MergedOf, mapKinds } from "./kinds/index.js";
import { emptySnapshot, type MergedPayloads, type Snapshot } from "./snapshot.js";
import { asnAt, matchingRows } from "./vrp-search.js";
import { filterVrps, type VrpTable } from "./vrp-table.js";

/** A payload is kept if any AS or prefix matches it, or if none is given. */
export interface Selection {
  asns?: readonly number[];
  /** These keep the VRPs that cover them, and with `moreSpecifics` also those within them. */
  prefixes?: readonly Prefix[];
  moreSpecifics?: boolean;
  exclude?: ReadonlySet<KindName>;
}

interface Selector<Name extends KindName> {
  /** Routinator's word for it, if it has one. */
  word: string;
  select(payloads: MergedOf<Name>, selection: Selection): MergedOf<Name>;
}

export const selectors: { [Name in KindName]: Selector<Name> } = {
  vrps: { word: "routeOrigins", select: selectVrps },
  routerKeys: { word: "routerKeys", select: selectByAsn },
  aspas: { word: "aspas", select: selectByAsn },
  commitments: { word: "intents", select: selectByAsn },
};

function selectByAsn<T>(records: ReadonlyMap<number, T>, { asns }: Selection): Map<number, T> {
  const wanted = new Set(asns);
  return new Map([...records].filter(([asn]) => wanted.has(asn)));
}

function selectVrps(table: VrpTable, { asns, prefixes = [], moreSpecifics }: Selection): VrpTable {
  const marks = { 4: new Uint8Array(table[4].length), 6: new Uint8Array(table[6].length) };
  for (const prefix of prefixes) {
    for (const [from, to] of matchingRows(
      table,
      prefix,
      moreSpecifics ? "overlapping" : "covering",
    ))
      marks[prefix.family].fill(1, from, to);
  }
  const wanted = new Set(asns);
  return filterVrps(
    table,
    (family, at) => marks[family][at] === 1 || wanted.has(asnAt(table, family, at)),
  );
}

const hasSelector = ({ asns = [], prefixes = [] }: Selection): boolean =>
  asns.length + prefixes.length > 0;

export function isNarrowing(selection: Selection): boolean {
  return hasSelector(selection) || (selection.exclude?.size ?? 0) > 0;
}

export function narrowSnapshot(snapshot: Snapshot, selection: Selection): Snapshot {
  const narrowed = mapKinds<MergedPayloads>((name) => {
    const from: MergedPayloads = selection.exclude?.has(name) ? emptySnapshot : snapshot;
    return hasSelector(selection) ? selectors[name].select(from[name], selection) : from[name];
  });
  return { ...snapshot, ...narrowed };
}
