/** A router's public key, from its PKCS#10 request or a bare key, in PEM or DER. */
import { createPublicKey, type KeyObject, verify } from "node:crypto";
import { CertificationRequest } from "pkijs";
import { InputError } from "../../base/errors.js";
import { decodeText, readInputFile } from "../../base/text.js";
import { encode } from "../encoding/asn1.js";

const SEQUENCE = 0x30;

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function importSpki(key: Buffer): KeyObject {
  return createPublicKey({ key, format: "der", type: "spki" });
}

function derOf(bytes: Buffer, path: string): Buffer {
  if (bytes[0] === SEQUENCE && !bytes.includes("-----BEGIN")) return bytes;
  const text = decodeText(bytes, path);
  const blocks = [
    ...text.matchAll(/-----BEGIN [A-Z ]*(?:REQUEST|PUBLIC KEY)-----([^-]*)-----END/g),
  ];
  if (blocks.length > 1) {
    throw new InputError(`${path} holds ${blocks.length} keys; give each router a file of its own`);
  }
  const base64 = blocks[0]?.[1];
  if (base64 === undefined && text.includes("PRIVATE KEY-----")) {
    throw new InputError(
      `${path} is a private key, which should stay on the router; ` +
        'give its request, or the public key from "openssl pkey -pubout"',
    );
  }
  return Buffer.from(base64 ?? "", "base64");
}

/** Gives the SubjectPublicKeyInfo. All else that a request asks for is ignored (RFC 8209 §3.2). */
export function readRouterKey(path: string): Buffer {
  const der = derOf(readInputFile(path), path);
  const request = attempt(() => CertificationRequest.fromBER(new Uint8Array(der)));
  const key = attempt(() =>
    importSpki(request ? encode(request.subjectPublicKeyInfo.toSchema()) : der),
  );
  if (!key) throw new InputError(`${path} is neither a PKCS#10 request nor a public key`);
  const jwk = attempt(() => key.export({ format: "jwk" }));
  if (jwk?.crv !== "P-256") {
    const kind = jwk?.crv ?? key.asymmetricKeyType?.toUpperCase();
    throw new InputError(
      `the key in ${path} is ${kind}; a router's must be ECDSA P-256 (RFC 8608)`,
    );
  }
  const signature = request?.signatureValue.valueBlock.valueHexView;
  if (request && !verify("sha256", request.tbsView, key, signature!)) {
    throw new InputError(
      `the request ${path} is not signed by its own key with SHA-256; make a new one`,
    );
  }
  // By way of its coordinates, since the certificate needs a named curve and an uncompressed point.
  return createPublicKey({ key: jwk, format: "jwk" }).export({ format: "der", type: "spki" });
}
