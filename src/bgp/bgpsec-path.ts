/** The BGPsec_PATH attribute on the wire (RFC 8205 §3), and the octets that its signatures cover. */
import { InputError } from "../base/errors.js";
import { addressBytes, type Prefix } from "../resources/prefix.js";
import { type AsPath, checkPathLength, type PathElement } from "./as-path.js";
import { afiOf, Cursor, SAFI_UNICAST } from "./cursor.js";
import { attributeFlags } from "./fc-attribute.js";

export const BGPSEC_PATH_TYPE = 33;

const CONFED_SEGMENT = 0x80;
const SECURE_SEGMENT_OCTETS = 6;
const AS_OCTETS = 4;
/** RFC 8608 §2.1. */
const reservedAlgorithms = [0, 255];

/** The attribute as it arrived. A table dump or a bare attribute shows nothing of its UPDATE. */
export interface ReceivedBgpsecPath {
  /** The whole attribute, header included. */
  readonly attribute: Uint8Array;
  /** Whether its UPDATE had an AS_PATH too. */
  readonly besideAsPath?: boolean;
  /** Whether its UPDATE announced a prefix outside MP_REACH_NLRI. */
  readonly outsideMpReach?: boolean;
}

export interface SecureSegment {
  readonly asn: number;
  /** How often the AS stands on the path: 0 for a transparent route server. */
  readonly pCount: number;
  readonly confedSegment: boolean;
  readonly bytes: Uint8Array;
}

export interface SignatureSegment {
  /** 40 hex digits, upper case. */
  readonly ski: string;
  /** DER. */
  readonly signature: Uint8Array;
  readonly bytes: Uint8Array;
}

export interface SignatureBlock {
  readonly algorithm: number;
  /** Newest first. */
  readonly signatures: readonly SignatureSegment[];
}

export interface BgpsecPath {
  /** Newest first. */
  readonly segments: readonly SecureSegment[];
  readonly blocks: readonly SignatureBlock[];
}

/** §3.1. Reads the Secure_Path from the start of the attribute's value. */
export function readSecurePath(value: Cursor): SecureSegment[] {
  const length = value.u16();
  if (length < 2 + SECURE_SEGMENT_OCTETS || length % SECURE_SEGMENT_OCTETS !== 2) {
    throw new InputError(`a Secure_Path has length ${length}`);
  }
  const list = value.part(length - 2, "the Secure_Path");
  const segments: SecureSegment[] = [];
  for (let total = 0; list.left > 0; ) {
    const start = list.at;
    const [pCount, flags, asn] = [list.u8(), list.u8(), list.u32()];
    total += pCount;
    checkPathLength(total);
    const confedSegment = (flags & CONFED_SEGMENT) !== 0;
    segments.push({ asn, pCount, confedSegment, bytes: list.since(start) });
  }
  return segments;
}

/** §4.4: the AS path that a Secure_Path stands for. */
export function asPathOf(segments: readonly SecureSegment[]): AsPath {
  const path: PathElement[] = [];
  let members: number[] | undefined;
  for (const { asn, pCount, confedSegment } of segments) {
    if (pCount === 0) continue;
    if (!confedSegment) members = undefined;
    else if (!members) {
      members = [];
      path.push({ confedSequence: members });
    }
    (members ?? path).push(...new Array<number>(pCount).fill(asn));
  }
  return path;
}

/** §3.2. */
function readSignatureBlock(value: Cursor): SignatureBlock {
  const length = value.u16();
  if (length < 3) throw new InputError(`a Signature_Block has length ${length}`);
  const block = value.part(length - 2, "a Signature_Block");
  const algorithm = block.u8();
  if (reservedAlgorithms.includes(algorithm)) {
    throw new InputError(`a Signature_Block has the reserved algorithm ${algorithm}`);
  }
  const signatures: SignatureSegment[] = [];
  while (block.left > 0) {
    const start = block.at;
    const ski = block.hex(20);
    const signature = block.view(block.u16());
    signatures.push({ ski, signature, bytes: block.since(start) });
  }
  return { algorithm, signatures };
}

/** Takes the whole attribute, header included. */
export function readBgpsecPath(bytes: Uint8Array): BgpsecPath {
  const { OPTIONAL, TRANSITIVE, EXTENDED } = attributeFlags;
  const value = new Cursor(bytes, "the BGPsec_PATH");
  const [flags, type] = [value.u8(), value.u8()];
  if (type !== BGPSEC_PATH_TYPE) {
    throw new InputError(`the attribute has type ${type}, not ${BGPSEC_PATH_TYPE}`);
  }
  if ((flags & (OPTIONAL | TRANSITIVE)) !== OPTIONAL) {
    throw new InputError("the BGPsec_PATH is not flagged optional and non-transitive");
  }
  const length = flags & EXTENDED ? value.u16() : value.u8();
  if (length !== value.left) {
    throw new InputError(`the BGPsec_PATH's length is given as ${length}, but is ${value.left}`);
  }
  const segments = readSecurePath(value);
  const blocks: SignatureBlock[] = [];
  while (value.left > 0) blocks.push(readSignatureBlock(value));
  if (blocks.length < 1 || blocks.length > 2) {
    throw new InputError(`the BGPsec_PATH has ${blocks.length} Signature_Blocks, not one or two`);
  }
  if (blocks[0]!.algorithm === blocks[1]?.algorithm) {
    throw new InputError(`both Signature_Blocks have the algorithm ${blocks[1].algorithm}`);
  }
  return { segments, blocks };
}

/**
 * §5.2, Figure 9: what each signature of a block covers, newest first. `target` is the AS that the
 * newest is addressed to. Each older one covers a tail of the same octets, which starts at the AS
 * number that ends the next Secure_Path Segment.
 */
export function signedOctets(
  segments: readonly SecureSegment[],
  { algorithm, signatures }: SignatureBlock,
  prefix: Prefix,
  target: number,
): Uint8Array[] {
  const head = Buffer.alloc(AS_OCTETS);
  head.writeUInt32BE(target);
  const parts: Uint8Array[] = [head];
  const starts: number[] = [];
  let length = AS_OCTETS;
  for (const [i, { bytes }] of segments.entries()) {
    starts.push(length - AS_OCTETS);
    const olderSignature = signatures[i + 1]?.bytes ?? new Uint8Array();
    parts.push(olderSignature, bytes);
    length += olderSignature.length + bytes.length;
  }
  parts.push(
    Buffer.of(algorithm, 0, afiOf(prefix.family), SAFI_UNICAST, prefix.length),
    addressBytes(prefix).subarray(0, (prefix.length + 7) >> 3),
  );
  const octets = Buffer.concat(parts);
  return starts.map((start) => octets.subarray(start));
}
