/** Reads a CCR, and checks its hashes (§5.1) and bounds (§6). Lists may be in any order, as rpki-client 9.7 has its own. */
import { hash } from "node:crypto";
import { InputError } from "../../base/errors.js";
import { NEVER } from "../../base/time.js";
import { DerError, Element, explicit, implicit, Tag } from "../../der/element.js";
import { bitCount, counter, hex, ia5, integer, oid, time, uint32 } from "../../der/values.js";
import { addressBits, type Family, formatPrefix, prefixFromBytes } from "../../resources/prefix.js";
import type { Aspa } from "../kinds/aspas.js";
import type { RouterKey } from "../kinds/router-keys.js";
import { noPayloads, type Payloads } from "../payloads.js";
import { VrpTableBuilder } from "../vrp-builder.js";
import type { VrpTable } from "../vrp-table.js";
import {
  CCR_CONTENT_TYPE,
  type CcrHashes,
  type ManifestInstance,
  SHA256,
  type StateName,
  stateNames,
} from "./ccr.js";

export interface Ccr {
  producedAt: number;
  /** Of the states that it has. */
  hashes: CcrHashes;
  manifests: ManifestInstance[];
  trustAnchors: string[];
  payloads: Payloads;
}

/** A CCR says neither where a payload is from, nor when it expires. */
const unsourced = { ta: "unknown", expires: NEVER, sources: [] };

export function isCcr(bytes: Uint8Array): boolean {
  const contentType = Buffer.from("060b2a864886f70d0109100136", "hex");
  return bytes[0] === Tag.sequence && Buffer.from(bytes.subarray(0, 20)).includes(contentType);
}

function octets(element: Element, count: number, what: string): string {
  if (element.length !== count) throw new DerError(`${what} is not ${count} octets long`);
  return hex(element);
}

const readSki = (element: Element): string => octets(element, 20, "a key identifier");
const readSkis = (list: Element): string[] =>
  list.map(Tag.octetString, "a key identifier", readSki);
const takeAsn = (parent: Element): number => uint32(parent.take(Tag.integer, "an AS"), "an AS");

function readManifest(item: Element): ManifestInstance {
  const digest = octets(item.take(Tag.octetString, "a hash"), 32, "a manifest's hash");
  const size = uint32(item.take(Tag.integer, "a size"), "a manifest's size");
  const aki = readSki(item.take(Tag.octetString, "a key identifier"));
  const number = counter(item.take(Tag.integer, "a manifest number"));
  if (number === undefined) throw new DerError("a manifest number is negative or over 20 octets");
  const thisUpdate = time(item.take(Tag.generalizedTime, "thisUpdate"));
  const locations = item
    .take(Tag.sequence, "the locations")
    .map(Tag.sequence, "a location", (it) => {
      return [oid(it.take(Tag.oid, "the method")), ia5(it.last(implicit(6), "the URI"))] as const;
    });
  if (locations.length === 0) throw new DerError("a manifest has no location");
  const subordinates = item.more ? readSkis(item.last(Tag.sequence, "the subordinates")) : [];
  return { hash: digest, size, aki, number, thisUpdate, locations, subordinates };
}

function addVrp(builder: VrpTableBuilder, address: Element, family: Family, asn: number): void {
  const bits = address.take(Tag.bitString, "a prefix");
  const length = bitCount(bits);
  if (length > addressBits(family)) throw new DerError(`an IPv${family} prefix has ${length} bits`);
  const prefix = prefixFromBytes(family, bits.bytes, length, bits.body + 1);
  const maxLength = address.more ? integer(address.last(Tag.integer, "a maximum length")) : length;
  if (maxLength < length || maxLength > addressBits(family))
    throw new DerError(`${formatPrefix(prefix)} has the maximum length ${maxLength}`);
  builder.add(prefix, maxLength, asn, unsourced.ta, unsourced.expires);
}

