/** Resource certificates (RFC 6487 §4) and BGPsec router certificates (RFC 8209), in §4's order. */
import { type Element, explicit, implicit, Tag } from "../der/element.js";
import { bitCount, counter, flag, hex, ia5, oid } from "../der/values.js";
import type { Report } from "../findings.js";
import { limits } from "../limits.js";
import type { CertificateResources } from "../resources/ranges.js";
import { takeVersion } from "./decoding.js";
import { type ExtensionProfile, Extensions, readAuthorityKeyId } from "./extensions.js";
import {
  type Publication,
  readCrlUri,
  readIssuerUri,
  readObjectLocations,
  readPublication,
} from "./locations.js";
import { Oid } from "./oids.js";
import { keyIdentifier, type PublicKey, readPublicKey } from "./public-key.js";
import { readAddresses, readAsNumbers } from "./resource-extensions.js";
import { type Issued, openEnvelope, readName, takeSignatureAlgorithm, takeTime } from "./x509.js";

export type Role = "trust-anchor" | "ca" | "router" | "ee" | "unpublished-ee";

export interface Certificate extends Issued {
  role: Role;
  serial: string;
  subject: string;
  notBefore: number;
  notAfter: number;
  publicKey: PublicKey;
  /** Computed from the key, whatever the extension says. */
  ski: string;
  crlUri: string | undefined;
  issuerUri: string | undefined;
  publication: Publication | undefined;
  objectUri: string | undefined;
  /** The same with any others, such as in HTTPS. */
  objectUris: readonly string[] | undefined;
  resources: CertificateResources;
}

const always = ["subjectKeyIdentifier", "keyUsage", "certificatePolicies"] as const;
const issued = [
  ...always,
  "authorityKeyIdentifier",
  "cRLDistributionPoints",
  "authorityInfoAccess",
] as const;
const authority = ["basicConstraints", "subjectInfoAccess"] as const;
const resourceExtensions = ["ipAddrBlocks", "autonomousSysIds"] as const;

const profiles: Record<Role, ExtensionProfile> = {
  "trust-anchor": {
    required: [...always, ...authority],
    optional: [...resourceExtensions, "authorityKeyIdentifier"],
  },
  ca: { required: [...issued, ...authority], optional: resourceExtensions },
  router: { required: [...issued, "extendedKeyUsage", "autonomousSysIds"], optional: [] },
  ee: { required: [...issued, "subjectInfoAccess"], optional: resourceExtensions },
  // RFC 9323 §2: a signed checklist is in no repository, and has no location.
  "unpublished-ee": { required: issued, optional: resourceExtensions },
};

/** Without a `given` role, the certificate is a CA's or a router's, whichever it looks like. */
export function readCertificate(
  envelope: Element,
  given: Role | undefined,
  report: Report,
): Certificate {
  const { body, signature } = openEnvelope(envelope, report);
  const version = takeVersion(body) ?? 0;
  if (version !== 2) report("cert.version", `it is version ${version + 1}`);
  const serial = counter(body.take(Tag.integer, "the serial number")) ?? "00";
  if (serial === "00") report("cert.serial");
  takeSignatureAlgorithm(body, "inside the signed part", report);
  const issuer = readName(body.take(Tag.sequence, "the issuer"), "issuer", report);
  const validity = body.take(Tag.sequence, "the validity period");
  const notBefore = takeTime(validity, "notBefore", report);
  const notAfter = takeTime(validity, "notAfter", report);
  validity.done("the validity period");
  if (notAfter < notBefore) report("cert.validity-crossed");
  const subjectName = body.take(Tag.sequence, "the subject");
  const publicKey = readPublicKey(body.take(Tag.sequence, "the public key"));
  for (const tag of [implicit(1), implicit(2)]) if (body.maybe(tag)) report("cert.unique-id");
  const extensions = new Extensions(body.maybe(explicit(3)), report);
  body.done("the certificate");

  const role = given ?? apparentRole(extensions, publicKey);
  const isCa = role === "ca" || role === "trust-anchor";
  const subject = readName(subjectName, "subject", report, role === "router");
  if (publicKey.kind !== (role === "router" ? "P-256" : "RSA-2048")) {
    report(role === "router" ? "router.public-key" : "cert.public-key", publicKey.kind);
  }
  extensions.holdTo(profiles[role]);
  if (isCa) extensions.read("basicConstraints", Tag.sequence, checkBasicConstraints);
  const ski = keyIdentifier(publicKey);
  const statedSki = extensions.read("subjectKeyIdentifier", Tag.octetString, hex);
  if (statedSki !== undefined && statedSki !== ski) report("cert.ski", `it should be ${ski}`);
  const aki = extensions.read("authorityKeyIdentifier", Tag.sequence, readAuthorityKeyId);
  extensions.read("keyUsage", Tag.bitString, isCa ? checkCaKeyUsage : checkEeKeyUsage);
  if (role === "router") extensions.read("extendedKeyUsage", Tag.sequence, checkRouterPurpose);
  const crlUri = extensions.read("cRLDistributionPoints", Tag.sequence, readCrlUri);
  const issuerUri = extensions.read("authorityInfoAccess", Tag.sequence, readIssuerUri);
  const publication = isCa
    ? extensions.read("subjectInfoAccess", Tag.sequence, readPublication)
    : undefined;
  const object =
    role === "ee"
      ? extensions.read("subjectInfoAccess", Tag.sequence, readObjectLocations)
      : undefined;
  extensions.read("certificatePolicies", Tag.sequence, checkPolicy);
  const resources = readResources(extensions, role, report);

  const signedBytes = body.encoding;
  return {
    role,
    serial,
    issuer,
    subject,
    notBefore,
    notAfter,
    publicKey,
    ski,
    aki,
    crlUri,
    issuerUri,
    publication,
    objectUri: object?.uri,
    objectUris: object?.all,
    resources,
    signedBytes,
    signature,
  };
}

