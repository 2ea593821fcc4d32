/** The payload PDUs between Cache Response and End of Data, which take effect together or never. */
import { appendTo } from "../base/collections.js";
import { NEVER } from "../base/time.js";
import type { Aspa } from "../payloads/kinds/aspas.js";
import type { Commitment } from "../payloads/kinds/commitments.js";
import {
  allRouterKeys,
  compareRouterKeys,
  type RouterKey,
  routerKeyId,
} from "../payloads/kinds/router-keys.js";
import type { Snapshot } from "../payloads/snapshot.js";
import { VrpTableBuilder } from "../payloads/vrp-builder.js";
import { uniteVrps, unsharedVrps } from "../payloads/vrp-sets.js";
import { countVrps, eachVrp, type VrpTable } from "../payloads/vrp-table.js";
import { type Family, formatPrefix } from "../resources/prefix.js";
import { readAspa, readIntents, readPrefix, readRouterKey } from "./decode.js";
import { type ErrorName, isStandardType, ProtocolError, pduTypes } from "./pdu.js";

/** Some fifteen times the global RPKI: a cache that never ends its answer must not fill our memory. */
const MAX_ANSWER_BYTES = 256 * 1024 ** 2;
const DUPLICATE: ErrorName = "Duplicate Announcement Received";
const UNKNOWN: ErrorName = "Withdrawal of Unknown Record";
/** RTR carries neither trust anchors nor expiry times. */
const TRUST_ANCHOR = "unknown";

function firstOf(table: VrpTable): string {
  const [vrp] = eachVrp(table);
  return `${formatPrefix(vrp!.prefix)}-${vrp!.maxLength} AS${vrp!.asn}`;
}

function replace<T extends { asn: number }>(
  records: Map<number, T>,
  announce: boolean,
  record: T,
  pdu: Buffer,
): void {
  if (announce) records.set(record.asn, record);
  else if (!records.delete(record.asn)) throw new ProtocolError(UNKNOWN, `AS${record.asn}`, pdu);
}

function ascending<T>(records: Map<number, T>): Map<number, T> {
  return new Map([...records].sort(([a], [b]) => a - b));
}

export class Transaction {
  readonly #base: Snapshot;
  readonly #fcPduType: number;
  readonly #provenance: { expires: number; sources: string[] };
  readonly #announced = { builder: new VrpTableBuilder(), count: 0 };
  readonly #withdrawn = { builder: new VrpTableBuilder(), count: 0 };
  readonly #keys: Map<string, RouterKey>;
  readonly #aspas: Map<number, Aspa>;
  readonly #commitments: Map<number, Commitment>;
  #bytes = 0;

  constructor(base: Snapshot, fcPduType: number, source: string) {
    this.#base = base;
    this.#fcPduType = fcPduType;
    this.#provenance = { expires: NEVER, sources: [source] };
    this.#keys = new Map(allRouterKeys(base.routerKeys).map((key) => [routerKeyId(key), key]));
    this.#aspas = new Map(base.aspas);
    this.#commitments = new Map(base.commitments);
  }

  add(pdu: Buffer): void {
    const [version, type] = [pdu[0]!, pdu[1]!];
    this.#bytes += pdu.length;
    if (this.#bytes > MAX_ANSWER_BYTES) {
      throw new ProtocolError("Internal Error", `the answer passes ${MAX_ANSWER_BYTES} octets`);
    }
    if (type === this.#fcPduType && version >= 1) this.#addIntents(pdu);
    else if (!isStandardType(version, type)) {
      throw new ProtocolError(
        "Unsupported PDU Type",
        `version ${version} has no type ${type}`,
        pdu,
      );
    } else if (type === pduTypes.ipv4Prefix) this.#addPrefix(pdu, 4);
    else if (type === pduTypes.ipv6Prefix) this.#addPrefix(pdu, 6);
    else if (type === pduTypes.routerKey) this.#addKey(pdu);
    else if (type === pduTypes.aspa) this.#addAspa(pdu);
    else throw new ProtocolError("Corrupt Data", `a PDU of type ${type} within an answer`, pdu);
  }

  commit(builtAt: number, expires: number): Snapshot {
    const routerKeys = new Map<number, RouterKey[]>();
    for (const key of [...this.#keys.values()].sort(compareRouterKeys)) {
      appendTo(routerKeys, key.asn, key);
    }
    const [aspas, commitments] = [ascending(this.#aspas), ascending(this.#commitments)];
    return { builtAt, expires, vrps: this.#vrps(), routerKeys, aspas, commitments, findings: [] };
  }

  #addPrefix(pdu: Buffer, family: Family): void {
    const { announce, prefix, maxLength, asn } = readPrefix(pdu, family);
    const side = announce ? this.#announced : this.#withdrawn;
    side.builder.add(prefix, maxLength, asn, TRUST_ANCHOR, NEVER);
    side.count++;
  }

  #addKey(pdu: Buffer): void {
    const { announce, ...fields } = readRouterKey(pdu);
    const key = { ...fields, ta: TRUST_ANCHOR, ...this.#provenance };
    if (announce === this.#keys.has(routerKeyId(key))) {
      throw new ProtocolError(
        announce ? DUPLICATE : UNKNOWN,
        `key ${key.ski} of AS${key.asn}`,
        pdu,
      );
    }
    if (announce) this.#keys.set(routerKeyId(key), key);
    else this.#keys.delete(routerKeyId(key));
  }

  #addAspa(pdu: Buffer): void {
    const { announce, ...fields } = readAspa(pdu);
    replace(this.#aspas, announce, { ...fields, ...this.#provenance }, pdu);
  }

  #addIntents(pdu: Buffer): void {
    const { announce, ...fields } = readIntents(pdu);
    replace(this.#commitments, announce, { ...fields, ...this.#provenance }, pdu);
  }

  /** A VRP that one answer both withdraws and announces stays as it was, whichever came first. */
  #vrps(): VrpTable {
    const [announced, withdrawn] = [this.#announced, this.#withdrawn].map((side, i) => {
      const table = side.builder.build();
      if (countVrps(table) === side.count) return table;
      throw new ProtocolError(i === 0 ? DUPLICATE : UNKNOWN, "a prefix PDU came twice");
    });
    const [added, removed] = unsharedVrps(announced!, withdrawn!);
    const [kept, unknown] = unsharedVrps(this.#base.vrps, removed);
    if (countVrps(unknown) > 0) throw new ProtocolError(UNKNOWN, firstOf(unknown));
    const vrps = uniteVrps(kept, added);
    if (countVrps(vrps) === countVrps(kept) + countVrps(added)) return vrps;
    const [fresh] = unsharedVrps(added, kept);
    throw new ProtocolError(DUPLICATE, firstOf(unsharedVrps(added, fresh)[0]));
  }
}
