/** Our table against another cache's, as routers would see them: expiry and trust anchors' names do not count. */
import { eachChange, type PayloadChange } from "../payloads/changes.js";
import { countChanges, type Delta, deltaBetween } from "../payloads/delta.js";
import { type KindName, kindNames, kinds } from "../payloads/kinds/index.js";
import type { PayloadJson } from "../payloads/kinds/kind.js";
import { narrowSnapshot, type Selection } from "../payloads/selection.js";
import { countPayloads, type Snapshot } from "../payloads/snapshot.js";
import { unsharedVrps } from "../payloads/vrp-sets.js";
import { countVrpsByTrustAnchor, type VrpTable } from "../payloads/vrp-table.js";
import { Causes, type ComparisonFacts, type Grounds, type Reason, type Table } from "./causes.js";

export interface OurTable extends Table {
  /** With the history from this time on. It is called only if the tables differ. */
  grounds(since: number): Promise<Grounds>;
}

interface Options {
  selection: Selection;
  /** For the differences that are listed in each group. */
  limit: number;
  /** Which differences go into the groups. */
  only?(change: PayloadChange, cause: Reason["cause"]): boolean;
}

/** The other cache may have fetched this long before it made its table. */
const FETCH_SECONDS = 3600;

export interface TheirTable extends Table {
  /** Those that its format can hold. */
  kinds: readonly KindName[];
}

export interface Difference {
  type: string;
  /** Null on the side that lacks it. */
  ours: PayloadJson | null;
  theirs: PayloadJson | null;
}

export interface DifferenceGroup extends Reason {
  /** Who has the payloads. With "both", an AS's ASPA or intents differ. */
  side: "ours" | "theirs" | "both";
  count: number;
  /** Up to a limit. */
  differences: Difference[];
}

interface Side {
  name: string;
  builtAt: number;
  /** Of the kinds that were compared. */
  payloads: Partial<Record<KindName, number>>;
}

export interface Comparison {
  equal: boolean;
  ours: Side;
  theirs: Side;
  total: number;
  /** The largest first. */
  groups: DifferenceGroup[];
}

const sides = { announced: "ours", withdrawn: "theirs", changed: "both" } as const;

function differenceOf({ type, change, payload, before }: PayloadChange): Difference {
  if (change === "withdrawn") return { type, ours: null, theirs: payload };
  return { type, ours: payload, theirs: before ?? null };
}

function unsharedAnchors(all: VrpTable, unshared: VrpTable): Set<string> {
  const totals = countVrpsByTrustAnchor(all);
  const whole = [...countVrpsByTrustAnchor(unshared)].filter(
    ([name, count]) => count > 0 && count === totals.get(name),
  );
  return new Set(whole.map(([name]) => name).filter((name) => name !== "unknown"));
}

function factsOf(ours: Table, theirs: Table, grounds: Grounds): ComparisonFacts {
  const [onlyOurs, onlyTheirs] = unsharedVrps(ours.snapshot.vrps, theirs.snapshot.vrps);
  const counts = countPayloads(theirs.snapshot);
  const lacking = kindNames.filter((name) => name !== "vrps" && counts[name] === 0);
  return {
    ours,
    theirs,
    grounds,
    unshared: {
      ours: unsharedAnchors(ours.snapshot.vrps, onlyOurs),
      theirs: unsharedAnchors(theirs.snapshot.vrps, onlyTheirs),
    },
    lacking: new Set(lacking.map((name) => kinds[name].type)),
  };
}

function groupByCause(delta: Delta, causes: Causes, { limit, only }: Options): DifferenceGroup[] {
  const groups = new Map<string, DifferenceGroup>();
  for (const change of eachChange(delta)) {
    const [side, reason] = [sides[change.change], causes.of(change)];
    if (only && !only(change, reason.cause)) continue;
    const key = `${side} ${reason.cause} ${reason.uri} ${reason.detail}`;
    const group = groups.get(key) ?? { side, ...reason, count: 0, differences: [] };
    groups.set(key, group);
    group.count++;
    if (group.differences.length < limit) group.differences.push(differenceOf(change));
  }
  return [...groups.values()].sort((a, b) => b.count - a.count);
}

export async function compareTables(
  ours: OurTable,
  theirs: TheirTable,
  options: Options,
): Promise<Comparison> {
  const { selection } = options;
  const since = Math.max(0, theirs.snapshot.builtAt - FETCH_SECONDS);
  const compared = theirs.kinds.filter((name) => !selection.exclude?.has(name));
  const exclude = new Set(kindNames.filter((name) => !compared.includes(name)));
  const narrow = ({ name, snapshot: whole }: Table): { snapshot: Snapshot; side: Side } => {
    const snapshot = narrowSnapshot(whole, { ...selection, exclude });
    const counts = countPayloads(snapshot);
    const payloads = Object.fromEntries(compared.map((kind) => [kind, counts[kind]]));
    return { snapshot, side: { name, builtAt: whole.builtAt, payloads } };
  };
  const [ourPart, theirPart] = [narrow(ours), narrow(theirs)];
  const delta = deltaBetween(theirPart.snapshot, ourPart.snapshot);
  const total = countChanges(delta);
  const groups =
    total === 0
      ? []
      : groupByCause(delta, new Causes(factsOf(ours, theirs, await ours.grounds(since))), options);
  return { equal: total === 0, ours: ourPart.side, theirs: theirPart.side, total, groups };
}
