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
  chainDigest: string;
  storedDigest: string;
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

/** Makes equal texts one text. Each row is parsed apart, so it would keep its own copies. */
function share(head: Head, ca: Ca, notifyUris: Map<string | undefined, string | undefined>): void {
  const { name, content, digest } = head.certificate;
  if (!notifyUris.has(content.notify)) notifyUris.set(content.notify, content.notify);
  content.notify = notifyUris.get(content.notify);
  if (content.ski === name) content.ski = name;
  if (head.chainDigest === digest) head.chainDigest = digest;
  if (head.storedDigest === ca.storedDigest) head.storedDigest = ca.storedDigest;
}

/** Gives each node its record. `rows` has children before their parents. Throws if one is unreadable. */
export function loadRecords(rows: Iterable<RecordRow>, { top, nodes }: StoredTree): RecordSet {
  const childrenOf = new Map<number, TreeCertificate[]>();
  const notifyUris = new Map<string | undefined, string | undefined>();
  const loaded = Array.from(rows, ({ point, parent, head: text, roas }) => {
    const head = JSON.parse(text) as Head;
    // A point that has left the tree since still explains the next change.
    const ca = nodes.get(point) ?? newCa(point);
    share(head, ca, notifyUris);
    const { certificate, changesAt, childrenChecksum } = head;
    appendTo(childrenOf, parent, certificate);
    const children = childrenOf.get(point)?.reverse() ?? [];
    const rest = { roas: packedFromBytes(roas), children, changesAt: changesAt ?? Infinity };
    const whole = Object.assign(head, rest);
    const record = pointRecord(whole, whole);
    // A child that the table went without, because its walk was late, has no row.
    if (childrenChecksum === checksumOf(children)) ca.record = record;
    return { ca, parent, certificate, record };
  });

  const records = new Map<number, ReachedCa>();
  for (const { ca, parent, certificate, record } of loaded.reverse()) {
    const issuer = records.get(parent);
    if (!issuer && parent !== 0)
      throw new RangeError(`the record above ${certificate.uri} is missing`);
    records.set(ca.pointId, withRecord(pathTo(ca, certificate, issuer, top.budget), record));
  }
  return records;
}
