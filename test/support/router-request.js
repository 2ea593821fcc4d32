import * as asn1 from "asn1js";
import { CertificationRequest, PublicKeyInfo } from "pkijs";
import { encode } from "#pathlet/issuer/encoding/asn1";
import { sign, signatureAlgorithm } from "#pathlet/issuer/encoding/keys";

/** A PKCS#10 request for `key`, in DER. */
export async function routerRequest(key, signer = key) {
  const request = new CertificationRequest({
    subjectPublicKeyInfo: PublicKeyInfo.fromBER(key.spki),
    signatureAlgorithm: signatureAlgorithm(signer),
    attributes: [],
  });
  const valueHex = await sign(signer, request.encodeTBS().toBER());
  request.signatureValue = new asn1.BitString({ valueHex });
  return encode(request.toSchema(true));
}
