/**
 * The tree as the database holds it. Its nodes are the publication points that were last reached. Its
 * records are those of the served table, and a start reuses them by the one rule, like any others.
 */
import { crc32 } from "node:zlib";
import { appendTo } from "../base/collections.js";
import { Budget } from "../budget/budget.js";
import type { PointStore } from "../store/points.js";
import type { RecordRow } from "../store/records.js";
import { adopt, type Ca, newCa, type Parent, pathTo, type ReachedCa, withRecord } from "./ca.js";
import { fingerprint, type TreeCertificate } from "./certificate.js";
import { packedFromBytes, packedToBytes } from "./packed-roas.js";
import { type PointRecord, pointRecord } from "./record.js";

/** The CAs behind one table, by publication point. */
export type RecordSet = ReadonlyMap<number, ReachedCa>;

export interface StoredTree {
  /** Stands above the trust anchors, with the budget of the cache as a whole. */
  top: Parent & { budget: Budget };
  /** By publication point. */
  nodes: ReadonlyMap<number, Ca>;
}

/** A row's JSON. A record's children are the certificates in the rows below it, so one change is one row. */
interface Head extends Omit<PointRecord, "roas" | "children" | "changesAt"> {
  certificate: TreeCertificate;
  /** JSON has no Infinity. */
  changesAt: number | null;
  childrenChecksum: number;
}

function checksumOf(children: readonly TreeCertificate[]): number {
  return children.reduce((sum, child) => (sum + crc32(fingerprint(child))) >>> 0, 0);
}

export function rowOf({ ca, certificate, issuer, record }: ReachedCa): RecordRow {
  const { roas, children, ...rest } = record;
  const head: Head = { certificate, childrenChecksum: checksumOf(children), ...rest };
  return {
    point: ca.pointId,
    parent: issuer?.ca.pointId ?? 0,
    head: JSON.stringify(head),
    roas: packedToBytes(roas),
  };
}

export function loadNodes(points: PointStore): StoredTree {
  const top = { pointId: 0, children: undefined, budget: new Budget() };
  const nodes = new Map<number, Ca>();
  for (const [id, parentId, name, digest, generation] of points.reached()) {
    const parent = parentId === 0 ? top : nodes.get(parentId);
    const ca = newCa(id, digest ?? "", generation ?? undefined);
    if (parent) nodes.set(id, adopt(parent, name, ca));
  }
  return { top, nodes };
}

/** Gives each node its record. Throws if a row is unreadable. */
export function loadRecords(rows: Iterable<RecordRow>, { top, nodes }: StoredTree): RecordSet {
  const childrenOf = new Map<number, TreeCertificate[]>();
  const parsed = Array.from(rows, ({ point, parent, head: text, roas }) => {
    const head = JSON.parse(text) as Head;
    appendTo(childrenOf, parent, head.certificate);
    return { point, parent, head, roas: packedFromBytes(roas) };
  });

  const records = new Map<number, ReachedCa>();
  for (const { point, parent, head, roas } of parsed) {
    const { certificate, changesAt } = head;
    const issuer = records.get(parent);
    if (!issuer && parent !== 0)
      throw new RangeError(`the record above ${certificate.uri} is missing`);
    const notify = issuer?.certificate.content.notify;
    // Thousands of children name their parent's repository, and can share its copy of the text.
    if (certificate.content.notify === notify) certificate.content.notify = notify;

    const children = childrenOf.get(point) ?? [];
    const whole = Object.assign(head, { roas, children, changesAt: changesAt ?? Infinity });
    const record = pointRecord(whole, whole);
    // A point that has left the tree since still explains the next change.
    const ca = nodes.get(point) ?? newCa(point);
    // A child that the table went without, because its walk was late, has no row.
    if (head.childrenChecksum === checksumOf(children)) ca.record = record;
    records.set(point, withRecord(pathTo(ca, certificate, issuer, top.budget), record));
  }
  return records;
}
