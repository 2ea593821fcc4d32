/**
 * The signed wrapper of RFC 6492 §3.1, which RFC 8181 uses too, and the identity that signs it.
 * Registries send BER here, so pkijs reads it.
 */
import { createPublicKey, randomBytes, verify } from "node:crypto";
import * as asn1 from "asn1js";
import * as pki from "pkijs";
import { InputError } from "../../base/errors.js";
import { formatTime } from "../../base/time.js";
import { encode } from "../encoding/asn1.js";
import { draftCertificate, draftCrl, nameOfKey, signDraft } from "../encoding/certificate.js";
import { SHA256 } from "../encoding/contents.js";
import {
  authorityKeyIdentifier,
  caUsage,
  extensionIds,
  signatureUsage,
  subjectKeyIdentifier,
} from "../encoding/extensions.js";
import { type Key, sha256 } from "../encoding/keys.js";
import { attributeIds, draftSignedObject, signObject } from "../encoding/signed-object.js";

const XML_CONTENT = "1.2.840.113549.1.9.16.1.28";
const BINARY_SIGNING_TIME = "1.2.840.113549.1.9.16.2.46";
/** By how much a peer's clock may differ from ours. */
export const CLOCK_TOLERANCE = 900;
/** Nothing renews an identity, and its peer would have to be told. */
const IDENTITY_SECONDS = 50 * 365 * 86_400;

/** `key` is that of the identity certificate, and `messageKey` signs the messages. */
export interface Identity {
  key: Key;
  messageKey: Key;
}

function draftFor(
  subject: Key,
  key: Key,
  now: number,
  seconds: number,
  usage: pki.Extension[],
): pki.Certificate {
  return draftCertificate({
    serial: BigInt(`0x1${randomBytes(12).toString("hex")}`),
    issuer: { key, commonName: nameOfKey(key.id) },
    subject: { commonName: nameOfKey(subject.id) },
    spki: subject.spki,
    notBefore: now - CLOCK_TOLERANCE,
    notAfter: now + seconds,
    extensions: [...usage, subjectKeyIdentifier(subject.id), authorityKeyIdentifier(key)],
  });
}

export function identityCertificate(key: Key, now: number): Promise<Buffer> {
  return signDraft(draftFor(key, key, now, IDENTITY_SECONDS, caUsage()), key);
}

/** Each message gets a short-lived certificate and CRL of its own, so that neither needs keeping. */
export async function draftMessage(
  xml: string,
  { key, messageKey }: Identity,
  now: number,
): Promise<pki.SignedData> {
  const certificate = draftFor(messageKey, key, now, CLOCK_TOLERANCE, [signatureUsage()]);
  const times = { thisUpdate: now - CLOCK_TOLERANCE, nextUpdate: now + CLOCK_TOLERANCE };
  const crl = draftCrl(
    { key, commonName: nameOfKey(key.id) },
    { ...times, number: now, revoked: [] },
  );
  await Promise.all([signDraft(certificate, key), signDraft(crl, key)]);
  const content = { type: XML_CONTENT, bytes: Buffer.from(xml) };
  return Object.assign(draftSignedObject(content, certificate, messageKey, now), { crls: [crl] });
}

export async function signMessage(xml: string, identity: Identity, now: number): Promise<Buffer> {
  return signObject(await draftMessage(xml, identity, now), identity.messageKey);
}

export interface Message {
  xml: string;
  signingTime: number;
  signer: pki.Certificate;
  signedData: pki.SignedData;
}

const secondsOf = (date: Date): number => Math.floor(date.getTime() / 1000);
const extensionOf = ({ extensions }: pki.Certificate, id: string): pki.Extension | undefined =>
  extensions?.find(({ extnID }) => extnID === id);

function isSignedBy(
  { subjectPublicKeyInfo }: pki.Certificate,
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  const key = encode(subjectPublicKeyInfo.toSchema());
  return verify("sha256", data, createPublicKey({ key, format: "der", type: "spki" }), signature);
}

function hasIssued(
  issuer: pki.Certificate,
  it: pki.Certificate | pki.CertificateRevocationList,
): boolean {
  return isSignedBy(issuer, it.tbsView, it.signatureValue.valueBlock.valueHexView);
}

function signingTimeOf(value: (type: string) => unknown): number {
  const [plain, binary] = [value(attributeIds.signingTime), value(BINARY_SIGNING_TIME)];
  const times = new Set<number>();
  if (plain instanceof asn1.UTCTime) times.add(secondsOf(plain.toDate()));
  if (binary instanceof asn1.Integer) times.add(Number(binary.toBigInt()));
  if (times.size === 1) return [...times][0]!;
  throw new InputError(
    times.size === 0 ? "it has no signing time" : "its two signing times differ",
  );
}

