/** A CA certificate as the tree holds it. Tens of thousands stay in memory, so what few need is one text. */
import type { Publication } from "../objects/locations.js";
import { type CaCertificate, type CaTerms, type Issuer, issuerFor } from "../validation/issuer.js";
import { chainDigest } from "./key.js";

export interface TreeCertificate extends Readonly<Omit<CaCertificate, "terms">> {
  /** Its key identifier, made unique among its siblings. */
  readonly name: string;
  readonly content: Publication & { ski: string };
  /** The rest of its terms, as JSON. `uris` is left out if it is only `uri`. */
  readonly otherTerms: string;
  /** Of its terms, those of each certificate above it, and the rules. */
  readonly digest: string;
}

/** A CA's certificate, and those above it. */
export interface CertificatePath {
  readonly certificate: TreeCertificate;
  readonly issuer: CertificatePath | undefined;
}

export type Undigested = Omit<TreeCertificate, "digest">;

export function compact(
  { uri, serial, notBefore, notAfter, terms }: CaCertificate,
  name: string,
): Undigested {
  const { ski, directory, manifest, notify, uris, ...rest } = terms;
  const content = { ski, directory, manifest, notify };
  return withUris(
    { name, uri, serial, notBefore, notAfter, content, otherTerms: JSON.stringify(rest) },
    uris,
  );
}

export function withUris(certificate: Undigested, uris: readonly string[]): Undigested {
  if (uris.length === 1 && uris[0] === certificate.uri) return certificate;
  return {
    ...certificate,
    otherTerms: JSON.stringify({ ...JSON.parse(certificate.otherTerms), uris }),
  };
}

/** `above` is its issuer's digest, or the rules' for a trust anchor. */
export function withDigest(certificate: Undigested, above: string): TreeCertificate {
  const { name, uri, serial, notBefore, notAfter, content, otherTerms } = certificate;
  const digest = chainDigest(above, JSON.stringify([uri, content]) + otherTerms);
  return { name, uri, serial, notBefore, notAfter, content, otherTerms, digest };
}

/** Equal for two certificates only if one can stand for the other. */
export function fingerprint(certificate: TreeCertificate): string {
  const { digest, name, uri, serial, notBefore, notAfter } = certificate;
  return `${digest} ${name} ${uri} ${serial} ${notBefore} ${notAfter}`;
}

export function manifestUri({ content }: TreeCertificate): string {
  return content.directory + content.manifest;
}

/** Any number of CAs may inherit one long list of resources, which is thus parsed once. */
const parents = new WeakMap<TreeCertificate, Issuer>();

/** The CA as validation sees it. */
export function issuerOf({ certificate, issuer }: CertificatePath): Issuer {
  const known = parents.get(certificate);
  if (known) return known;
  const above = issuer && issuerOf(issuer);
  if (issuer && above) parents.set(issuer.certificate, above);
  const terms = Object.assign(JSON.parse(certificate.otherTerms) as CaTerms, certificate.content);
  terms.uris ??= [certificate.uri];
  return issuerFor(terms, above);
}
