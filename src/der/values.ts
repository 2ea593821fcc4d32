/** The primitive values of DER, each refused unless it has its one allowed encoding. */
import { type BerLeave, CONSTRUCTED, DerError, type Element, Tag } from "./element.js";

export function hex({ bytes, body, end }: Element): string {
  return bytes.toString("hex", body, end);
}

export function ia5({ bytes, body, end }: Element): string {
  for (let at = body; at < end; at++) {
    if (bytes[at]! > 0x7f) throw new DerError("an IA5String holds a character beyond ASCII");
  }
  return bytes.toString("latin1", body, end);
}

/** A BOOLEAN DEFAULT FALSE, which DER writes only when it is true. */
export function flag(parent: Element): boolean {
  const element = parent.maybe(Tag.boolean);
  if (!element) return false;
  if (element.length === 1 && element.bytes[element.body] === 0xff) return true;
  throw new DerError("a boolean that defaults to false must be absent, or 0xFF");
}

/** Takes a NULL if one comes next. */
export function takeNull(parent: Element): boolean {
  const element = parent.maybe(Tag.null);
  if (element && element.length > 0) throw new DerError("a NULL has content");
  return element !== undefined;
}

function checkInteger({ bytes, body, length }: Element): void {
  if (length === 0) throw new DerError("an integer is empty");
  const lead = length > 1 ? (bytes[body]! << 1) | (bytes[body + 1]! >> 7) : 1;
  if (lead === 0 || lead === 0x1ff) throw new DerError("an integer is not in its shortest form");
}

/** Exact up to 48 bits. Beyond them it is infinite, and so outside any range that is checked. */
export function integer(element: Element): number {
  checkInteger(element);
  const { bytes, body, length } = element;
  if (length <= 6) return bytes.readIntBE(body, length);
  return bytes[body]! & 0x80 ? -Infinity : Infinity;
}

export function uint32(element: Element, what: string): number {
  const value = integer(element);
  if (value >= 0 && value <= 0xffff_ffff) return value;
  throw new DerError(`${what} is outside 0..4294967295`);
}

/** A serial, CRL or manifest number in hex; undefined if it is negative or over 20 octets long. */
export function counter(element: Element): string | undefined {
  checkInteger(element);
  const { bytes, body, end, length } = element;
  if (length > 20 || bytes[body]! & 0x80) return undefined;
  return bytes.toString("hex", length > 1 && bytes[body] === 0 ? body + 1 : body, end);
}

/** The number of bits in a BIT STRING. They start at `element.body + 1`. */
export function bitCount({ bytes, body, end, length }: Element): number {
  const unused = length > 0 ? bytes[body]! : 8;
  if (unused > 7 || (length === 1 && unused > 0)) throw new DerError("a bit string is malformed");
  if (bytes[end - 1]! & ((1 << unused) - 1)) throw new DerError("a bit string's padding is not 0");
  return (length - 1) * 8 - unused;
}

/** A BIT STRING of whole octets. */
export function bitOctets(element: Element): Buffer {
  if (bitCount(element) % 8 !== 0) throw new DerError("a bit string does not hold whole octets");
  return element.bytes.subarray(element.body + 1, element.end);
}

/** An OCTET STRING, which BER may give in pieces. */
export function berOctets(element: Element, ber: BerLeave): Buffer {
  if (element.tag !== (Tag.octetString | CONSTRUCTED)) {
    return element.expect(Tag.octetString, "the content").content;
  }
  ber.used = true;
  const joined = Buffer.allocUnsafe(element.length);
  let used = 0;
  while (element.more) used += berOctets(element.any(""), ber).copy(joined, used);
  return joined.subarray(0, used);
}

const OID_OCTETS = 128;
/** An object names some twenty OIDs, nearly always the same ones. */
const knownOids = new Map<number, { encoding: Uint8Array; text: string }>();

export function oid({ bytes, body, end, length }: Element): string {
  let hash = 0;
  for (let at = body; at < end; at++) hash = (hash * 31 + bytes[at]!) & 0x3fff_ffff;
  const known = knownOids.get(hash);
  if (known?.encoding.length === length) {
    let same = 0;
    while (same < length && known.encoding[same] === bytes[body + same]) same++;
    if (same === length) return known.text;
  }
  if (length > OID_OCTETS) throw new DerError(`an OID is longer than ${OID_OCTETS} octets`);
  const encoding = new Uint8Array(bytes.subarray(body, end));
  const text = dotted(encoding);
  if (knownOids.size >= 1024) knownOids.clear();
  knownOids.set(hash, { encoding, text });
  return text;
}

function dotted(encoding: Uint8Array): string {
  if ((encoding.at(-1) ?? 0x80) & 0x80) throw new DerError("an OID is cut short");
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const octet of encoding) {
    if (arc === 0n && octet === 0x80) throw new DerError("an OID is not in its shortest form");
    arc = (arc << 7n) | BigInt(octet & 0x7f);
    if (octet & 0x80) continue;
    arcs.push(arc);
    arc = 0n;
  }
  const root = arcs[0]! < 80n ? arcs[0]! / 40n : 2n;
  return [root, arcs[0]! - root * 40n, ...arcs.slice(1)].join(".");
}

/** A UTCTime or GeneralizedTime in the forms of RFC 5280 §4.1.2.5, as seconds since 1970. */
export function time(element: Element): number {
  const { bytes, body, end, length } = element;
  const short = element.tag === Tag.utcTime;
  if (!short) element.expect(Tag.generalizedTime, "a time");
  if (length !== (short ? 13 : 15) || bytes[end - 1] !== 0x5a) {
    throw new DerError("a time must be given in UTC, to the second");
  }
  const pair = (at: number): number => {
    const [tens, units] = [bytes[at]! - 0x30, bytes[at + 1]! - 0x30];
    return tens >= 0 && tens <= 9 && units >= 0 && units <= 9 ? tens * 10 + units : Number.NaN;
  };
  const year = pair(end - 13) + 100 * (short ? (pair(body) < 50 ? 20 : 19) : pair(body));
  const [month, day] = [pair(end - 11), pair(end - 9)];
  const [hour, minute, second] = [pair(end - 7), pair(end - 5), pair(end - 3)];
  const midnight = Date.UTC(year, month - 1, day);
  const isDate = year >= 100 && month >= 1 && month <= 12 && day >= 1;
  if (!(isDate && midnight < Date.UTC(year, month) && hour < 24 && minute < 60 && second < 60)) {
    throw new DerError("a time does not exist");
  }
  return midnight / 1000 + hour * 3600 + minute * 60 + second;
}
