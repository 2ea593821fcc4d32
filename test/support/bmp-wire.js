/** BMP messages, put together from the RFCs' figures and not by the code under test. */
import { addressBytes, parsePrefix, parsePrefixOrAddress } from "#pathlet/resources/prefix";
import {
  attribute,
  bytes,
  message,
  reach6,
  SEQUENCE,
  SET,
  segment,
  TIME,
  u16,
  u32,
  update,
} from "./bgp-wire.js";

export const LOCAL_AS = 64511;

export const bmp = (type, ...body) => bytes(3, u32(6 + bytes(...body).length), type, ...body);
export const tlv = (type, value) => bytes(u16(type), u16(value.length), value);
export const initiation = (name = "edge", description = "a test") =>
  bmp(4, tlv(1, Buffer.from(description)), tlv(2, Buffer.from(name)));

const ribFlags = { "post-policy": 0x40, "out-pre-policy": 0x10, "out-post-policy": 0x50 };

/** A peer is `{ asn, address?, rib?, distinguisher?, twoOctetAs? }`. The distinguisher is in hex. */
export function peerHeader({ asn, address = "198.51.100.1", rib, distinguisher, twoOctetAs }) {
  const type = rib === "loc-rib" ? 3 : distinguisher ? 1 : 0;
  const octets = addressBytes(parsePrefixOrAddress(type === 3 ? "0.0.0.0" : address));
  const flags = (octets.length === 16 ? 0x80 : 0) | (ribFlags[rib] ?? 0) | (twoOctetAs ? 0x20 : 0);
  const padded = bytes(Buffer.alloc(16 - octets.length), octets);
  return bytes(
    type,
    flags,
    distinguisher ?? Buffer.alloc(8),
    padded,
    u32(asn),
    u32(1),
    u32(TIME),
    u32(0),
  );
}

const roleValues = ["provider", "route-server", "rs-client", "customer", "peer"];

/** `addPath` is 1 to receive, 2 to send or 3 for both, in both families. */
export function open(asn, { role, addPath, fourOctetAs = true, extended } = {}) {
  const capabilities = bytes(
    fourOctetAs ? bytes(65, 4, u32(asn)) : "",
    role ? bytes(9, 1, roleValues.indexOf(role)) : "",
    addPath ? bytes(69, 8, u16(1), 1, addPath, u16(2), 1, addPath) : "",
  );
  const parameters = extended
    ? bytes(255, 255, u16(3 + capabilities.length), 2, u16(capabilities.length), capabilities)
    : bytes(2 + capabilities.length, 2, capabilities.length, capabilities);
  return message(1, 4, u16(asn > 0xffff ? 23456 : asn), u16(90), u32(1), parameters);
}

/** `sent` and `received` are the options of the two OPENs. */
export const peerUp = (peer, { localAs = LOCAL_AS, sent, received } = {}) =>
  bmp(3, peerHeader(peer), Buffer.alloc(20), open(localAs, sent), open(peer.asn, received));
export const peerDown = (peer) => bmp(2, peerHeader(peer), 4);
export const monitored = (peer, pdu) => bmp(0, peerHeader(peer), pdu);

/** Of "PREFIX", or "PREFIX#PATH_ID". */
export function nlri(text) {
  const [address, pathId] = text.split("#");
  const prefix = parsePrefix(address);
  const octets = addressBytes(prefix).subarray(0, (prefix.length + 7) >> 3);
  return bytes(pathId === undefined ? "" : u32(Number(pathId)), prefix.length, octets);
}

/** A nested list is an AS_SET. */
export function asPathAttribute(path, width = u32) {
  const [sequence, set] = [path.filter(Number.isInteger), path.find(Array.isArray)];
  const segments = [
    sequence.length > 0 ? segment(SEQUENCE, sequence, width) : "",
    set ? segment(SET, set, width) : "",
  ];
  return attribute(2, ...segments);
}

/** An UPDATE for prefixes of one family. `more` is further attributes. */
export function announcement(prefixes, path, more = "") {
  const all = [prefixes].flat();
  const common = bytes(attribute(1, 0), path ? asPathAttribute(path) : "", more);
  if (all[0].includes(":")) return update(bytes(reach6(bytes(all.map(nlri))), common), "");
  return update(bytes(common, attribute(3, "c6336401")), bytes(all.map(nlri)));
}

export const announce = (peer, prefixes, path, more) =>
  monitored(peer, announcement(prefixes, path, more));

export function withdrawal(prefix) {
  const unreach = attribute(15, u16(2), 1, nlri(prefix));
  return prefix.includes(":") ? update(unreach, "") : update("", "", nlri(prefix));
}

export const withdraw = (peer, prefix) => monitored(peer, withdrawal(prefix));

export const endOfRib = (peer) => monitored(peer, update("", ""));

/** The withdrawal of a VPN route. */
export const otherFamily = (peer) =>
  monitored(peer, update(attribute(15, u16(1), 128, 88, Buffer.alloc(11)), ""));
