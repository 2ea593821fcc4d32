/**
 * Everything that an object's bytes and its issuer's key decide. The result holds for as long as
 * those two do; what changes with time, a CRL or the issuer's resources is left to verify.ts.
 */
import type { KeyObject } from "node:crypto";
import { Element, Tag } from "../der/element.js";
import { type Fault, type Report, reportInto } from "../findings.js";
import { objectLimit } from "../limits.js";
import { type Certificate, readCertificate } from "./certificate.js";
import { type CrlContent, readCrl } from "./crl.js";
import { attempt } from "./decoding.js";
import { verifyRsa } from "./public-key.js";
import { readSignedObject } from "./signed-object.js";
import {
  type SignedContents,
  type SignedTypeName,
  signedTypeNames,
  signedTypes,
} from "./signed-types.js";
import { type Issued, sameName } from "./x509.js";

export interface Issuer {
  subject: string;
  ski: string;
  /** Imported, or as PKCS #1. */
  key: KeyObject | Buffer;
}

export type ObjectType =
  "trust-anchor" | "certificate" | "router-certificate" | "crl" | SignedTypeName | "unknown";

export type Contents = SignedContents & { crl: CrlContent };

export interface Checked {
  type: ObjectType;
  faults: Fault[];
  size: number;
  /** The object itself, or the one that signs it. */
  certificate?: Certificate;
  issued?: Issued;
  contentType?: string;
  signingTime?: number;
  content?: unknown;
}

export interface CheckOptions {
  issuer?: Issuer;
  /** The content types accepted for FC objects. */
  fcOids: readonly string[];
}

const byExtension = new Map<string, ObjectType>([
  ["cer", "certificate"],
  ["crl", "crl"],
  ...signedTypeNames.map((name) => [signedTypes[name].extension, name] as const),
]);

export function typeOfName(name: string): ObjectType {
  return byExtension.get(name.slice(name.lastIndexOf(".") + 1)) ?? "unknown";
}

export function tooLarge(size: number): Fault {
  return ["object.too-large", `it has ${size} bytes; the limit is ${objectLimit.bytes}`];
}

/** An "unknown" type is checked as a signed object, as far as its wrapper goes. */
export function checkObject(bytes: Buffer, type: ObjectType, options: CheckOptions): Checked {
  const size = bytes.length;
  if (size > objectLimit.bytes) return { type, faults: [tooLarge(size)], size };
  const checked: Checked = { type, faults: [], size };
  const report = reportInto(checked.faults);
  attempt("the object", report, () => decode(bytes, checked, options, report));
  const { certificate, issued } = checked;
  const issuer = type === "trust-anchor" && certificate ? asIssuer(certificate) : options.issuer;
  if (issued && issuer) checkIssuance(issued, issuer, report);
  return checked;
}

export function asIssuer({ subject, ski, publicKey }: Certificate): Issuer {
  return { subject, ski, key: publicKey.bits };
}

function decode(bytes: Buffer, checked: Checked, { fcOids }: CheckOptions, report: Report): void {
  const { type } = checked;
  if (type === "crl") {
    Object.assign(checked, readCrl(Element.parse(bytes, Tag.sequence), report));
  } else if (type === "trust-anchor" || type === "certificate" || type === "router-certificate") {
    const role = type === "trust-anchor" ? type : undefined;
    const certificate = readCertificate(Element.parse(bytes, Tag.sequence), role, report);
    checked.certificate = checked.issued = certificate;
    if (certificate.role === "router") checked.type = "router-certificate";
  } else {
    const { contentType, content, ee, signingTime } = readSignedObject(bytes, report);
    checked.certificate = checked.issued = ee;
    checked.contentType = contentType;
    checked.signingTime = signingTime;
    if (type === "unknown") {
      report("object.unknown-type", contentType);
      return;
    }
    const signedType = signedTypes[type];
    const accepted = type === "fc" ? fcOids : [signedType.contentType];
    if (!accepted.includes(contentType)) {
      report("cms.content-type", `it is ${contentType}, not ${accepted.join(" or ")}`);
    }
    checked.content = attempt("the content", report, () => signedType.decode(content, report));
    if (ee) signedType.inspect(checked.content, ee, report);
  }
}

function checkIssuance(issued: Issued, issuer: Issuer, report: Report): void {
  if (!sameName(issued.issuer, issuer.subject)) {
    report("issuer.name-mismatch", `it is ${issued.issuer}, not ${issuer.subject}`);
  }
  if (issued.aki !== undefined && issued.aki !== issuer.ski) {
    report("issuer.key-id-mismatch", `it is ${issued.aki}, not ${issuer.ski}`);
  }
  if (!verifyRsa(issued.signedBytes, issued.signature, issuer.key)) report("signature.invalid");
}
