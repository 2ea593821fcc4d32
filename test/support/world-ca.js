/** A CA of a test's RPKI. world.js documents it. */
import { encode } from "#pathlet/issuer/encoding/asn1";
import {
  draftCertificate,
  draftCrl,
  nameOfKey,
  routerName,
  signDraft,
} from "#pathlet/issuer/encoding/certificate";
import {
  aspaContent,
  fcContent,
  manifestContent,
  roaContent,
} from "#pathlet/issuer/encoding/contents";
import {
  caRole,
  resourceExtensions,
  routerRole,
  signedObjectRole,
} from "#pathlet/issuer/encoding/extensions";
import { generateKey, sha256 } from "#pathlet/issuer/encoding/keys";
import { inheritedResources, prefixRange } from "#pathlet/issuer/encoding/resources";
import { draftSignedObject, signObject } from "#pathlet/issuer/encoding/signed-object";
import { parseAddress, parsePrefix } from "#pathlet/resources/prefix";
import { rsaKey } from "./keys.js";

export const HOUR = 3600;
export const DAY = 24 * HOUR;

const same = (value) => value;

function parseRange(text) {
  const asns = /^(?:AS)?(\d+)(?:-(?:AS)?(\d+))?$/.exec(text);
  if (asns) return ["asns", [BigInt(asns[1]), BigInt(asns[2] ?? asns[1])]];
  const ends = text.split("-").map((end) => parseAddress(end) ?? parsePrefix(end));
  return [`ipv${ends[0].family}`, [prefixRange(ends[0])[0], prefixRange(ends.at(-1))[1]]];
}

function parseResources(items) {
  const resources = {};
  for (const text of [items].flat().map(String)) {
    if (text === "inherit") Object.assign(resources, inheritedResources);
    else if (text.startsWith("inherit-")) resources[text.slice("inherit-".length)] = "inherit";
    else {
      const [kind, range] = parseRange(text);
      resources[kind] ??= [];
      resources[kind].push(range);
    }
  }
  return resources;
}

export class Ca {
  files = new Map();
  /** Whether its manifest is behind its files. */
  changed = true;
  /** Of its last manifest and CRL. */
  number = 0;
  #world;
  #parent;
  #options;
  #lastSerial = 0;
  #lastUpdate = 0;
  #serials = new Map();
  #revoked = [];

