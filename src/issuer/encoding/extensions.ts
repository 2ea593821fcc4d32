/** The extensions that each kind of certificate carries (RFC 6487 §4.8, RFC 8209 §3.1.3). */
import * as asn1 from "asn1js";
import { Extension } from "pkijs";
import { bits, explicit, implicit, octets, oid, sequence, type Value } from "./asn1.js";
import type { Key } from "./keys.js";
import { asIdentifiers, ipAddrBlocks, type Resources } from "./resources.js";

export const extensionIds = {
  subjectKeyIdentifier: "2.5.29.14",
  keyUsage: "2.5.29.15",
  subjectAltName: "2.5.29.17",
  basicConstraints: "2.5.29.19",
  crlNumber: "2.5.29.20",
  crlDistributionPoints: "2.5.29.31",
  certificatePolicies: "2.5.29.32",
  authorityKeyIdentifier: "2.5.29.35",
  extendedKeyUsage: "2.5.29.37",
  authorityInfoAccess: "1.3.6.1.5.5.7.1.1",
  ipAddrBlocks: "1.3.6.1.5.5.7.1.7",
  asIdentifiers: "1.3.6.1.5.5.7.1.8",
  subjectInfoAccess: "1.3.6.1.5.5.7.1.11",
} as const;

const accessMethods = {
  caIssuers: "1.3.6.1.5.5.7.48.2",
  caRepository: "1.3.6.1.5.5.7.48.5",
  manifest: "1.3.6.1.5.5.7.48.10",
  signedObject: "1.3.6.1.5.5.7.48.11",
  notify: "1.3.6.1.5.5.7.48.13",
} as const;

const RPKI_POLICY = "1.3.6.1.5.5.7.14.2";
const BGPSEC_ROUTER = "1.3.6.1.5.5.7.3.30";

/** A CA, as far as its products must know it. */
export interface Authority {
  readonly key: Key;
  readonly commonName: string;
  /** In DER, if a parent has given it another name than `commonName`. */
  readonly name?: Buffer | undefined;
  readonly certificateUri: string;
  readonly crlUri: string;
}

export interface PublicationPoint {
  /** Ends in a slash. */
  readonly directory: string;
  readonly manifestUri: string;
  readonly notify?: string | undefined;
}

export function extension(id: string, value: Value, critical = false): Extension {
  return new Extension({ extnID: id, critical, extnValue: value.toBER() });
}

function uriName(uri: string): Value {
  return implicit(6, Buffer.from(uri));
}

function access(id: string, uris: { [method in keyof typeof accessMethods]?: string }): Extension {
  const descriptions = Object.entries(accessMethods).flatMap(([method, methodId]) => {
    const uri = uris[method as keyof typeof accessMethods];
    return uri === undefined ? [] : [sequence([oid(methodId), uriName(uri)])];
  });
  return extension(id, sequence(descriptions));
}

export function subjectKeyIdentifier(keyId: Uint8Array): Extension {
  return extension(extensionIds.subjectKeyIdentifier, octets(keyId));
}

export function authorityKeyIdentifier(key: Key): Extension {
  return extension(extensionIds.authorityKeyIdentifier, sequence([implicit(0, key.id)]));
}

/** May sign certificates and CRLs. */
export function caUsage(): Extension[] {
  return [
    extension(extensionIds.basicConstraints, sequence([new asn1.Boolean({ value: true })]), true),
    extension(extensionIds.keyUsage, bits(Uint8Array.of(0b0000_0110), 7), true),
  ];
}

export function signatureUsage(): Extension {
  return extension(extensionIds.keyUsage, bits(Uint8Array.of(0b1000_0000), 1), true);
}

export function extendedUsage(purpose: string): Extension {
  return extension(extensionIds.extendedKeyUsage, sequence([oid(purpose)]));
}

export function caRole({ directory, manifestUri, notify }: PublicationPoint): Extension[] {
  const uris = { caRepository: directory, manifest: manifestUri, notify };
  return [...caUsage(), access(extensionIds.subjectInfoAccess, uris)];
}

export function signedObjectRole(uri: string): Extension[] {
  return [signatureUsage(), access(extensionIds.subjectInfoAccess, { signedObject: uri })];
}

export function routerRole(): Extension[] {
  return [signatureUsage(), extendedUsage(BGPSEC_ROUTER)];
}

function issuerPointers({ key, crlUri, certificateUri }: Authority): Extension[] {
  const distributionPoint = sequence([explicit(0, explicit(0, uriName(crlUri)))]);
  return [
    authorityKeyIdentifier(key),
    extension(extensionIds.crlDistributionPoints, sequence([distributionPoint])),
    access(extensionIds.authorityInfoAccess, { caIssuers: certificateUri }),
  ];
}

/** What every resource certificate has beside its role. A trust anchor has no issuer. */
export function resourceExtensions(
  keyId: Uint8Array,
  resources: Resources,
  issuer: Authority | undefined,
): Extension[] {
  const { asns, ipv4, ipv6 } = resources;
  return [
    subjectKeyIdentifier(keyId),
    ...(issuer ? issuerPointers(issuer) : []),
    extension(extensionIds.certificatePolicies, sequence([sequence([oid(RPKI_POLICY)])]), true),
    ...(ipv4 || ipv6 ? [extension(extensionIds.ipAddrBlocks, ipAddrBlocks(resources), true)] : []),
    ...(asns ? [extension(extensionIds.asIdentifiers, asIdentifiers(asns), true)] : []),
  ];
}
