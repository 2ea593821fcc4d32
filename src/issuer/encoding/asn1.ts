/** Short names for the asn1js values that RPKI objects are made of. */
import * as asn1 from "asn1js";
import { Time, TimeType } from "pkijs";

export type Value = asn1.BaseBlock;

const CONTEXT_SPECIFIC = 3;

export function encode(value: Value): Buffer {
  return Buffer.from(value.toBER());
}

export function sequence(value: Value[]): Value {
  return new asn1.Sequence({ value });
}

export function integer(value: number | bigint): asn1.Integer {
  const isSmall = typeof value === "number" && value < 2 ** 32;
  return isSmall ? new asn1.Integer({ value }) : asn1.Integer.fromBigInt(BigInt(value));
}

export function oid(value: string): Value {
  return new asn1.ObjectIdentifier({ value });
}

export function octets(valueHex: Uint8Array | ArrayBuffer): asn1.OctetString {
  return new asn1.OctetString({ valueHex });
}

/** The leading `length` bits. DER wants the rest of the last byte cleared. */
export function bits(bytes: Uint8Array, length: number = bytes.length * 8): Value {
  const valueHex = Uint8Array.from(bytes.subarray(0, Math.ceil(length / 8)));
  const unusedBits = valueHex.length * 8 - length;
  if (unusedBits > 0) valueHex[valueHex.length - 1]! &= 0xff << unusedBits;
  return new asn1.BitString({ valueHex, unusedBits });
}

export function explicit(tagNumber: number, value: Value): Value {
  const idBlock = { tagClass: CONTEXT_SPECIFIC, tagNumber };
  return new asn1.Constructed({ idBlock, value: [value] });
}

export function implicit(tagNumber: number, valueHex: Uint8Array): Value {
  return new asn1.Primitive({ idBlock: { tagClass: CONTEXT_SPECIFIC, tagNumber }, valueHex });
}

/** RFC 5280 §4.1.2.5: UTCTime through 2049, GeneralizedTime from then on. */
export function time(seconds: number): Time {
  const value = new Date(seconds * 1000);
  const type = value.getUTCFullYear() < 2050 ? TimeType.UTCTime : TimeType.GeneralizedTime;
  return new Time({ type, value });
}
