/** RRDP runs over HTTPS only, and a lab has no public certificate: it gets a small CA for that. */
import { randomBytes } from "node:crypto";
import type { Extension } from "pkijs";
import { currentTime } from "../../base/time.js";
import { addressBytes, parseAddress } from "../../resources/prefix.js";
import { implicit, sequence } from "../encoding/asn1.js";
import { draftCertificate, nameOfKey, pem, signDraft } from "../encoding/certificate.js";
import {
  authorityKeyIdentifier,
  caUsage,
  extendedUsage,
  extension,
  extensionIds,
  signatureUsage,
  subjectKeyIdentifier,
} from "../encoding/extensions.js";
import { generateKey, type Key } from "../encoding/keys.js";

const SERVER_AUTH = "1.3.6.1.5.5.7.3.1";
const DAY = 86_400;

function commonName(key: Key): string {
  return `Pathlet HTTPS ${nameOfKey(key.id)}`;
}

async function certify(key: Key, caKey: Key, extensions: Extension[]): Promise<string> {
  const draft = draftCertificate({
    serial: BigInt(`0x1${randomBytes(12).toString("hex")}`),
    issuer: { key: caKey, commonName: commonName(caKey) },
    subject: { commonName: commonName(key) },
    spki: key.spki,
    notBefore: currentTime() - DAY,
    notAfter: currentTime() + 36_500 * DAY,
    extensions: [subjectKeyIdentifier(key.id), authorityKeyIdentifier(caKey), ...extensions],
  });
  return pem("CERTIFICATE", await signDraft(draft, caKey));
}

/** The PEM file that clients are told to trust. */
export function httpsCaCertificate(caKey: Key): Promise<string> {
  return certify(caKey, caKey, caUsage());
}

/** A new key and its certificate for these names and addresses, as `node:https` takes them. */
export async function httpsIdentity(
  caKey: Key,
  hosts: readonly string[],
): Promise<{ key: string; cert: string }> {
  const key = await generateKey("ec");
  const names = hosts.map((host) => {
    const address = parseAddress(host);
    return address ? implicit(7, addressBytes(address)) : implicit(2, Buffer.from(host));
  });
  const cert = await certify(key, caKey, [
    signatureUsage(),
    extendedUsage(SERVER_AUTH),
    extension(extensionIds.subjectAltName, sequence(names)),
  ]);
  return { key: pem("PRIVATE KEY", key.pkcs8), cert };
}
