/** Certificates and CRLs. Each is first drafted, as a pkijs object, and then signed. */
import * as asn1 from "asn1js";
import * as pki from "pkijs";
import { encode, explicit, integer, oid, sequence, time } from "./asn1.js";
import { type Authority, authorityKeyIdentifier, extension, extensionIds } from "./extensions.js";
import { type Key, sign, signatureAlgorithm } from "./keys.js";

const EXTENSION_REQUEST = "1.2.840.113549.1.9.14";

export interface Subject {
  readonly commonName: string;
  /** The attribute of the name, not the number of the certificate. */
  readonly serialNumber?: string;
}

export interface Validity {
  readonly notBefore: number;
  readonly notAfter: number;
}

type Signer = Pick<Authority, "key" | "commonName" | "name">;

export interface CertificateFields extends Validity {
  readonly serial: number | bigint;
  readonly issuer: Signer;
  readonly subject: Subject;
  readonly spki: Uint8Array;
  readonly extensions: pki.Extension[];
}

export interface CrlFields {
  readonly number: number | bigint;
  readonly thisUpdate: number;
  readonly nextUpdate: number;
  readonly revoked: readonly { readonly serial: number | bigint; readonly revokedAt: number }[];
}

/** RFC 6487 §4.5: a name need only be unique to its key. */
export function nameOfKey(keyId: Buffer): string {
  return keyId.toString("hex").toUpperCase();
}

/** RFC 8209 §3.1.1. A router's ID is not known here, so its key tells it from the AS's others. */
export function routerName(asn: number, keyId: Buffer): Subject {
  const commonName = `ROUTER-${asn.toString(16).toUpperCase().padStart(8, "0")}`;
  return { commonName, serialNumber: nameOfKey(keyId).slice(0, 8) };
}

function distinguishedName({ commonName, serialNumber }: Subject): pki.RelativeDistinguishedNames {
  const part = (type: string, value: string): asn1.Set =>
    new asn1.Set({ value: [sequence([oid(type), new asn1.PrintableString({ value })])] });
  const parts = [part("2.5.4.3", commonName)];
  if (serialNumber) parts.push(part("2.5.4.5", serialNumber));
  return pki.RelativeDistinguishedNames.fromBER(sequence(parts).toBER());
}

function nameOf(issuer: Signer): pki.RelativeDistinguishedNames {
  return issuer.name
    ? pki.RelativeDistinguishedNames.fromBER(new Uint8Array(issuer.name))
    : distinguishedName(issuer);
}

/** In DER. */
export function subjectOf(certificate: Buffer): Buffer {
  return Buffer.from(
    pki.Certificate.fromBER(new Uint8Array(certificate)).subject.valueBeforeDecode,
  );
}

/** PKCS#10, as RFC 6487 §6 profiles it. */
export async function certificateRequest(key: Key, extensions: pki.Extension[]): Promise<Buffer> {
  const requested = new asn1.Set({ value: [new pki.Extensions({ extensions }).toSchema()] });
  const info = sequence([
    integer(0),
    distinguishedName({ commonName: nameOfKey(key.id) }).toSchema(),
    pki.PublicKeyInfo.fromBER(new Uint8Array(key.spki)).toSchema(),
    explicit(0, sequence([oid(EXTENSION_REQUEST), requested])),
  ]);
  const signature = new asn1.BitString({ valueHex: await sign(key, info.toBER()) });
  return encode(sequence([info, signatureAlgorithm(key).toSchema(), signature]));
}

export function draftCertificate(fields: CertificateFields): pki.Certificate {
  return new pki.Certificate({
    version: 2,
    serialNumber: integer(fields.serial),
    signature: signatureAlgorithm(fields.issuer.key),
    issuer: nameOf(fields.issuer),
    notBefore: time(fields.notBefore),
    notAfter: time(fields.notAfter),
    subject: distinguishedName(fields.subject),
    subjectPublicKeyInfo: pki.PublicKeyInfo.fromBER(new Uint8Array(fields.spki)),
    extensions: fields.extensions,
    signatureAlgorithm: signatureAlgorithm(fields.issuer.key),
  });
}

/** RFC 6487 §5 */
export function draftCrl(issuer: Signer, fields: CrlFields): pki.CertificateRevocationList {
  const number = extension(extensionIds.crlNumber, integer(fields.number));
  const crl = new pki.CertificateRevocationList({
    version: 1,
    signature: signatureAlgorithm(issuer.key),
    issuer: nameOf(issuer),
    thisUpdate: time(fields.thisUpdate),
    nextUpdate: time(fields.nextUpdate),
    crlExtensions: new pki.Extensions({ extensions: [authorityKeyIdentifier(issuer.key), number] }),
    signatureAlgorithm: signatureAlgorithm(issuer.key),
  });
  // RFC 5280 §5.1.2.6: an empty list is left out.
  if (fields.revoked.length > 0) {
    crl.revokedCertificates = fields.revoked.map(({ serial, revokedAt }) => {
      const entry = { userCertificate: integer(serial), revocationDate: time(revokedAt) };
      return new pki.RevokedCertificate(entry);
    });
  }
  return crl;
}

/** Signs the draft in place, and returns its DER. */
export async function signDraft(
  draft: pki.Certificate | pki.CertificateRevocationList,
  key: Key,
): Promise<Buffer> {
  const [toBeSigned] = (draft.toSchema(true) as asn1.Sequence).valueBlock.value;
  const bytes = toBeSigned!.toBER();
  draft.tbsView = new Uint8Array(bytes);
  draft.signatureValue = new asn1.BitString({ valueHex: await sign(key, bytes) });
  return encode(sequence([toBeSigned!, draft.signatureAlgorithm.toSchema(), draft.signatureValue]));
}

export function pem(label: string, der: Buffer): string {
  const lines = der.toString("base64").replace(/.{1,64}/g, "$&\n");
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
}

/** RFC 8630 §2.2 */
export function trustAnchorLocator(uris: readonly string[], key: Key): string {
  return `${uris.join("\n")}\n\n${key.spki.toString("base64").replace(/.{1,64}/g, "$&\n")}`;
}
