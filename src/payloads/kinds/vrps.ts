/** VRPs stay packed in every shape but JSON: see vrp-table.ts. */

import { InputError } from "../../base/errors.js";
import { counted } from "../../base/text.js";
import { formatPrefix } from "../../resources/prefix.js";
import { uniteVrps, unsharedVrps } from "../vrp-sets.js";
import {
  countVrps,
  eachVrp,
  earliestVrpExpiry,
  emptyVrpTable,
  isVrpTable,
  unexpiredVrps,
  type Vrp,
  type VrpTable,
} from "../vrp-table.js";
import { type Change, expiryAsJson, type PayloadKind, type StoredForm } from "./kind.js";
import {
  applySetChange,
  invertSetChange,
  joinSetChanges,
  listSetChanges,
  type SetOperations,
  setChangeBetween,
} from "./sets.js";

export interface VrpRecord {
  asn: number;
  /** Such as "192.0.2.0/24". */
  prefix: string;
  maxLength: number;
  /** The name of its trust anchor. */
  ta: string;
  /** The last second in which it holds; null if it does not expire. */
  expires: number | null;
}

export interface VrpTypes {
  records: VrpTable;
  merged: VrpTable;
  change: Change<VrpTable>;
  json: VrpRecord;
}

export function vrpRecord({ asn, prefix, maxLength, ta, expires }: Vrp): VrpRecord {
  return { asn, prefix: formatPrefix(prefix), maxLength, ta, expires: expiryAsJson(expires) };
}

/**
 * Gives the VRPs of `snapshot.vrps`, `delta.vrps.announced` or `delta.vrps.withdrawn` as plain
 * records, one at a time and in order of address, IPv4 first.
 */
export function* readVrps(table: VrpTable): IterableIterator<VrpRecord> {
  if (!isVrpTable(table)) throw new InputError("expected the vrps of a snapshot or a delta");
  for (const vrp of eachVrp(table)) yield vrpRecord(vrp);
}

export function vrpId({
  prefix,
  maxLength,
  asn,
}: Pick<VrpRecord, "prefix" | "maxLength" | "asn">): string {
  return `${prefix} ${maxLength} ${asn}`;
}

const sets: SetOperations<VrpTable> = { unshared: unsharedVrps, unite: uniteVrps };

/** Each family's rows are an array apart, named by its index. */
interface StoredVrps {
  ipv4: number;
  ipv6: number;
  trustAnchors: readonly string[];
}

const storedRecords: StoredForm<VrpTable> = {
  store(table, arrays): StoredVrps {
    const first = arrays.length;
    arrays.push(table[4], table[6]);
    return { ipv4: first, ipv6: first + 1, trustAnchors: table.trustAnchors };
  },
  load(json, arrays) {
    const { ipv4, ipv6, trustAnchors } = json as StoredVrps;
    const [rows4, rows6] = [arrays[ipv4], arrays[ipv6]];
    if (!rows4 || !rows6) throw new RangeError("the rows of its VRPs are missing");
    return { 4: rows4, 6: rows6, trustAnchors };
  },
};

const storedChange: StoredForm<Change<VrpTable>> = {
  store: ({ announced, withdrawn }, arrays) => ({
    announced: storedRecords.store(announced, arrays),
    withdrawn: storedRecords.store(withdrawn, arrays),
  }),
  load(json, arrays) {
    const { announced, withdrawn } = json as Change<unknown>;
    return {
      announced: storedRecords.load(announced, arrays),
      withdrawn: storedRecords.load(withdrawn, arrays),
    };
  },
};

const bytesOf = (table: VrpTable): number => table[4].byteLength + table[6].byteLength;

export const vrps: PayloadKind<VrpTypes> = {
  type: "vrp",
  describeCount: (count) => counted(count, "VRP"),
  none: emptyVrpTable,
  concat: uniteVrps,
  count: (table) => countVrps(table),
  unexpired: unexpiredVrps,
  // A table is built without duplicates, so there is nothing left to merge.
  merge: (table) => ({ merged: table, expires: earliestVrpExpiry(table), findings: [] }),
  recordsOf: (table) => table,
  toJson: readVrps,
  identify: vrpId,
  changeBetween: (before, after) => setChangeBetween(sets, before, after),
  joinChanges: (first, second) => joinSetChanges(sets, first, second),
  applyChange: (table, change) => applySetChange(sets, table, change),
  invertChange: invertSetChange,
  listChanges: (change) => listSetChanges(change, readVrps),
  sidesOf: (change) => change,
  bytesOf: ({ announced, withdrawn }) => bytesOf(announced) + bytesOf(withdrawn),
  storedRecords,
  storedChange,
};
