/** A valid CA certificate, and what follows from it and its chain for the objects that the CA issues. */
import type { CaContent } from "../objects/summary.js";
import type { VerifiedOf } from "../objects/verify.js";
import {
  type CertificateResources,
  noResources,
  resolveInherited,
  type VerifiedResources,
} from "../resources/ranges.js";
import type { Constraints } from "./constraints.js";

/** All of a CA's certificate that bears on what the CA issues. */
export interface CaTerms extends CaContent {
  resources: CertificateResources;
  /** The rsync URIs by which its objects may name the certificate. */
  uris: readonly string[];
  /** Only for a trust anchor. */
  constraints?: Constraints | undefined;
}

export interface CaCertificate {
  uri: string;
  /** Undefined for a trust anchor, which no CRL can list. */
  serial: string | undefined;
  notBefore: number;
  notAfter: number;
  terms: CaTerms;
}

/** A CA, with what it inherits filled in. The rules learn about a CA from this alone. */
export interface Issuer extends CaTerms {
  resources: VerifiedResources;
  above: Issuer | undefined;
}

export function caCertificate(
  uri: string,
  { type, content, certificate }: VerifiedOf<"certificate" | "trust-anchor">,
): CaCertificate {
  const { notBefore, notAfter, resources } = certificate;
  const serial = type === "certificate" ? certificate.serial : undefined;
  return { uri, serial, notBefore, notAfter, terms: { resources, uris: [uri], ...content } };
}

/** RFC 6487 §7.1. A trust anchor has nothing above it. */
export function issuerFor(terms: CaTerms, above?: Issuer): Issuer {
  return Object.assign({ above }, terms, {
    resources: resolveInherited(terms.resources, above?.resources ?? noResources),
    constraints: above ? above.constraints : terms.constraints,
  });
}

/** This CA, and then each one above it. */
export function chainOf(issuer: Issuer): Issuer[] {
  return issuer.above ? [issuer, ...chainOf(issuer.above)] : [issuer];
}
