/** The issuer's keys: RSA for the RPKI (RFC 7935), P-256 for routers (RFC 8608) and HTTPS. */
import { createHash, createPrivateKey, createPublicKey, generateKeyPair } from "node:crypto";
import { promisify } from "node:util";
import { Crypto } from "@peculiar/webcrypto";
import * as asn1 from "asn1js";
import { AlgorithmIdentifier, createCMSECDSASignature, PublicKeyInfo } from "pkijs";

export type KeyType = "rsa" | "ec";

export interface Key {
  readonly type: KeyType;
  readonly pkcs8: Buffer;
  readonly spki: Buffer;
  /** The subject key identifier. */
  readonly id: Buffer;
}

const { subtle } = new Crypto();

const algorithms = {
  rsa: { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
  ec: { name: "ECDSA", hash: "SHA-256", namedCurve: "P-256" },
};

export function sha256(data: Uint8Array | string): Buffer {
  return createHash("sha256").update(data).digest();
}

/** RFC 6487 §4.8.2 */
export function keyIdentifier(spki: Uint8Array): Buffer {
  const { subjectPublicKey } = PublicKeyInfo.fromBER(new Uint8Array(spki));
  return createHash("sha1").update(subjectPublicKey.valueBlock.valueHexView).digest();
}

export function keyFromPkcs8(pkcs8: Buffer): Key {
  const publicKey = createPublicKey(createPrivateKey({ key: pkcs8, format: "der", type: "pkcs8" }));
  const spki = publicKey.export({ format: "der", type: "spki" });
  const type = publicKey.asymmetricKeyType === "ec" ? "ec" : "rsa";
  return { type, pkcs8, spki, id: keyIdentifier(spki) };
}

/** As a state file has it: PKCS#8 in base64. */
export const textOfKey = ({ pkcs8 }: Key): string => pkcs8.toString("base64");
export const keyFromText = (text: string): Key => keyFromPkcs8(Buffer.from(text, "base64"));

/** By Node itself, which uses every core: @peculiar/webcrypto would block the thread that serves. */
export async function generateKey(type: KeyType = "rsa"): Promise<Key> {
  const generate = promisify(generateKeyPair);
  const { privateKey } = await (type === "rsa"
    ? generate("rsa", { modulusLength: 2048 })
    : generate("ec", { namedCurve: "P-256" }));
  return keyFromPkcs8(privateKey.export({ format: "der", type: "pkcs8" }));
}

export function signatureAlgorithm({ type }: Key): AlgorithmIdentifier {
  if (type === "ec") return new AlgorithmIdentifier({ algorithmId: "1.2.840.10045.4.3.2" });
  const algorithmId = "1.2.840.113549.1.1.11";
  return new AlgorithmIdentifier({ algorithmId, algorithmParams: new asn1.Null() });
}

export async function sign(key: Key, data: ArrayBuffer): Promise<ArrayBuffer> {
  const algorithm = algorithms[key.type];
  const pkcs8 = new Uint8Array(key.pkcs8);
  const privateKey = await subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]);
  const signature = await subtle.sign(algorithm, privateKey, data);
  return key.type === "ec" ? createCMSECDSASignature(signature) : signature;
}
