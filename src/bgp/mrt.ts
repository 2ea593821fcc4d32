/** The IPv4 and IPv6 routes in MRT records (RFC 6396, and RFC 8050 for ADD-PATH). */
import { InputError } from "../base/errors.js";
import { addressBits, type Family, prefixFromBytes } from "../resources/prefix.js";
import { Cursor, familyOf, requireFamily, SAFI_MULTICAST, SAFI_UNICAST } from "./cursor.js";
import type { DumpBatch, DumpReader, Peer } from "./dump.js";
import { isBgp4mpSubtype, readBgp4mp } from "./mrt-bgp4mp.js";
import { readPathAttributes } from "./path-attributes.js";

const HEADER = 12;
/** Far above a prefix's entries from a thousand peers; a longer record is a misread length. */
const MAX_RECORD_OCTETS = 64 * 1024 ** 2;

const [TABLE_DUMP, TABLE_DUMP_V2, BGP4MP, BGP4MP_ET] = [12, 13, 16, 17];
/** OSPF and IS-IS. */
const igpTypes = [11, 32, 33, 48, 49];

/** RFC 6396 appendix B.1 and B.2, by type. */
// biome-ignore format: a list of short names
const deprecatedTypes = [
  "NULL", "START", "DIE", "I_AM_DEAD", "PEER_DOWN", "BGP", "RIP", "IDRP", "RIPNG", "BGP4PLUS", "BGP4PLUS_01",
];
/** Appendix B.2.6. */
const deprecatedSubtypes: Record<number, string> = { 2: "BGP4MP_ENTRY", 3: "BGP4MP_SNAPSHOT" };

const PEER_INDEX_TABLE = 1;
/** By subtype. Without a family it is RIB_GENERIC, which names its own. */
const ribs: Record<number, { family?: Family; safi?: number; addPath: boolean }> = {
  2: { family: 4, safi: SAFI_UNICAST, addPath: false },
  3: { family: 4, safi: SAFI_MULTICAST, addPath: false },
  4: { family: 6, safi: SAFI_UNICAST, addPath: false },
  5: { family: 6, safi: SAFI_MULTICAST, addPath: false },
  6: { addPath: false },
  8: { family: 4, safi: SAFI_UNICAST, addPath: true },
  9: { family: 4, safi: SAFI_MULTICAST, addPath: true },
  10: { family: 6, safi: SAFI_UNICAST, addPath: true },
  11: { family: 6, safi: SAFI_MULTICAST, addPath: true },
  12: { addPath: true },
};
/** RFC 6397. */
const GEO_PEER_TABLE = 7;

/** `start` is the first record's header. */
export function looksLikeMrt(start: Uint8Array): boolean {
  if (start[4] !== 0) return false;
  const type = start[5]!;
  // A deprecated type is 0 to 10, which any file with a few zeros has. So more of the header must fit.
  if (deprecatedTypes[type]) {
    return (
      start.length >= HEADER && start[0] !== 0 && start[6] === 0 && start[8] === 0 && start[9] === 0
    );
  }
  return (
    [TABLE_DUMP, TABLE_DUMP_V2, BGP4MP, BGP4MP_ET, ...igpTypes].includes(type) && !isUtf16(start)
  );
}

/** Big-endian UTF-16, in which a digit or a space has the octets of an MRT type. */
function isUtf16(start: Uint8Array): boolean {
  const [first, ...rest] = [0, 2, 4, 6, 8, 10].map((at) => start[at]! * 256 + start[at + 1]!);
  const isAscii = (unit: number): boolean => unit >= 0x09 && unit < 0x7f;
  return (first === 0xfeff || isAscii(first!)) && rest.every(isAscii);
}

function unsupported(type: number, subtype: number): InputError {
  const isMessage = type === BGP4MP || type === BGP4MP_ET;
  const name = isMessage ? deprecatedSubtypes[subtype] : deprecatedTypes[type];
  const what = `MRT type ${type}, subtype ${subtype}`;
  if (!name) return new InputError(`${what} is not supported`);
  return new InputError(
    `${what} (${name}) is deprecated (RFC 6396 appendix B), and is not supported`,
  );
}

export class MrtReader implements DumpReader {
  readonly format = "mrt";
  readonly #fcAttributeType: number;
  #peers: Peer[] = [];
  /** The start of a record that has not all arrived, and how long it is known to be. */
  #pending: Uint8Array[] = [];
  #pendingOctets = 0;
  #wantedOctets = HEADER;
  /** Where the current record starts, after decompression. */
  #offset = 0;

  constructor(fcAttributeType: number) {
    this.#fcAttributeType = fcAttributeType;
  }

