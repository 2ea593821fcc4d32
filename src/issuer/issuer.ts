/**
 * One run of a CA: it keeps each object that is still right and fresh, issues the others, and
 * revokes what it replaced or no longer wants.
 */
import type { Certificate, Extension } from "pkijs";
import {
  draftCertificate,
  draftCrl,
  nameOfKey,
  type Subject,
  signDraft,
  type Validity,
} from "./encoding/certificate.js";
import { type Content, manifestContent } from "./encoding/contents.js";
import {
  type Authority,
  type PublicationPoint,
  resourceExtensions,
  signedObjectRole,
} from "./encoding/extensions.js";
import { type Key, keyIdentifier, sha256 } from "./encoding/keys.js";
import { inheritedResources, type Resources } from "./encoding/resources.js";
import { draftSignedObject, signObject } from "./encoding/signed-object.js";

export interface CaState {
  /** Of its last manifest and CRL. */
  number: number;
  lastSerial: number;
  revoked: { serial: number; revokedAt: number; notAfter: number }[];
}

export interface Issued {
  /** The ID of the CA that revokes it when it goes; none for a CRL and a trust anchor's certificate. */
  revoker?: string | undefined;
  /** Only under a parent: a hash of the name and URI that the parent had given that CA. */
  issuedAs?: string | undefined;
  serial: number;
  /** A hash of what it was to say. While that stays the same, so may the object. */
  fingerprint: string;
  notBefore: number;
  notAfter: number;
  renewAt: number;
  base64: string;
}

/** Where RSA keys come from. By default each is generated, and an object's is used once. */
export type RsaKeys = (use: "ca" | "object") => Promise<Key>;

/** What the CAs of one run share. */
export interface Run {
  readonly now: number;
  /** When new objects become valid: later than any earlier run's. */
  readonly notBefore: number;
  readonly manifestSeconds: number;
  readonly before: Readonly<Record<string, Issued>>;
  readonly after: Record<string, Issued>;
  /** A key for one signed object. */
  objectKey(): Promise<Key>;
}

/** One key of a CA, and where its products go. Its CRL is named after its manifest. */
export interface CaInstance
  extends PublicationPoint,
    Pick<Authority, "key" | "name" | "certificateUri"> {
  readonly id: string;
}

export interface CertificateRequest {
  readonly subject: Subject;
  readonly spki: Buffer;
  readonly role: Extension[];
  readonly resources: Resources;
}

type Terms = Validity & { readonly serial: number };

function fingerprintOf(parts: unknown[]): string {
  const text = JSON.stringify(parts, (_, it) => (typeof it === "bigint" ? String(it) : it));
  return sha256(text).toString("hex");
}

export class Issuer implements Authority, PublicationPoint {
  readonly key: Key;
  readonly commonName: string;
  readonly name: Buffer | undefined;
  readonly certificateUri: string;
  readonly directory: string;
  readonly crlUri: string;
  readonly manifestUri: string;
  readonly notify: string | undefined;
  readonly #id: string;
  readonly #issuedAs: string | undefined;

  constructor(
    private readonly run: Run,
    instance: CaInstance,
    private readonly state: CaState,
  ) {
    const { key, name, certificateUri, manifestUri } = instance;
    this.key = key;
    this.commonName = nameOfKey(key.id);
    this.name = name;
    this.certificateUri = certificateUri;
    this.directory = instance.directory;
    this.crlUri = manifestUri.replace(/mft$/, "crl");
    this.manifestUri = manifestUri;
    this.notify = instance.notify;
    this.#id = instance.id;
    this.#issuedAs = name && fingerprintOf([name.toString("hex"), certificateUri]);
  }

