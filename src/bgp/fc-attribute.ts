/**
 * The FC path attribute on the wire, in two incompatible revisions of draft-wang-sidrops-fcbgp-protocol:
 * that of April 2025, and 06. Nothing in the bytes tells them apart, so the caller names one.
 */
import { InputError } from "../base/errors.js";
import type { Prefix } from "../resources/prefix.js";
import { afiOf, Cursor, SAFI_UNICAST } from "./cursor.js";

export const revisions = ["2025-04", "06"] as const;
export type Revision = (typeof revisions)[number];

/** No code is assigned; this is the one that the authors' implementation uses. */
export const FC_ATTRIBUTE_TYPE = 64;
export const ECDSA_P256_SHA256 = 1;

/** Revision 06 calls OTC P2C, and adds P2P. */
export const segmentFlags = { CS: 0x80, RS: 0x40, OTC: 0x20, P2P: 0x10 } as const;
export const attributeFlags = { OPTIONAL: 0x80, TRANSITIVE: 0x40, PARTIAL: 0x20, EXTENDED: 0x10 };

const { OPTIONAL, TRANSITIVE, PARTIAL, EXTENDED } = attributeFlags;
const DOMAIN = Buffer.from("FC-BGP\0\0", "latin1");
const limits06 = { listOctets: 4095, segmentOctets: 1024, segments: 128 };
/** The octets before the signature. */
const HEAD: Record<Revision, number> = { "2025-04": 36, "06": 41 };
const SIGNATURE_LENGTH_AT: Record<Revision, number> = { "2025-04": 34, "06": 35 };

interface SegmentFields {
  readonly previousAs: number;
  readonly currentAs: number;
  readonly nexthopAs: number;
  /** 40 hex digits, upper case. */
  readonly ski: string;
  readonly algorithm: number;
  readonly flags: number;
  /** Revision 06 only. */
  readonly prependCount: number | undefined;
}

export interface FcSegment extends SegmentFields {
  /** DER. */
  readonly signature: Uint8Array;
  /** The whole segment, as received. */
  readonly bytes: Uint8Array;
}

export interface FcAttribute {
  /** Set by a router that passed the attribute on without knowing it. */
  readonly partial: boolean;
  /** Newest first. */
  readonly segments: readonly FcSegment[];
  /** Revision 06: the list goes on with a segment of this version, whose layout is unknown. */
  readonly unknownVersion?: number;
}

function readSegment(list: Cursor, revision: Revision): FcSegment {
  const start = list.skip(revision === "06" ? 1 : 0);
  const [previousAs, currentAs, nexthopAs] = [list.u32(), list.u32(), list.u32()];
  const ski = list.hex(20);
  const [algorithm, flags, signatureLength] = [list.u8(), list.u8(), list.u16()];
  const prependCount = revision === "06" ? list.u32() >>> 24 : undefined;
  const signature = list.view(signatureLength);
  const bytes = list.since(start);
  return {
    previousAs,
    currentAs,
    nexthopAs,
    ski,
    algorithm,
    flags,
    prependCount,
    signature,
    bytes,
  };
}

function checkLimits06(segments: readonly Uint8Array[], listOctets: number): void {
  const refuse = (what: string, size: number, limit: number): void => {
    if (size > limit) throw new InputError(`${what} is ${size}; revision 06 allows ${limit}`);
  };
  refuse("the length of the FC list", listOctets, limits06.listOctets);
  refuse("the number of FC segments", segments.length, limits06.segments);
  for (const { length } of segments) refuse("a segment's length", length, limits06.segmentOctets);
}

/** Takes the whole attribute, header included. */
export function readFcAttribute(bytes: Uint8Array, revision: Revision, type: number): FcAttribute {
  const header = new Cursor(bytes, "the FC path attribute");
  const [flags, actualType] = [header.u8(), header.u8()];
  if (actualType !== type)
    throw new InputError(`the attribute has type ${actualType}, not ${type}`);
  if (!(flags & OPTIONAL && flags & TRANSITIVE)) {
    throw new InputError("the FC path attribute is not flagged optional and transitive");
  }
  // The draft always sets Extended Length, but BIRD re-encodes a short attribute without it.
  const length = flags & EXTENDED ? header.u16() : header.u8();
  if (length !== header.left) {
    throw new InputError(`the FC list's length is given as ${length}, but is ${header.left}`);
  }
  const list = header.part(length, "an FC segment");
  const segments: FcSegment[] = [];
  while (list.left > 0 && (revision !== "06" || bytes[list.at] === 1)) {
    segments.push(readSegment(list, revision));
  }
  if (revision === "06")
    checkLimits06(
      segments.map((segment) => segment.bytes),
      length,
    );
  const partial = (flags & PARTIAL) !== 0;
  return list.left > 0 ? { partial, segments, unknownVersion: list.u8() } : { partial, segments };
}

/** What a segment's signature covers. `segment` is its encoding, with or without the signature. */
export function signedBytes(segment: Uint8Array, prefix: Prefix, revision: Revision): Buffer {
  const { words } = prefix;
  const lead = revision === "06" ? DOMAIN.length + HEAD["06"] + 3 : 12;
  const bytes = Buffer.allocUnsafe(lead + 4 * words.length + 1);
  if (revision === "06") {
    bytes.set(DOMAIN);
    bytes.set(segment.subarray(0, HEAD["06"]), DOMAIN.length);
    bytes.writeUInt16BE(0, DOMAIN.length + SIGNATURE_LENGTH_AT["06"]);
    bytes.writeUInt16BE(afiOf(prefix.family), lead - 3);
    bytes[lead - 1] = SAFI_UNICAST;
  } else {
    for (let i = 0; i < lead; i++) bytes[i] = segment[i]!;
  }
  for (let i = 0; i < words.length; i++) bytes.writeUInt32BE(words[i]!, lead + 4 * i);
  bytes[bytes.length - 1] = prefix.length;
  return bytes;
}

/** `sign` is given the encoding so far, and returns the signature that completes it. */
export function writeSegment(
  fields: SegmentFields,
  revision: Revision,
  sign: (head: Uint8Array) => Uint8Array,
): Buffer {
  const head = Buffer.alloc(HEAD[revision]);
  let at = revision === "06" ? head.writeUInt8(1) : 0;
  for (const asn of [fields.previousAs, fields.currentAs, fields.nexthopAs]) {
    at = head.writeUInt32BE(asn, at);
  }
  at += head.write(fields.ski, at, "hex");
  head.set([fields.algorithm, fields.flags], at);
  if (revision === "06") head.writeUInt8(fields.prependCount ?? 1, at + 4);
  const signature = sign(head);
  head.writeUInt16BE(signature.length, SIGNATURE_LENGTH_AT[revision]);
  return Buffer.concat([head, signature]);
}

export function writeFcAttribute(
  segments: readonly Uint8Array[],
  revision: Revision,
  type: number,
  partial: boolean,
): Buffer {
  const list = Buffer.concat(segments);
  if (revision === "06") checkLimits06(segments, list.length);
  if (list.length > 0xffff) throw new InputError("the FC list is too long for a path attribute");
  const flags = OPTIONAL | TRANSITIVE | EXTENDED | (partial ? PARTIAL : 0);
  return Buffer.concat([Buffer.of(flags, type, list.length >> 8, list.length & 255), list]);
}
