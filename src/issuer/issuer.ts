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
import { NOTIFICATION } from "./publish/rrdp.js";
import type { CaName, CaState, Issued } from "./publish/state.js";
import type { Repository } from "./topology/repository.js";

/** What the CAs of one run share. */
export interface Run {
  readonly now: number;
  /** When new objects become valid: later than any earlier run's. */
  readonly notBefore: number;
  readonly repository: Repository;
  readonly before: Readonly<Record<string, Issued>>;
  readonly after: Record<string, Issued>;
  /** A key for one signed object. */
  objectKey(): Promise<Key>;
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
  readonly commonName: string;
  readonly certificateUri: string;
  readonly directory: string;
  readonly crlUri: string;
  readonly manifestUri: string;
  readonly notify: string;

  constructor(
    private readonly run: Run,
    readonly name: CaName,
    readonly key: Key,
    private readonly state: CaState,
    parent?: Issuer,
  ) {
    const { rsync, rrdp } = run.repository;
    this.commonName = nameOfKey(key.id);
    this.certificateUri = `${parent?.directory ?? rsync}${name}.cer`;
    this.directory = `${rsync}${name}/`;
    this.crlUri = `${this.directory}${name}.crl`;
    this.manifestUri = `${this.directory}${name}.mft`;
    this.notify = rrdp + NOTIFICATION;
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

  async signedObject(file: string, content: Content, resources: Resources): Promise<void> {
    const uri = this.directory + file;
    const lifetime = this.run.repository.objectSeconds;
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
    const { before, after, repository } = this.run;
    const listing = (): { name: string; hash: Buffer }[] =>
      Object.keys(after)
        .filter((uri) => uri.startsWith(this.directory))
        .sort()
        .map((uri) => ({
          name: uri.slice(this.directory.length),
          hash: sha256(Buffer.from(after[uri]!.base64, "base64")),
        }));
    const products = listing().map(({ name, hash }) => [name, hash.toString("hex")]);
    const fingerprint = fingerprintOf([products, repository.manifestSeconds]);
    if (this.#keep(this.manifestUri, fingerprint)) {
      after[this.crlUri] = before[this.crlUri]!;
      return;
    }

    const terms = this.#terms(repository.manifestSeconds);
    const { notBefore: thisUpdate, notAfter: nextUpdate } = terms;
    for (const [uri, old] of Object.entries(before)) {
      if (old.revoker !== this.name || after[uri] === old) continue;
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
    this.run.after[uri] = old;
    return true;
  }

  #terms(lifetime: number): Terms {
    const { now, notBefore } = this.run;
    return { serial: ++this.state.lastSerial, notBefore, notAfter: now + lifetime };
  }

  #record(uri: string, bytes: Buffer, terms: Terms, fingerprint: string, revocable: boolean): void {
    const renewAt = terms.notAfter - Math.ceil((terms.notAfter - this.run.now) / 3);
    const revoker = revocable ? this.name : undefined;
    this.run.after[uri] = {
      ...terms,
      revoker,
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
