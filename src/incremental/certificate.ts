/** A CA certificate as the tree holds it. Tens of thousands stay in memory, so what few need is one text. */
import type { Publication } from "../objects/locations.js";
import { type CaCertificate, type CaTerms, type Issuer, issuerFor } from "../validation/issuer.js";
import { chainDigest } from "./key.js";

export interface TreeCertificate extends Readonly<Omit<CaCertificate, "terms">> {
  /** Its key identifier, made unique among its siblings. */
  readonly name: string;
  readonly content: Publication & { ski: string };
  /** The rest of its terms, as JSON. */
  readonly otherTerms: string;
  /** Of its terms, those of each certificate above it, and the rules. */
  readonly digest: string;
}

/** A CA's certificate, and those above it. */
export interface CertificatePath {
  readonly certificate: TreeCertificate;
  readonly issuer: CertificatePath | undefined;
}

/** `above` is its issuer's digest, or the rules' for a trust anchor. */
export function treeCertificate(
  { uri, serial, notBefore, notAfter, terms }: CaCertificate,
  name: string,
  above: string,
): TreeCertificate {
  const { ski, directory, manifest, notify, ...rest } = terms;
  const content = { ski, directory, manifest, notify };
  const otherTerms = JSON.stringify(rest);
  const digest = chainDigest(above, JSON.stringify(content) + otherTerms);
  return { name, uri, serial, notBefore, notAfter, content, otherTerms, digest };
}

/** Equal for two certificates only if one can stand for the other. */
export function fingerprint(certificate: TreeCertificate): string {
  const { digest, name, uri, serial, notBefore, notAfter } = certificate;
  return `${digest} ${name} ${uri} ${serial} ${notBefore} ${notAfter}`;
}

/** Those of `before` that have not changed are kept, so that memory does not hold them twice. */
export function childCertificates(
  parent: TreeCertificate,
  certificates: readonly CaCertificate[],
  before: readonly TreeCertificate[] = [],
): TreeCertificate[] {
  const known = new Map(before.map((it) => [it.name, it]));
  const names = new Set<string>();
  return certificates.map((certificate) => {
    const { uri, terms } = certificate;
    const name = names.has(terms.ski) ? `${terms.ski} ${uri}` : terms.ski;
    names.add(name);
    // Thousands of children name their parent's repository, and can share its copy of the text.
    if (terms.notify === parent.content.notify) terms.notify = parent.content.notify;
    const [old, child] = [known.get(name), treeCertificate(certificate, name, parent.digest)];
    return old && fingerprint(old) === fingerprint(child) ? old : child;
  });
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
  return issuerFor(terms, above);
}
