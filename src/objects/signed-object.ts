/** The CMS wrapper that all signed objects share (RFC 6488 as updated by RFC 9589). */
import { hash } from "node:crypto";
import { type BerLeave, DerError, Element, explicit, implicit, Tag } from "../der/element.js";
import { berOctets, hex, integer, oid, time } from "../der/values.js";
import type { Report } from "../findings.js";
import { type Certificate, readCertificate } from "./certificate.js";
import { attempt } from "./decoding.js";
import { Oid } from "./oids.js";
import { verifyRsa } from "./public-key.js";
import { readAlgorithm } from "./x509.js";

/** One type of signed object. */
export interface SignedObjectType<Content> {
  extension: string;
  contentType: string;
  /** The rules on the content alone. */
  decode(content: Buffer, report: Report): Content;
  /** The rules between the content, if it could be decoded, and its certificate. */
  inspect(content: Content | undefined, ee: Certificate, report: Report): void;
  /** The content as `pathlet inspect` shows it. */
  describe(content: Content): Record<string, unknown>;
}

export interface SignedObject {
  contentType: string;
  content: Buffer;
  ee: Certificate | undefined;
  signingTime: number | undefined;
}

export function readSignedObject(bytes: Buffer, report: Report): SignedObject {
  const ber: BerLeave = { used: false };
  const info = Element.parse(bytes, Tag.sequence, ber);
  const outerType = oid(info.take(Tag.oid, "the CMS content type"));
  if (outerType !== Oid.signedData) report("cms.not-signed-data", outerType);
  const data = info.last(explicit(0), "the CMS content").last(Tag.sequence, "the SignedData");
  if (integer(data.take(Tag.integer, "the CMS version")) !== 3) report("cms.version");
  const digests = data
    .take(Tag.set, "the digest algorithms")
    .map(Tag.sequence, "an algorithm", readAlgorithm);
  if (digests.length !== 1 || digests[0] !== Oid.sha256) {
    report("cms.digest-algorithm", `the SignedData lists ${digests.join(", ") || "none"}`);
  }

  const encapsulated = data.take(Tag.sequence, "the encapsulated content");
  const contentType = oid(encapsulated.take(Tag.oid, "the content type"));
  const wrapper = encapsulated.last(explicit(0), "the content");
  const content = berOctets(wrapper.any("the content"), ber);
  wrapper.done("the content");

  const certificates = data.maybe(explicit(0));
  const first = certificates?.maybe(Tag.sequence);
  if (!first || certificates?.more) report("cms.certificates");
  const role = contentType === Oid.signedChecklist ? "unpublished-ee" : "ee";
  const ee =
    first &&
    attempt("the certificate", report, () => readCertificate(first.strict(), role, report));
  if (data.maybe(explicit(1))) report("cms.crls");

  const signers = data.last(Tag.set, "the signers");
  const signer = signers.maybe(Tag.sequence);
  if (!signer || signers.more) report("cms.signers");
  const object: SignedObject = { contentType, content, ee, signingTime: undefined };
  if (signer)
    object.signingTime = attempt("the signer", report, () => readSigner(signer, object, report));
  if (ber.used) report("cms.ber");
  return object;
}

/** Gives the signing time. */
function readSigner(signer: Element, object: SignedObject, report: Report): number | undefined {
  const { ee } = object;
  if (integer(signer.take(Tag.integer, "the signer's version")) !== 3) report("cms.signer-version");
  const id = signer.maybe(implicit(0));
  if (!id || (ee && hex(id) !== ee.ski)) report("cms.signer-id");
  if (!id) signer.any("the signer's identifier");
  const digest = readAlgorithm(signer.take(Tag.sequence, "the digest algorithm"));
  if (digest !== Oid.sha256) report("cms.digest-algorithm", `the signer uses ${digest}`);
  const attributes = signer.maybe(explicit(0))?.strict();
  const signingTime = readAttributes(attributes, object, report);
  const algorithm = readAlgorithm(signer.take(Tag.sequence, "the signature algorithm"));
  if (algorithm !== Oid.rsa && algorithm !== Oid.sha256WithRsa)
    report("cms.signature-algorithm", algorithm);
  const signature = signer.take(Tag.octetString, "the signature").content;
  if (signer.maybe(explicit(1))) report("cms.unsigned-attributes");
  signer.done("the signer");

  // Lacking either, the object has its error already.
  if (attributes && ee?.publicKey.kind === "RSA-2048") {
    // RFC 5652 §5.4: the attributes are signed as a SET, not under their implicit tag.
    const signed = Buffer.from(attributes.encoding);
    signed[0] = Tag.set;
    if (!verifyRsa(signed, signature, ee.publicKey.bits)) report("cms.signature-invalid");
  }
  return signingTime;
}

const attributeNames = new Map<string, string>([
  [Oid.contentType, "content-type"],
  [Oid.messageDigest, "message-digest"],
  [Oid.signingTime, "signing-time"],
]);

function readAttributes(
  list: Element | undefined,
  object: SignedObject,
  report: Report,
): number | undefined {
  const values = new Map<string, Element | undefined>();
  while (list?.more) {
    const attribute = list.take(Tag.sequence, "a signed attribute");
    const type = oid(attribute.take(Tag.oid, "the attribute's type"));
    const set = attribute.last(Tag.set, "the attribute's values");
    const name = attributeNames.get(type);
    if (!name) {
      report("cms.attribute-forbidden", type);
      continue;
    }
    if (values.has(type)) report("cms.attribute-repeated", name);
    values.set(type, set.more ? set.any("a value") : undefined);
    if (set.length === 0 || set.more) report("cms.attribute-values", name);
  }
  for (const [type, name] of attributeNames) {
    if (values.has(type)) continue;
    if (type === Oid.signingTime) report("cms.signing-time-missing");
    else report("cms.attribute-missing", name);
  }

  const type = values.get(Oid.contentType)?.expect(Tag.oid, "the signed content type");
  if (type && oid(type) !== object.contentType) report("cms.content-type-attribute", oid(type));
  const digest = values.get(Oid.messageDigest)?.expect(Tag.octetString, "the message digest");
  if (digest && hex(digest) !== hash("sha256", object.content, "hex"))
    report("cms.digest-mismatch");
  if (list && !list.sorted) throw new DerError("the signed attributes are not in DER's order");
  const signingTime = values.get(Oid.signingTime);
  return signingTime && time(signingTime);
}