  async certificate(uri: string, request: CertificateRequest, lifetime: number): Promise<void> {
    const selfSigned = uri === this.certificateUri;
    const role = request.role.map((extension) => extension.toString("hex"));
    const fingerprint = fingerprintOf([
      request.spki.toString("hex"),
      request.resources,
      role,
      lifetime,
    ]);
    if (this.#keep(uri, fingerprint)) return;
    const terms = this.#terms(lifetime);
    const bytes = await signDraft(this.#draft(request, terms, selfSigned), this.key);
    this.#record(uri, bytes, terms, fingerprint, !selfSigned);
  }

  async signedObject(
    file: string,
    content: Content,
    resources: Resources,
    lifetime: number,
  ): Promise<void> {
    const uri = this.directory + file;
    const fingerprint = fingerprintOf([
      content.type,
      content.bytes.toString("hex"),
      resources,
      lifetime,
    ]);
    if (this.#keep(uri, fingerprint)) return;
    const terms = this.#terms(lifetime);
    this.#record(uri, await this.#sign(uri, content, resources, terms), terms, fingerprint, true);
  }

  /** Comes last: writes a new CRL and manifest, if its products changed or the manifest is old. */
  async close(): Promise<void> {
    const { before, after, manifestSeconds } = this.run;
    const listing = (): { name: string; hash: Buffer }[] =>
      Object.keys(after)
        // While a key is rolled, two instances share a directory.
        .filter((uri) => uri === this.crlUri || after[uri]!.revoker === this.#id)
        .sort()
        .map((uri) => ({
          name: uri.slice(this.directory.length),
          hash: sha256(Buffer.from(after[uri]!.base64, "base64")),
        }));
    const products = listing().map(({ name, hash }) => [name, hash.toString("hex")]);
    const fingerprint = fingerprintOf([products, manifestSeconds]);
    if (this.#keep(this.manifestUri, fingerprint)) {
      after[this.crlUri] = before[this.crlUri]!;
      return;
    }

    const terms = this.#terms(manifestSeconds);
    const { notBefore: thisUpdate, notAfter: nextUpdate } = terms;
    for (const [uri, old] of Object.entries(before)) {
      if (old.revoker !== this.#id || after[uri] === old) continue;
      this.state.revoked.push({
        serial: old.serial,
        revokedAt: thisUpdate,
        notAfter: old.notAfter,
      });
    }
    const fields = { number: ++this.state.number, thisUpdate, nextUpdate };
    const crl = draftCrl(this, { ...fields, revoked: this.state.revoked });
    this.#record(this.crlUri, await signDraft(crl, this.key), terms, fingerprint, false);
    // RFC 5280 §3.3: an entry may go once it has been on a CRL issued after its certificate expired.
    this.state.revoked = this.state.revoked.filter(({ notAfter }) => notAfter >= thisUpdate);

    const content = manifestContent({ ...fields, files: listing() });
    const manifest = await this.#sign(this.manifestUri, content, inheritedResources, terms);
    this.#record(this.manifestUri, manifest, terms, fingerprint, true);
  }

  #keep(uri: string, fingerprint: string): boolean {
    const old = this.run.before[uri];
    if (old?.fingerprint !== fingerprint || this.run.now >= old.renewAt) return false;
    const isOurs = old.revoker === this.#id || uri === this.certificateUri;
    if (!isOurs || old.issuedAs !== this.#issuedAs) return false;
    this.run.after[uri] = old;
    return true;
  }

  #terms(lifetime: number): Terms {
    const { now, notBefore } = this.run;
    return { serial: ++this.state.lastSerial, notBefore, notAfter: now + lifetime };
  }

  #record(uri: string, bytes: Buffer, terms: Terms, fingerprint: string, revocable: boolean): void {
    const renewAt = terms.notAfter - Math.ceil((terms.notAfter - this.run.now) / 3);
    const revoker = revocable ? this.#id : undefined;
    this.run.after[uri] = {
      ...terms,
      revoker,
      issuedAs: this.#issuedAs,
      fingerprint,
      renewAt,
      base64: bytes.toString("base64"),
    };
  }

  #draft(
    { subject, spki, role, resources }: CertificateRequest,
    terms: Terms,
    selfSigned = false,
  ): Certificate {
    const common = resourceExtensions(
      keyIdentifier(spki),
      resources,
      selfSigned ? undefined : this,
    );
    return draftCertificate({
      ...terms,
      issuer: this,
      subject,
      spki,
      extensions: [...role, ...common],
    });
  }

  async #sign(uri: string, content: Content, resources: Resources, terms: Terms): Promise<Buffer> {
    const key = await this.run.objectKey();
    const subject = { commonName: nameOfKey(key.id) };
    const request = { subject, spki: key.spki, role: signedObjectRole(uri), resources };
    const certificate = this.#draft(request, terms);
    await signDraft(certificate, this.key);
    return signObject(draftSignedObject(content, certificate, key, terms.notBefore), key);
  }
}
