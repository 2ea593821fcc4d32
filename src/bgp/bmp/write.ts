/** The few BMP messages that the demo's router sends (RFC 7854 §4). Its peers have IPv4 addresses. */
import { addressBytes, type Prefix } from "../../resources/prefix.js";
import { type BgpRole, bgpRoles } from "../open.js";
import { AS_TRANS } from "../path-attributes.js";
import { BMP_VERSION, COMMON_HEADER, messageTypes } from "./framing.js";
import { POST_POLICY } from "./peer-header.js";

export interface Speaker {
  readonly address: Prefix;
  readonly asn: number;
  readonly role: BgpRole;
}

const BGP_PORT = 179;
const HOLD_SECONDS = 90;

function unsigned(value: number, octets: number): Buffer {
  const bytes = Buffer.alloc(octets);
  bytes.writeUIntBE(value, 0, octets);
  return bytes;
}

function message(type: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  const length = unsigned(COMMON_HEADER + body.length, 4);
  return Buffer.concat([Buffer.of(BMP_VERSION), length, Buffer.of(type), body]);
}

function paddedAddress({ address }: Speaker): Buffer {
  return Buffer.concat([Buffer.alloc(12), addressBytes(address)]);
}

/** A peer of the global instance, after policy, with no timestamp. */
function peerHeader(peer: Speaker): Buffer {
  const identity = [paddedAddress(peer), unsigned(peer.asn, 4), addressBytes(peer.address)];
  return Buffer.concat([Buffer.of(0, POST_POLICY), Buffer.alloc(8), ...identity, Buffer.alloc(8)]);
}

/** With the capabilities for four-octet AS numbers (65) and the role (9). */
function open({ address, asn, role }: Speaker): Buffer {
  const capabilities = [65, 4, ...unsigned(asn, 4), 9, 1, bgpRoles.indexOf(role)];
  const parameters = [2, capabilities.length, ...capabilities];
  const fixed = [
    4,
    ...unsigned(AS_TRANS, 2),
    ...unsigned(HOLD_SECONDS, 2),
    ...addressBytes(address),
  ];
  const body = Buffer.of(1, ...fixed, parameters.length, ...parameters);
  return Buffer.concat([Buffer.alloc(16, 0xff), unsigned(18 + body.length, 2), body]);
}

export function initiation(name: string, description: string): Buffer {
  const tlv = (type: number, text: string): Buffer =>
    Buffer.concat([unsigned(type, 2), unsigned(Buffer.byteLength(text), 2), Buffer.from(text)]);
  return message(messageTypes.initiation, tlv(1, description), tlv(2, name));
}

export function peerUp(local: Speaker, peer: Speaker): Buffer {
  const ports = [unsigned(BGP_PORT, 2), unsigned(BGP_PORT, 2)];
  return message(
    messageTypes.peerUp,
    peerHeader(peer),
    paddedAddress(local),
    ...ports,
    open(local),
    open(peer),
  );
}

export function routeMonitoring(peer: Speaker, update: Uint8Array): Buffer {
  return message(messageTypes.routeMonitoring, peerHeader(peer), update);
}

/** For IPv4 an UPDATE with nothing in it, and for IPv6 one with an empty MP_UNREACH_NLRI (RFC 4724 §2). */
export function endsOfRib(peer: Speaker): Buffer[] {
  const marker = Buffer.alloc(16, 0xff);
  const updates = [
    Buffer.of(0, 23, 2, 0, 0, 0, 0),
    Buffer.of(0, 29, 2, 0, 0, 0, 6, 0x80, 15, 3, 0, 2, 1),
  ];
  return updates.map((update) => routeMonitoring(peer, Buffer.concat([marker, update])));
}

/** An UPDATE that withdraws one IPv4 prefix. */
export function withdrawal(peer: Speaker, prefix: Prefix): Buffer {
  const nlri = Buffer.of(
    prefix.length,
    ...addressBytes(prefix).subarray(0, Math.ceil(prefix.length / 8)),
  );
  const body = Buffer.concat([Buffer.of(2), unsigned(nlri.length, 2), nlri, unsigned(0, 2)]);
  return routeMonitoring(
    peer,
    Buffer.concat([Buffer.alloc(16, 0xff), unsigned(18 + body.length, 2), body]),
  );
}
