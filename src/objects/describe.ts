/** A checked object's fields under their public names. */

import { formatTime } from "../base/time.js";
import { formatResources } from "../resources/ranges.js";
import type { Certificate } from "./certificate.js";
import type { Checked } from "./check.js";
import type { CrlContent } from "./crl.js";
import { type SignedTypeName, signedTypes } from "./signed-types.js";

type Fields = Record<string, unknown>;

function describeCertificate(certificate: Certificate): Fields {
  const { publication, publicKey } = certificate;
  return {
    subject: certificate.subject,
    issuer: certificate.issuer,
    serial: certificate.serial.toUpperCase(),
    notBefore: formatTime(certificate.notBefore),
    notAfter: formatTime(certificate.notAfter),
    ski: certificate.ski.toUpperCase(),
    aki: certificate.aki?.toUpperCase(),
    keyType: publicKey.kind,
    pubkey: publicKey.info.toString("base64"),
    issuerUri: certificate.issuerUri,
    crlUri: certificate.crlUri,
    repositoryUri: publication?.directory,
    manifestUri: publication && publication.directory + publication.manifest,
    notifyUri: publication?.notify,
    objectUri: certificate.objectUri,
    resources: formatResources(certificate.resources),
  };
}

export function describe(checked: Checked): Fields {
  const { type, certificate, issued, content, contentType, signingTime } = checked;
  if (type === "crl" && issued) {
    const { number, thisUpdate, nextUpdate, revoked } = content as CrlContent;
    return {
      issuer: issued.issuer,
      aki: issued.aki?.toUpperCase(),
      number: BigInt(`0x${number}`).toString(),
      thisUpdate: formatTime(thisUpdate),
      nextUpdate: formatTime(nextUpdate),
      revoked: revoked.map((serial) => serial.toUpperCase()),
    };
  }
  if (!contentType) return certificate ? describeCertificate(certificate) : {};
  return {
    ...(content ? signedTypes[type as SignedTypeName].describe(content) : {}),
    contentType,
    signingTime: signingTime === undefined ? undefined : formatTime(signingTime),
    certificate: certificate && describeCertificate(certificate),
  };
}