function readSignedData(bytes: Buffer): Message {
  const { contentType, content } = pki.ContentInfo.fromBER(new Uint8Array(bytes));
  if (contentType !== pki.ContentInfo.SIGNED_DATA) throw new InputError("it is not signed data");
  const signedData = new pki.SignedData({ schema: content });
  const { version, encapContentInfo, signerInfos, certificates = [], crls = [] } = signedData;
  const [info] = signerInfos;
  if (version !== 3 || signerInfos.length !== 1 || info?.version !== 3 || !info.signedAttrs)
    throw new InputError("it does not follow the CMS profile of RFC 6492 §3.1");
  if (info.digestAlgorithm.algorithmId !== SHA256)
    throw new InputError("its digest is not SHA-256");
  const { attributes, encodedValue } = info.signedAttrs;
  const value = (type: string): unknown => attributes.find((it) => it.type === type)?.values[0];
  const types = [
    encapContentInfo.eContentType,
    (value(attributeIds.contentType) as asn1.ObjectIdentifier).getValue(),
  ];
  if (types.some((type) => type !== XML_CONTENT)) throw new InputError("its content is not XML");

  const sid = Buffer.from((info.sid as asn1.Primitive).valueBlock.valueHexView);
  const signer = (certificates as pki.Certificate[]).find((it) => {
    const ski = extensionOf(it, extensionIds.subjectKeyIdentifier)?.parsedValue as
      | asn1.OctetString
      | undefined;
    return ski && sid.equals(ski.valueBlock.valueHexView);
  });
  if (!signer) throw new InputError("it lacks the certificate of its signer");
  if (crls.length === 0) throw new InputError("it has no CRL, which RFC 6492 §3.1.1.5 demands");
  const xml = Buffer.from(encapContentInfo.eContent!.getValue());
  const digest = (value(attributeIds.messageDigest) as asn1.OctetString).valueBlock.valueHexView;
  const signature = info.signature.valueBlock.valueHexView;
  if (!sha256(xml).equals(digest) || !isSignedBy(signer, new Uint8Array(encodedValue), signature))
    throw new InputError("its signature does not verify");
  return { xml: xml.toString(), signingTime: signingTimeOf(value), signer, signedData };
}

/** Steps 1 and 2 of §3.1.2: it is well formed, and signed by the key that it carries. */
export function readMessage(bytes: Buffer): Message {
  try {
    return readSignedData(bytes);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const isBase64 = /^MI[\w+/=\s]+$/.test(bytes.toString("latin1"));
    throw new InputError(
      isBase64 ? "it is base64 text, not DER or BER" : "it is not a CMS message",
    );
  }
}

export function readIdentity(bytes: Buffer): pki.Certificate {
  try {
    const certificate = pki.Certificate.fromBER(new Uint8Array(bytes));
    createPublicKey({
      key: encode(certificate.subjectPublicKeyInfo.toSchema()),
      format: "der",
      type: "spki",
    });
    return certificate;
  } catch {
    throw new InputError("its identity is not an X.509 certificate");
  }
}

function checkDates(what: string, from: Date, until: Date | undefined, now: number): void {
  if (secondsOf(from) > now + CLOCK_TOLERANCE)
    throw new InputError(
      `${what} holds only from ${formatTime(secondsOf(from))}; check both clocks`,
    );
  if (until && secondsOf(until) < now)
    throw new InputError(`${what} ran out at ${formatTime(secondsOf(until))}`);
}

const isCa = (certificate: pki.Certificate): boolean =>
  (
    extensionOf(certificate, extensionIds.basicConstraints)?.parsedValue as
      | pki.BasicConstraints
      | undefined
  )?.cA === true;

/** Steps 3 to 5: the peer's identity vouches for the signer, and the message is no replay. */
export function checkSigner(
  { signer, signedData, signingTime }: Message,
  identity: Buffer,
  now: number,
  lastSigningTime = 0,
): void {
  const anchor = readIdentity(identity);
  const crls = signedData.crls as pki.CertificateRevocationList[];
  const unused = new Set((signedData.certificates as pki.Certificate[]).filter(isCa));
  for (let certificate = signer; certificate !== anchor; ) {
    const issuer = [anchor, ...unused].find((it) => hasIssued(it, certificate));
    if (!issuer)
      throw new InputError(
        "it is not signed under the identity that `pathlet ca connect` was given",
      );
    unused.delete(issuer);
    checkDates(
      "its signer's certificate",
      certificate.notBefore.value,
      certificate.notAfter.value,
      now,
    );
    const crl = crls.find((it) => hasIssued(issuer, it));
    if (!crl && certificate === signer)
      throw new InputError("its CRL is not from its signer's issuer");
    if (crl) checkDates("its CRL", crl.thisUpdate.value, crl.nextUpdate?.value, now);
    const { serialNumber } = certificate;
    if (
      crl?.revokedCertificates?.some(({ userCertificate }) => userCertificate.isEqual(serialNumber))
    )
      throw new InputError("its signer's certificate is revoked");
    certificate = issuer;
  }
  const signedAt = `it was signed at ${formatTime(signingTime)}`;
  if (signingTime < lastSigningTime)
    throw new InputError(`${signedAt}, before the last reply, so it may be a replay`);
  // Once it was taken, all later replies would look like replays.
  if (signingTime > now + CLOCK_TOLERANCE)
    throw new InputError(`${signedAt}, in the future; check both clocks`);
}
