/** The per-peer header (RFC 7854 §4.2, RFC 8671 §4, RFC 9069 §4). */
import { covers, formatAddress, type Prefix, prefixFromBytes } from "../../resources/prefix.js";
import type { Cursor } from "../cursor.js";

export const ribs = [
  "pre-policy",
  "post-policy",
  "loc-rib",
  "out-pre-policy",
  "out-post-policy",
] as const;
export type Rib = (typeof ribs)[number];

export const PER_PEER_HEADER = 42;
/** The octets that come before the BGP ID and the time. */
export const PEER_IDENTITY = 30;

const [RD_INSTANCE, LOC_RIB] = [1, 3];
export const POST_POLICY = 0x40;
const [IPV6, TWO_OCTET_AS, ADJ_RIB_OUT] = [0x80, 0x20, 0x10];
const linkLocal: Prefix = { family: 6, words: [0xfe80_0000, 0, 0, 0], length: 10 };

export interface PeerHeader {
  /** The same for each message about one peer. */
  readonly key: string;
  /** Null in the global instance. */
  readonly distinguisher: string | null;
  readonly address: Prefix;
  readonly asn: number;
  readonly rib: Rib;
  readonly twoOctetAs: boolean;
}

/** A route distinguisher as routers print it (RFC 4364 §4.2), or else in hex. */
function formatDistinguisher(peerType: number, field: Cursor): string | null {
  const hex = field.copy().hex(8);
  if (/^0+$/.test(hex)) return null;
  const type = peerType === RD_INSTANCE || peerType === LOC_RIB ? field.u16() : undefined;
  if (type === 0) return `${field.u16()}:${field.u32()}`;
  if (type === 1) return `${formatAddress(field.address(4))}:${field.u16()}`;
  if (type === 2) return `${field.u32()}:${field.u16()}`;
  return hex;
}

function ribOf(peerType: number, flags: number): Rib {
  if (peerType === LOC_RIB) return "loc-rib";
  const policy = flags & POST_POLICY ? "post-policy" : "pre-policy";
  return flags & ADJ_RIB_OUT ? `out-${policy}` : policy;
}

/** Gives nothing for a type of peer that is not yet defined. */
export function readPeerHeader(header: Cursor): PeerHeader | undefined {
  const type = header.u8();
  const given = header.u8();
  if (type > LOC_RIB) return undefined;
  // A Loc-RIB has other flags, and none of them matters here.
  const flags = type === LOC_RIB ? 0 : given;
  const distinguisher = formatDistinguisher(type, header.part(8, "the distinguisher"));
  const at = header.skip(16);
  const address =
    flags & IPV6
      ? prefixFromBytes(6, header.bytes, 128, at)
      : prefixFromBytes(4, header.bytes, 32, at + 12);
  const asn = header.u32();
  // Peers on different links may have the same link-local address.
  const link = covers(linkLocal, address) ? ` ${asn}` : "";
  return {
    key: `${type} ${distinguisher} ${formatAddress(address)}${link}`,
    distinguisher,
    address,
    asn,
    rib: ribOf(type, flags),
    twoOctetAs: (flags & TWO_OCTET_AS) !== 0,
  };
}