function readVrps(sets: Element): VrpTable {
  const builder = new VrpTableBuilder();
  while (sets.more) {
    const set = sets.take(Tag.sequence, "the VRPs of an AS");
    const asn = takeAsn(set);
    for (const blocks = set.last(Tag.sequence, "the address families"); blocks.more; ) {
      const block = blocks.take(Tag.sequence, "an address family");
      const afi = hex(block.take(Tag.octetString, "the address family"));
      if (afi !== "0001" && afi !== "0002")
        throw new DerError(`the address family ${afi} is unknown`);
      for (const addresses = block.last(Tag.sequence, "the prefixes"); addresses.more; )
        addVrp(builder, addresses.take(Tag.sequence, "a prefix"), afi === "0001" ? 4 : 6, asn);
    }
  }
  return builder.build();
}

function readAspa(set: Element): Aspa {
  const asn = takeAsn(set);
  const list = set.last(Tag.sequence, "the providers");
  if (!list.more) throw new DerError(`AS${asn} has no providers`);
  const providers = list.map(Tag.integer, "a provider", (it) => uint32(it, "a provider"));
  return { asn, providers, expires: NEVER, sources: [] };
}

function readRouterKeys(set: Element): RouterKey[] {
  const asn = takeAsn(set);
  return set.last(Tag.sequence, "the router keys").map(Tag.sequence, "a router key", (key) => {
    const ski = readSki(key.take(Tag.octetString, "a key identifier")).toUpperCase();
    const pubkey = key.last(Tag.sequence, "the public key").encoding.toString("base64");
    return { asn, ski, pubkey, ...unsourced };
  });
}

/** Gives the state's list, if its hash is right. */
function openState(state: Element, name: StateName, hashes: CcrHashes): Element {
  const list = state.take(Tag.sequence, `the list of ${name}`);
  if (name === "mfts") time(state.take(Tag.generalizedTime, "mostRecentUpdate"));
  const stated = state.last(Tag.octetString, "the hash").content.toString("base64");
  if (stated !== hash("sha256", list.encoding, "base64"))
    throw new DerError(`the hash of its ${name} does not match; the file is damaged`);
  hashes[name] = stated;
  return list;
}

function readContent(content: Element): Ccr {
  if (content.maybe(explicit(0))) throw new DerError("its version is not 0");
  const algorithm = oid(content.take(Tag.sequence, "the hash algorithm").last(Tag.oid, "its OID"));
  if (algorithm !== SHA256) throw new DerError(`its hash algorithm is ${algorithm}, not SHA-256`);
  const producedAt = time(content.take(Tag.generalizedTime, "producedAt"));
  const hashes: CcrHashes = {};
  const [mfts, vrps, vaps, tas, brks] = stateNames.map((name, index) => {
    const state = content.maybe(explicit(index + 1))?.last(Tag.sequence, `the state of ${name}`);
    return state && openState(state, name, hashes);
  });
  // Later versions of the draft may add states.
  while (content.more)
    if (content.any("").tag <= explicit(stateNames.length))
      throw new DerError("its states are out of order");
  if (Object.keys(hashes).length === 0) throw new DerError("it has no state");
  return {
    producedAt,
    hashes,
    manifests: mfts?.map(Tag.sequence, "a manifest", readManifest) ?? [],
    trustAnchors: tas ? readSkis(tas) : [],
    payloads: {
      ...noPayloads,
      vrps: vrps ? readVrps(vrps) : noPayloads.vrps,
      aspas: vaps?.map(Tag.sequence, "an ASPA", readAspa) ?? [],
      routerKeys: brks?.map(Tag.sequence, "the keys of an AS", readRouterKeys).flat() ?? [],
    },
  };
}

export function readCcr(bytes: Uint8Array, name: string): Ccr {
  try {
    const info = Element.parse(
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
      Tag.sequence,
    );
    const type = oid(info.take(Tag.oid, "the content type"));
    if (type !== CCR_CONTENT_TYPE) throw new DerError(`its content type is ${type}`);
    return readContent(info.last(explicit(0), "the content").last(Tag.sequence, "the CCR"));
  } catch (error) {
    throw error instanceof DerError ? new InputError(`${name}: ${error.message}`) : error;
  }
}