  constructor(world, name, parent) {
    this.#world = world;
    this.#parent = parent;
    this.name = `${name}.cer`;
    const taken = world.cas.some((ca) => ca.directory === `${world.base}${name}/`);
    this.#options = {
      resources: "inherit",
      directory: `${world.base}${name}${taken ? `-${world.cas.length}` : ""}/`,
      manifestName: `${name}.mft`,
      crlName: `${name}.crl`,
      notify: parent?.notify,
    };
    world.cas.push(this);
  }

  child(name, options) {
    return new Ca(this.#world, name, this).reissue(options);
  }

  async reissue(changes = {}) {
    const options = Object.assign(this.#options, changes);
    options.key ??= rsaKey();
    this.key = options.key;
    this.commonName = options.commonName ?? nameOfKey(this.key.id);
    this.directory = options.directory;
    this.manifestUri = this.directory + options.manifestName;
    this.crlUri = this.directory + options.crlName;
    this.notify = options.notify ?? undefined;
    this.uri = (this.#parent?.directory ?? this.#world.base) + this.name;
    const issuer = this.#parent ?? this;
    const { bytes, serial } = await issuer.#certify(caRole(this), options, !this.#parent);
    this.#parent?.put(this.name, bytes, serial);
    if (changes.key || changes.directory || changes.manifestName || changes.crlName) {
      this.changed = true;
    }
    return Object.assign(this, { bytes, serial });
  }

  get #authority() {
    const { key, commonName, uri, crlUri } = this;
    return { key, commonName, certificateUri: uri, crlUri };
  }

  async #certify(role, options, selfSigned = false) {
    const { key, serial = ++this.#lastSerial, extensions = same } = options;
    const issuer = { ...this.#authority, ...options.issuer };
    const resources = parseResources(options.resources);
    const common = resourceExtensions(key.id, resources, selfSigned ? undefined : issuer);
    const certificate = draftCertificate({
      serial,
      issuer,
      subject: { ...options.subject, commonName: options.commonName ?? nameOfKey(key.id) },
      spki: key.spki,
      notBefore: options.notBefore ?? this.#world.time - HOUR,
      notAfter: options.notAfter ?? this.#world.time + 365 * DAY,
      extensions: extensions([...role, ...common]),
    });
    options.edit?.(certificate);
    return { certificate, serial, bytes: await signDraft(certificate, options.signer ?? this.key) };
  }

  put(name, bytes, serial) {
    this.files.set(name, Buffer.from(bytes));
    this.#serials.set(name, serial);
    this.changed = true;
    return { name, uri: this.directory + name, bytes: this.files.get(name), serial };
  }

  remove(file) {
    const name = file.name ?? file;
    if (!this.files.delete(name)) throw new Error(`${this.directory} has no ${name}`);
    this.changed = true;
  }

  revoke(what) {
    const serial = typeof what === "string" ? this.#serials.get(what) : (what.serial ?? what);
    if (serial === undefined) throw new Error(`${this.directory} has issued no ${what}`);
    this.#revoked.push({ serial, revokedAt: this.#world.time - HOUR });
    this.changed = true;
  }

  async signed(name, options) {
    const { key = rsaKey(), resources = "inherit", attributes = same } = options;
    const role = signedObjectRole(options.objectUri ?? this.directory + name);
    const { certificate, serial } = await this.#certify(role, { ...options, key, resources });
    const bytes = options.content.toBER ? encode(options.content) : Buffer.from(options.content);
    const signingTime = options.signingTime ?? this.#world.time - HOUR;
    const content = { type: options.contentType, bytes };
    const draft = draftSignedObject(content, certificate, key, signingTime);
    const { signedAttrs } = draft.signerInfos[0];
    signedAttrs.attributes = attributes(signedAttrs.attributes);
    options.editCms?.(draft);
    return { ...this.put(name, await signObject(draft, options.objectSigner ?? key), serial), key };
  }

  #sign(name, { type, bytes }, resources, options) {
    return this.signed(name, { contentType: type, content: bytes, resources, ...options });
  }

  roa(name, asn, prefixes, options) {
    const parts = [prefixes].flat().map((text) => text.split("-"));
    const entries = parts.map(([prefix, maxLength]) => {
      return { ...parsePrefix(prefix), maxLength: maxLength && Number(maxLength) };
    });
    const resources = parts.map(([prefix]) => prefix);
    return this.#sign(name, roaContent(asn, entries), resources, options);
  }

  aspa(name, asn, providers, options) {
    return this.#sign(name, aspaContent(asn, providers), asn, options);
  }

  fc(name, asn, intents, options) {
    const whole = intents.map((intent) => ({ originASes: [], ...intent }));
    return this.#sign(name, fcContent(asn, whole), asn, options);
  }

  async router(name, asns, options = {}) {
    const key = options.key ?? (await generateKey("ec"));
    const subject = routerName(Number.parseInt([asns].flat()[0], 10) || 0, key.id);
    const defaults = { resources: asns, subject, commonName: subject.commonName };
    const { bytes, serial } = await this.#certify(routerRole(), { ...defaults, ...options, key });
    return { ...this.put(name, bytes, serial), key };
  }

  async #publishCrl({ signer = this.key, extensions = same, edit, ...fields }) {
    const draft = draftCrl(this.#authority, { revoked: this.#revoked, ...fields });
    draft.crlExtensions.extensions = extensions(draft.crlExtensions.extensions);
    edit?.(draft);
    return this.put(this.#options.crlName, await signDraft(draft, signer));
  }

  async publish(options = {}) {
    const { time } = this.#world;
    const {
      number = typeof this.number === "bigint" ? this.number + 1n : this.number + 1,
      // A manifest must be later than the one before it, even if the world's time stands still.
      thisUpdate = Math.min(time, Math.max(time - HOUR, this.#lastUpdate + 1)),
      nextUpdate = time + DAY,
      files = same,
    } = options;
    [this.number, this.#lastUpdate] = [number, thisUpdate];
    const fields = { number, thisUpdate, nextUpdate };
    const crl = await this.#publishCrl({ ...fields, ...options.crl });
    const { manifestName } = this.#options;
    const entry = (name) => ({ name, hash: sha256(this.files.get(name) ?? "") });
    const names = [...this.files.keys()].filter((name) => name !== manifestName).sort();
    const listed = Array.isArray(files) ? files.map(entry) : files(names.map(entry));
    const content = manifestContent({ ...fields, files: listed });
    const manifest = await this.#sign(manifestName, content, "inherit", {
      notBefore: thisUpdate,
      notAfter: nextUpdate,
      signingTime: thisUpdate,
      ...options.manifest,
    });
    this.changed = false;
    return { crl, manifest };
  }
}