/** Goes by most of the marks, so that a certificate with one fault is told of that one. */
function apparentRole(extensions: Extensions, key: PublicKey): Role {
  const caMarks = [
    extensions.has("basicConstraints"),
    extensions.has("subjectInfoAccess"),
    key.kind.startsWith("RSA"),
    !extensions.has("extendedKeyUsage"),
  ];
  return caMarks.filter(Boolean).length > 2 ? "ca" : "router";
}

function checkBasicConstraints(value: Element, report: Report): void {
  if (!flag(value)) report("cert.basic-constraints", "cA is not set");
  if (value.more) report("cert.basic-constraints", "it has a path length");
}

function hasBits(usage: Element, count: number, bits: number): boolean {
  return bitCount(usage) === count && usage.bytes[usage.body + 1] === bits;
}

function checkCaKeyUsage(usage: Element, report: Report): void {
  if (!hasBits(usage, 7, 0x06))
    report("cert.key-usage", "it must be keyCertSign and cRLSign alone");
}

function checkEeKeyUsage(usage: Element, report: Report): void {
  if (!hasBits(usage, 1, 0x80)) report("cert.key-usage", "it must be digitalSignature alone");
}

function checkRouterPurpose(purposes: Element, report: Report): void {
  const ids = purposes.map(Tag.oid, "a key purpose", oid);
  if (!ids.includes(Oid.bgpsecRouter)) report("router.key-purpose");
}

function checkPolicy(policies: Element, report: Report): void {
  const policy = policies.take(Tag.sequence, "a policy");
  if (policies.more) report("cert.policy", "there is more than one");
  const id = oid(policy.take(Tag.oid, "the policy"));
  if (id !== Oid.rpkiPolicy) report("cert.policy", `${id} is not the RPKI's policy`);
  if (!policy.more) return;
  const qualifiers = policy.last(Tag.sequence, "the policy's qualifiers");
  const qualifier = qualifiers.take(Tag.sequence, "a qualifier");
  if (qualifiers.more || oid(qualifier.take(Tag.oid, "the qualifier")) !== Oid.cpsQualifier) {
    report("cert.policy", "its only qualifier may be one CPS pointer");
  } else {
    ia5(qualifier.last(Tag.ia5String, "the CPS pointer"));
  }
}

function readResources(extensions: Extensions, role: Role, report: Report): CertificateResources {
  if (!resourceExtensions.some((name) => extensions.has(name))) report("resources.missing");
  const resources = extensions.read("ipAddrBlocks", Tag.sequence, readAddresses) ?? {};
  const asns = extensions.read("autonomousSysIds", Tag.sequence, readAsNumbers);
  if (asns) resources.asns = asns;
  if (role === "trust-anchor" && Object.values(resources).includes("inherit"))
    report("ta.inherits");
  if (role === "router" && asns === "inherit") report("router.inherits");
  if (role === "router" && !routerAsns(resources)) {
    report("router.too-many-as-numbers", `the limit is ${limits.routerCertificateAsNumbers}`);
  }
  return resources;
}

/** The AS numbers of a router certificate, one by one; undefined if they pass the limit. */
export function routerAsns({ asns: ranges }: CertificateResources): number[] | undefined {
  const asns: number[] = [];
  for (let i = 0; Array.isArray(ranges) && i < ranges.length; i += 2) {
    for (let asn = Number(ranges[i]); asn <= Number(ranges[i + 1]); asn++) {
      if (asns.push(asn) > limits.routerCertificateAsNumbers) return undefined;
    }
  }
  return asns;
}

export function inheritsAll({ resources }: Certificate): boolean {
  return Object.values(resources).every((stated) => stated === "inherit");
}
