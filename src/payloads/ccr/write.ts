/** Writes a CCR. Each state is written apart, since the engine has the manifests and the cache the payloads. */
import { hash } from "node:crypto";
import { explicit, implicit, Tag } from "../../der/element.js";
import { DerWriter, encodeLength } from "../../der/writer.js";
import type { Family } from "../../resources/prefix.js";
import type { MergedPayloads } from "../snapshot.js";
import { orderByWord } from "../vrp-builder.js";
import { addressWords, families, rowWords, type VrpTable } from "../vrp-table.js";
import {
  CCR_CONTENT_TYPE,
  type CcrHashes,
  type CcrState,
  type CcrStates,
  type ManifestInstance,
  SHA256,
  stateNames,
} from "./ccr.js";

const URI = implicit(6);

/** A list, perhaps a time, and the hash of the list. */
function stateOf(writeList: (der: DerWriter) => void, time?: number): CcrState {
  const der = new DerWriter();
  const start = der.open();
  writeList(der);
  const digest = hash("sha256", der.bytes.subarray(start), "base64");
  if (time !== undefined) der.generalizedTime(time);
  der.primitive(Tag.octetString, digest, "base64");
  der.close(start);
  return { hash: digest, encoding: der.bytes };
}

function writeKeyIdentifiers(der: DerWriter, skis: readonly string[]): void {
  const sorted = [...new Set(skis.map((ski) => ski.toLowerCase()))].sort();
  der.sequenceOf(sorted, (ski) => der.primitive(Tag.octetString, ski, "hex"));
}

function writeManifest(der: DerWriter, manifest: ManifestInstance): void {
  const start = der.open();
  der.primitive(Tag.octetString, manifest.hash, "hex");
  der.integer(manifest.size);
  der.primitive(Tag.octetString, manifest.aki, "hex");
  der.counter(manifest.number);
  der.generalizedTime(manifest.thisUpdate);
  der.sequenceOf(manifest.locations, ([method, uri]) => {
    const description = der.open();
    der.oid(method);
    der.primitive(URI, uri, "latin1");
    der.close(description);
  });
  if (manifest.subordinates.length > 0) writeKeyIdentifiers(der, manifest.subordinates);
  der.close(start);
}

export function mostRecentUpdate(manifests: readonly ManifestInstance[]): number {
  return manifests.reduce((latest, { thisUpdate }) => Math.max(latest, thisUpdate), 0);
}

/** Their hashes must differ. */
export function manifestState(manifests: readonly ManifestInstance[]): CcrState {
  const sorted = manifests.toSorted((a, b) => (a.hash < b.hash ? -1 : 1));
  const writeList = (der: DerWriter): void =>
    der.sequenceOf(sorted, (it) => writeManifest(der, it));
  return stateOf(writeList, mostRecentUpdate(manifests));
}

export function trustAnchorState(skis: readonly string[]): CcrState {
  return stateOf((der) => writeKeyIdentifiers(der, skis));
}

/** RFC 9582 §4.3.2. A maximum length that equals the prefix's own is left out. */
function writeRoaAddress(der: DerWriter, rows: Uint32Array, at: number, width: number): void {
  const [length, maxLength] = [rows[at + width]! >>> 24, (rows[at + width]! >>> 16) & 255];
  const address = der.open();
  const bits = der.open(Tag.bitString);
  der.octet(-length & 7);
  for (let bit = 0; bit < length; bit += 8) der.octet(rows[at + (bit >> 5)]! >>> (24 - (bit & 31)));
  der.close(bits);
  if (maxLength > length) der.integer(maxLength);
  der.close(address);
}

/** Takes one family's VRPs AS by AS. Those of one AS stay in table order, which is RFC 9582's. */
class FamilyByAs {
  readonly #family: Family;
  readonly #rows: Uint32Array;
  readonly #order: Int32Array;
  #next = 0;

  constructor(table: VrpTable, family: Family) {
    this.#family = family;
    this.#rows = table[family];
    this.#order = orderByWord(this.#rows, rowWords(family), addressWords(family) + 1);
  }

  /** Infinite when all have been taken. */
  get nextAs(): number {
    if (this.#next === this.#order.length) return Infinity;
    return this.#rows[this.#order[this.#next]! + addressWords(this.#family) + 1]!;
  }

  writeNextAs(der: DerWriter): void {
    const block = der.open();
    der.primitive(Tag.octetString, this.#family === 4 ? "0001" : "0002", "hex");
    const addresses = der.open();
    for (const asn = this.nextAs; this.nextAs === asn; this.#next++)
      writeRoaAddress(der, this.#rows, this.#order[this.#next]!, addressWords(this.#family));
    der.close(addresses);
    der.close(block);
  }
}

function writeVrps(der: DerWriter, table: VrpTable): void {
  const both = families.map((family) => new FamilyByAs(table, family));
  const lowestAs = (): number => Math.min(...both.map(({ nextAs }) => nextAs));
  const list = der.open();
  for (let asn = lowestAs(); asn < Infinity; asn = lowestAs()) {
    const set = der.open();
    der.integer(asn);
    const blocks = der.open();
    for (const family of both) if (family.nextAs === asn) family.writeNextAs(der);
    der.close(blocks);
    der.close(set);
  }
  der.close(list);
}

/** For ASPAs and router keys: each AS, with its list. */
function statePerAs<T>(
  byAs: ReadonlyMap<number, T>,
  writeList: (der: DerWriter, record: T) => void,
): CcrState {
  return stateOf((der) =>
    der.sequenceOf(byAs, ([asn, record]) => {
      const set = der.open();
      der.integer(asn);
      writeList(der, record);
      der.close(set);
    }),
  );
}

/** A CCR has no place for intents. */
export function payloadStates({ vrps, aspas, routerKeys }: MergedPayloads): CcrStates {
  return {
    vrps: stateOf((der) => writeVrps(der, vrps)),
    vaps: statePerAs(aspas, (der, { providers }) =>
      der.sequenceOf(providers, (it) => der.integer(it)),
    ),
    brks: statePerAs(routerKeys, (der, keys) =>
      der.sequenceOf(keys, ({ ski, pubkey }) => {
        const key = der.open();
        der.primitive(Tag.octetString, ski, "hex");
        der.raw(pubkey, "base64");
        der.close(key);
      }),
    ),
  };
}

export function hashesOf(states: CcrStates): CcrHashes {
  return Object.fromEntries(Object.entries(states).map(([name, state]) => [name, state.hash]));
}

function wrap(tag: number, parts: Uint8Array[]): Uint8Array[] {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return [Uint8Array.of(tag, ...encodeLength(length)), ...parts];
}

/** In pieces, so that the states need not be copied. */
export function writeCcr(producedAt: number, states: CcrStates): Uint8Array[] {
  const [type, head] = [new DerWriter(), new DerWriter()];
  type.oid(CCR_CONTENT_TYPE);
  head.sequenceOf([SHA256], (algorithm) => head.oid(algorithm));
  head.generalizedTime(producedAt);
  const tagged = stateNames.flatMap((name, index) => {
    const state = states[name];
    return state ? wrap(explicit(index + 1), [state.encoding]) : [];
  });
  const content = wrap(explicit(0), wrap(Tag.sequence, [head.bytes, ...tagged]));
  return wrap(Tag.sequence, [type.bytes, ...content]);
}
