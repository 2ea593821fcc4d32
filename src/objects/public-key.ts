/** Subject public keys (RFC 7935 §3, RFC 8608 §3.1), and the one signature check of the RPKI. */
import { createPublicKey, createVerify, ECDH, hash, KeyObject } from "node:crypto";
import { Element, Tag } from "../der/element.js";
import { bitOctets, integer, oid, takeNull } from "../der/values.js";
import { Oid } from "./oids.js";

export interface PublicKey {
  /** The whole SubjectPublicKeyInfo. */
  info: Buffer;
  /** The key inside it; for RSA, PKCS #1. */
  bits: Buffer;
  /** Anything but the two keys that the RPKI allows is described in words. */
  kind: "RSA-2048" | "P-256" | (string & {});
}

export function readPublicKey(info: Element): PublicKey {
  const identifier = info.take(Tag.sequence, "the key's algorithm");
  const algorithm = oid(identifier.take(Tag.oid, "the key's algorithm"));
  const bits = bitOctets(info.last(Tag.bitString, "the key"));
  let kind = `algorithm ${algorithm}`;
  if (algorithm === Oid.rsa) {
    kind = takeNull(identifier) && !identifier.more ? rsaKind(bits) : "RSA with wrong parameters";
  } else if (algorithm === Oid.ecPublicKey) {
    kind = curveKind(oid(identifier.last(Tag.oid, "the curve")), bits);
  }
  return { info: info.encoding, bits, kind };
}

function rsaKind(bits: Buffer): string {
  const key = Element.parse(bits, Tag.sequence);
  const modulus = key.take(Tag.integer, "the modulus");
  const exponent = integer(key.last(Tag.integer, "the exponent"));
  if (integer(modulus) <= 0) return "RSA with a modulus that is not positive";
  const size = (modulus.length - 1) * 8 + 32 - Math.clz32(bits[modulus.body]!);
  return exponent === 65537 ? `RSA-${size}` : `RSA-${size} with exponent ${exponent}`;
}

function curveKind(curve: string, point: Buffer): string {
  if (curve !== Oid.p256) return `curve ${curve}`;
  if (point[0] !== 4) return "a point that is not in uncompressed form";
  try {
    ECDH.convertKey(point, "prime256v1");
    return "P-256";
  } catch {
    return "a point that is not on the curve";
  }
}

export function keyIdentifier(key: PublicKey): string {
  return hash("sha1", key.bits, "hex");
}

/** Worth its cost for a CA's key, which checks many signatures. */
export function importRsaKey(pkcs1: Buffer): KeyObject {
  return createPublicKey({ key: pkcs1, format: "der", type: "pkcs1" });
}

/** A key used once is passed as PKCS #1: OpenSSL reads that five times faster than an SPKI. */
export function verifyRsa(data: Buffer, signature: Buffer, key: KeyObject | Buffer): boolean {
  try {
    const input = key instanceof KeyObject ? key : ({ key, format: "der", type: "pkcs1" } as const);
    // Not `verify`, which holds on to the key and a copy of the data until the next collection.
    return createVerify("sha256").update(data).verify(input, signature);
  } catch {
    // OpenSSL refuses some keys, such as one with an even modulus, instead of answering no.
    return false;
  }
}
