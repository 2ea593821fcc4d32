/** The private key with which a router signs. */
import { createHash, createPrivateKey, createPublicKey, KeyObject } from "node:crypto";
import { InputError } from "../../base/errors.js";
import { isP256 } from "../router-keys.js";

/** A router's ECDSA P-256 private key: PEM text, PKCS#8 DER, or already imported. */
export type RouterPrivateKey = KeyObject | string | Uint8Array;

const copies = new WeakMap<KeyObject, KeyObject>();

/**
 * A key from `generateKeyPair` shares a lock with the job that made it. Node 20 holds that lock while it
 * reads out the key's parts, and hangs if it collects the job just then. A copy has a lock of its own.
 */
function copyOf(key: KeyObject): KeyObject {
  if (key.type !== "private") return key;
  const pkcs8 = { format: "der", type: "pkcs8" } as const;
  const copy = copies.get(key) ?? createPrivateKey({ key: key.export(pkcs8), ...pkcs8 });
  copies.set(key, copy);
  return copy;
}

export function importRouterKey(input: RouterPrivateKey): KeyObject {
  let key: KeyObject;
  try {
    if (input instanceof KeyObject) key = copyOf(input);
    else if (typeof input === "string" || input[0] !== 0x30)
      key = createPrivateKey(Buffer.from(input));
    else key = createPrivateKey({ key: Buffer.from(input), format: "der", type: "pkcs8" });
  } catch {
    throw new InputError("this is not an unencrypted private key in PEM or PKCS#8 form");
  }
  if (key.type === "private" && isP256(key)) return key;
  throw new InputError(
    "a router signs with a private ECDSA P-256 key (RFC 8608), and this is not one",
  );
}

const skis = new WeakMap<KeyObject, string>();

/** RFC 6487 §4.8.2: the SHA-1 of the uncompressed point, in upper-case hex. */
export function skiOf(key: KeyObject): string {
  if (!skis.has(key)) {
    const { x = "", y = "" } = createPublicKey(key).export({ format: "jwk" });
    const hash = createHash("sha1").update(Buffer.of(4)).update(x, "base64url");
    skis.set(key, hash.update(y, "base64url").digest("hex").toUpperCase());
  }
  return skis.get(key)!;
}