  read(bytes: Uint8Array, batch: DumpBatch): void {
    this.#pending.push(bytes);
    this.#pendingOctets += bytes.length;
    if (this.#pendingOctets < this.#wantedOctets) return;
    const input = new Cursor(Buffer.concat(this.#pending), "the dump");
    let start = 0;
    for (this.#wantedOctets = HEADER; input.left >= HEADER; start = input.at) {
      const time = input.u32();
      const type = input.u16();
      const subtype = input.u16();
      const length = input.u32();
      if (length > MAX_RECORD_OCTETS) {
        throw new InputError(
          `the record at byte ${this.#offset} claims an impossible ${length} bytes`,
        );
      }
      if (length > input.left) {
        this.#wantedOctets = HEADER + length;
        break;
      }
      try {
        this.#record(input.part(length, "the record"), time, type, subtype, batch);
      } catch (error) {
        this.#fault(error, batch);
      }
      this.#offset += HEADER + length;
    }
    this.#pending = [input.bytes.subarray(start)];
    this.#pendingOctets = input.end - start;
  }

  end(): void {
    if (this.#pendingOctets === 0) return;
    throw new InputError(`it is cut short, in the record at byte ${this.#offset}`);
  }

  #fault(error: unknown, batch: DumpBatch): void {
    if (!(error instanceof InputError)) throw error;
    batch.faults.push(`record at byte ${this.#offset}: ${error.message}`);
  }

  #record(record: Cursor, time: number, type: number, subtype: number, batch: DumpBatch): void {
    const isMessage = type === BGP4MP || type === BGP4MP_ET;
    if (type === TABLE_DUMP_V2 && ribs[subtype]) this.#rib(record, time, subtype, batch);
    else if (type === TABLE_DUMP) this.#oldRib(record, time, requireFamily(subtype), batch);
    else if (type === TABLE_DUMP_V2 && subtype === PEER_INDEX_TABLE) this.#peerTable(record);
    else if (isMessage && isBgp4mpSubtype(subtype)) {
      record.skip(type === BGP4MP_ET ? 4 : 0);
      const oddity = readBgp4mp(record, { time, subtype }, this.#fcAttributeType, batch);
      if (oddity) batch.warnings.push(`record at byte ${this.#offset}: ${oddity}`);
    } else if (!igpTypes.includes(type) && !(type === TABLE_DUMP_V2 && subtype === GEO_PEER_TABLE))
      throw unsupported(type, subtype);
  }

  /** §4.2. */
  #oldRib(record: Cursor, time: number, family: Family, batch: DumpBatch): void {
    record.skip(4);
    const at = record.skip(addressBits(family) / 8);
    const prefix = prefixFromBytes(family, record.bytes, record.prefixLength(family), at);
    record.skip(5);
    const peer = { address: record.address(family), asn: record.u16() };
    const attributes = record.part(record.u16(), "the list of path attributes");
    const {
      asPath = [],
      fcAttribute,
      bgpsec,
    } = readPathAttributes(attributes, false, this.#fcAttributeType);
    batch.routes.push({
      time,
      peer,
      prefix,
      multicast: false,
      asPath,
      fcAttribute,
      bgpsec,
      sharesUpdate: false,
    });
  }

  /** §4.3.1. If it is damaged, the peers of an earlier table must not stand in for its own. */
  #peerTable(record: Cursor): void {
    this.#peers = [];
    record.skip(4);
    record.skip(record.u16());
    for (let count = record.u16(); count > 0; count--) {
      const type = record.u8();
      record.skip(4);
      const address = record.address(type & 1 ? 6 : 4);
      this.#peers.push({ address, asn: type & 2 ? record.u32() : record.u16() });
    }
  }

  /** §4.3.2 to §4.3.4. */
  #rib(record: Cursor, time: number, subtype: number, batch: DumpBatch): void {
    const form = ribs[subtype]!;
    record.skip(4);
    const family = form.family ?? familyOf(record.u16());
    const safi = form.safi ?? record.u8();
    const multicast = safi === SAFI_MULTICAST;
    if (!family || (safi !== SAFI_UNICAST && !multicast)) return;
    // RFC 8050 §4.2: the generic form has its path identifier in the NLRI, the others in each entry.
    let pathId = form.addPath && !form.family ? record.u32() : undefined;
    const prefix = record.prefix(family);
    for (let count = record.u16(); count > 0; count--) {
      const index = record.u16();
      record.skip(4);
      if (form.addPath && form.family) pathId = record.u32();
      const attributes = record.part(record.u16(), "the list of path attributes");
      try {
        const peer = this.#peers[index];
        if (!peer) throw new InputError(`peer ${index} is not in a PEER_INDEX_TABLE`);
        const {
          asPath = [],
          fcAttribute,
          bgpsec,
          otc,
        } = readPathAttributes(attributes, true, this.#fcAttributeType);
        batch.routes.push({
          time,
          peer,
          prefix,
          pathId,
          multicast,
          asPath,
          fcAttribute,
          bgpsec,
          otc,
          sharesUpdate: false,
        });
      } catch (error) {
        this.#fault(error, batch);
      }
    }
  }
}
