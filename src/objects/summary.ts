/** What is kept of a checked object: plain data, enough to verify it again without its bytes. */
import { hash } from "node:crypto";
import { type Fault, hasError } from "../findings.js";
import { type CertificateResources, firstRanges } from "../resources/ranges.js";
import { type Certificate, routerAsns } from "./certificate.js";
import type { Checked, Contents, ObjectType } from "./check.js";
import type { Publication } from "./locations.js";
import type { Manifest } from "./manifest.js";
import { type PackedRoa, packRoa, type Roa } from "./roa.js";

/** Raise this with any change to a rule or to a summary's shape: stored summaries and records are then made afresh. */
export const RULES_VERSION = 4;

export interface CaContent extends Publication {
  subject: string;
  ski: string;
  /** PKCS #1 in base64. */
  key: string;
}

export interface RouterContent {
  asns: number[];
  ski: string;
  /** SubjectPublicKeyInfo in base64. */
  key: string;
}

/** With what a CCR says of it. */
export interface ManifestContent extends Manifest {
  size: number;
  /** Only if there is more to them than the URI at which it was found. */
  locations?: readonly string[];
}

interface SummaryContents extends Omit<Contents, "roa" | "manifest"> {
  manifest: ManifestContent;
  roa: PackedRoa;
  "trust-anchor": CaContent;
  certificate: CaContent;
  "router-certificate": RouterContent;
  unknown: never;
}

export interface CertificateSummary {
  serial: string;
  notBefore: number;
  notAfter: number;
  crlUri: string | undefined;
  /** The `uriDigest` of the issuer's URI in its authority information access. */
  aia: string | undefined;
  resources: CertificateResources;
}

/** With no error among its faults, it has its content and, unless it is a CRL, its certificate. */
export type Summary = {
  [Type in ObjectType]: {
    type: Type;
    faults: Fault[];
    certificate?: CertificateSummary;
    content?: SummaryContents[Type];
  };
}[ObjectType];

export type SummaryOf<Type extends ObjectType> = Extract<Summary, { type: Type }>;

/** Enough to tell two URIs apart, in a tenth of the space: every summary holds one. */
export function uriDigest(uri: string): string {
  return hash("sha256", uri, "base64url").slice(0, 8);
}

const RANGES_IF_REJECTED = 256;
const CHARACTERS_IF_REJECTED = 2048;
const LOCATIONS_KEPT = 8;

/** `uri` is where the object was found. */
export function summarise(
  { type, faults: own, certificate, content: whole, size }: Checked,
  uri?: string,
): Summary {
  const faults = [...own];
  if (uri && certificate?.objectUri && certificate.objectUri !== uri) {
    faults.push([type === "manifest" ? "manifest.moved" : "cms.moved", certificate.objectUri]);
  }
  const rejected = hasError(faults);
  let content = whole ?? (certificate && certifiedKey(certificate));
  if (content && rejected) content = withoutLongValues(content);
  else if (type === "roa" && content) content = packRoa(content as Roa);
  else if (type === "manifest" && content) {
    const { number, thisUpdate, nextUpdate, files } = content as Manifest;
    const locations = unusualLocations(certificate, uri);
    content = { number, thisUpdate, nextUpdate, files, size, locations };
  }
  if (!certificate) return { type, faults, content } as Summary;
  const { serial, notBefore, notAfter, crlUri, issuerUri } = certificate;
  const aia = issuerUri && uriDigest(issuerUri);
  const resources = rejected
    ? firstRanges(certificate.resources, RANGES_IF_REJECTED)
    : certificate.resources;
  return {
    type,
    faults,
    certificate: { serial, notBefore, notAfter, crlUri, aia, resources },
    content,
  } as Summary;
}

/**
 * An object that can never be valid is only explained, for which its dates and its AS are enough.
 * Its lists and text can have any length, and any number of CAs may point at one large file.
 */
function withoutLongValues(content: object): object {
  const shortened = (value: unknown): unknown => {
    if (Array.isArray(value)) return [];
    if (typeof value === "object" && value !== null) return withoutLongValues(value);
    return typeof value === "string" ? value.slice(0, CHARACTERS_IF_REJECTED) : value;
  };
  return Object.fromEntries(
    Object.entries(content).map(([name, value]) => [name, shortened(value)]),
  );
}

function unusualLocations(
  certificate: Certificate | undefined,
  uri: string | undefined,
): readonly string[] | undefined {
  const uris = certificate?.objectUris ?? [];
  if (uris.length === 1 && uris[0] === uri) return undefined;
  const usable = uris.filter((it) => it !== "" && it.length <= CHARACTERS_IF_REJECTED);
  return usable.slice(0, LOCATIONS_KEPT);
}

function certifiedKey(certificate: Certificate): CaContent | RouterContent | undefined {
  const { role, subject, ski, publicKey, publication, resources } = certificate;
  if (role === "router") {
    return { asns: routerAsns(resources) ?? [], ski, key: publicKey.info.toString("base64") };
  }
  return publication && { subject, ski, key: publicKey.bits.toString("base64"), ...publication };
}
