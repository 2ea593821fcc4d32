/** The CMS wrapper that all signed objects share (RFC 6488, RFC 9589). */
import * as asn1 from "asn1js";
import * as pki from "pkijs";
import { encode, implicit, octets, oid, time } from "./asn1.js";
import { type Content, SHA256 } from "./contents.js";
import { type Key, sha256, sign } from "./keys.js";

export const attributeIds = {
  contentType: "1.2.840.113549.1.9.3",
  messageDigest: "1.2.840.113549.1.9.4",
  signingTime: "1.2.840.113549.1.9.5",
} as const;

const RSA_ENCRYPTION = "1.2.840.113549.1.1.1";

/** `certificate` is the signed EE certificate of `key`. */
export function draftSignedObject(
  content: Content,
  certificate: pki.Certificate,
  key: Key,
  signingTime: number,
): pki.SignedData {
  const attributes = [
    { type: attributeIds.contentType, values: [oid(content.type)] },
    { type: attributeIds.signingTime, values: [time(signingTime).toSchema()] },
    { type: attributeIds.messageDigest, values: [octets(sha256(content.bytes))] },
  ].map((attribute) => new pki.Attribute(attribute));
  const signer = new pki.SignerInfo({
    version: 3,
    sid: implicit(0, key.id),
    digestAlgorithm: new pki.AlgorithmIdentifier({ algorithmId: SHA256 }),
    signedAttrs: new pki.SignedAndUnsignedAttributes({ type: 0, attributes }),
    signatureAlgorithm: new pki.AlgorithmIdentifier({
      algorithmId: RSA_ENCRYPTION,
      algorithmParams: new asn1.Null(),
    }),
  });
  const encapContentInfo = new pki.EncapsulatedContentInfo({ eContentType: content.type });
  // The constructor would cut the content into a constructed string, which is BER.
  encapContentInfo.eContent = octets(content.bytes);
  return new pki.SignedData({
    version: 3,
    digestAlgorithms: [new pki.AlgorithmIdentifier({ algorithmId: SHA256 })],
    encapContentInfo,
    certificates: [certificate],
    signerInfos: [signer],
  });
}

export async function signObject(draft: pki.SignedData, key: Key): Promise<Buffer> {
  for (const signer of draft.signerInfos) {
    // DER orders a SET OF by encoding, and pkijs does not.
    const attributes = signer.signedAttrs?.attributes ?? [];
    attributes.sort((a, b) => Buffer.compare(encode(a.toSchema()), encode(b.toSchema())));
    const signed = new asn1.Set({ value: attributes.map((attribute) => attribute.toSchema()) });
    signer.signature = octets(await sign(key, signed.toBER()));
  }
  const contentType = pki.ContentInfo.SIGNED_DATA;
  return encode(new pki.ContentInfo({ contentType, content: draft.toSchema(true) }).toSchema());
}
