/**
 * A synthetic collector's table over real VRPs, with ASPAs and FC objects to match. Each AS has two
 * providers among 300 transit networks, and each of those has two among 12 at the top.
 */
import { closeSync, openSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { addressBytes, parsePrefix } from "#pathlet/resources/prefix";
import {
  attribute,
  bytes,
  peerTable,
  plainAttributes,
  rib,
  u16,
} from "../test/support/bgp-wire.js";

const range = (first, count) => Array.from({ length: count }, (_, i) => first + i);
const [tops, transits] = [range(500_000, 12), range(501_000, 300)];
const pair = (asn, list) => [list[asn % list.length], list[(asn + 1 + (asn % 7)) % list.length]];

/** Adds to an export: an ASPA for every other AS, and intents for every fourth and for the transits. */
export function addPathPayloads(document, peers) {
  const origins = [...new Set(document.roas.map((roa) => roa.asn))].filter((asn) => asn > 0);
  const aspa = (asn, providers) => ({ customer_asid: asn, providers });
  const intent = (asid, previousASes, nexthopASes) => ({
    asid,
    intents: [{ previousASes, nexthopASes, originASes: [] }],
  });
  const customers = (transit) => origins.filter((asn) => pair(asn, transits).includes(transit));
  document.aspas = [
    ...tops.map((asn) => aspa(asn, [0])),
    ...[...transits, ...peersOf(peers)].map((asn) => aspa(asn, pair(asn, tops))),
    ...origins.filter((asn) => asn % 2 === 0).map((asn) => aspa(asn, pair(asn, transits))),
  ];
  document.forwarding_commitments = [
    ...transits.map((asn) => intent(asn, [0, ...customers(asn)], pair(asn, tops))),
    ...origins.filter((asn) => asn % 4 === 0).map((asn) => intent(asn, [0], pair(asn, transits))),
  ];
}

export const peersOf = (count) => range(502_000, count);

/** One route in 50 has a wrong origin, one in 100 a wrong provider, and one in 5 a prepend. */
export function pathFor(peer, origin, n) {
  const transit = n % 100 === 1 ? transits[n % 293] : pair(origin, transits)[n & 1];
  const tail = n % 50 === 2 ? [origin, 64496] : n % 5 === 0 ? [origin, origin, origin] : [origin];
  return [peer, pair(peer, tops)[origin & 1], pair(transit, tops)[(n >> 1) & 1], transit, ...tail];
}

/** Writes a gzipped TABLE_DUMP_V2 file: the prefix of each VRP, from each peer. */
export function writeTable(path, roas, peerCount) {
  const peers = peersOf(peerCount);
  const file = openSync(path, "w");
  let records = [peerTable(peers)];
  const flush = () => {
    writeFileSync(file, gzipSync(Buffer.concat(records)));
    records = [];
  };
  let n = 0;
  for (const { prefix: text, asn } of roas.filter((roa) => roa.asn > 0)) {
    const prefix = parsePrefix(text);
    const nlri = bytes(prefix.length, addressBytes(prefix).subarray(0, (prefix.length + 7) >> 3));
    const entries = peers.map((peer, i) => {
      const communities = attribute(8, u16(i + 1), u16(asn % 1000), u16(i + 1), u16(100));
      return [
        i,
        bytes(plainAttributes(pathFor(peer, asn, Math.imul(n++, 0x9e3779b1) >>> 8)), communities),
      ];
    });
    if (records.push(rib(prefix.family === 4 ? 2 : 4, nlri, entries)) >= 20_000) flush();
  }
  flush();
  closeSync(file);
}
