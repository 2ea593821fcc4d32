/** A CA certificate as the tree holds it. Tens of thousands stay in memory, so what few need is one text. */
import type { Publication } from "../objects/locations.js";
import { type CaCertificate, type CaTerms, type Issuer, issuerFor } from "../validation/issuer.js";
import { chainDigest, type Key } from "./key.js";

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

type Undigested = Omit<TreeCertificate, "digest">;

function undigested(
  { uri, serial, notBefore, notAfter, terms }: CaCertificate,
  name: string,
): Undigested {
  const { ski, directory, manifest, notify, ...rest } = terms;
  const content = { ski, directory, manifest, notify };
  const isUsual = rest.uris.length === 1 && rest.uris[0] === uri;
  const otherTerms = JSON.stringify(isUsual ? { ...rest, uris: undefined } : rest);
  return { name, uri, serial, notBefore, notAfter, content, otherTerms };
}

function withDigest(certificate: Undigested, above: string): TreeCertificate {
  const { name, uri, serial, notBefore, notAfter, content, otherTerms } = certificate;
  const digest = chainDigest(above, JSON.stringify([uri, content]) + otherTerms);
  return { name, uri, serial, notBefore, notAfter, content, otherTerms, digest };
}

export function anchorCertificate(
  certificate: CaCertificate,
  name: string,
  rulesDigest: string,
): TreeCertificate {
  return withDigest(undigested(certificate, name), rulesDigest);
}

function isSame(a: Undigested, b: Undigested): boolean {
  const [x, y] = [a.content, b.content];
  const isSamePlace =
    x.directory === y.directory && x.manifest === y.manifest && x.notify === y.notify;
  const isSameLife = a.notBefore === b.notBefore && a.notAfter === b.notAfter;
  return (
    isSamePlace &&
    isSameLife &&
    a.uri === b.uri &&
    a.serial === b.serial &&
    a.otherTerms === b.otherTerms
  );
}

/** Equal for two certificates only if one can stand for the other. */
export function fingerprint(certificate: TreeCertificate): string {
  const { digest, name, uri, serial, notBefore, notAfter } = certificate;
  return `${digest} ${name} ${uri} ${serial} ${notBefore} ${notAfter}`;
}

/** Those of the parent's last record that have not changed are kept, so that memory does not hold them twice. */
export function childCertificates(
  parent: TreeCertificate,
  certificates: readonly CaCertificate[],
  last: (Key & { children: readonly TreeCertificate[] }) | undefined,
): TreeCertificate[] {
  const before = last?.chainDigest === parent.digest ? last.children : [];
  const known = new Map(before.map((it) => [it.name, it]));
  const names = new Set<string>();
  return certificates.map((certificate) => {
    const { uri, terms } = certificate;
    const name = names.has(terms.ski) ? `${terms.ski} ${uri}` : terms.ski;
    names.add(name);
    // Thousands of children name their parent's repository, and can share its copy of the text.
    if (terms.notify === parent.content.notify) terms.notify = parent.content.notify;
    const [old, child] = [known.get(name), undigested(certificate, name)];
    return old && isSame(old, child) ? old : withDigest(child, parent.digest);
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
  terms.uris ??= [certificate.uri];
  return issuerFor(terms, above);
}
