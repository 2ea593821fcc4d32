/**
 * A quick issuer for large trees. It writes DER by hand and shares no code with Pathlet, so that it
 * costs little more than its two signatures an object, and no mistake is made on both sides.
 *
 *     const ta = new QuickCa({ key, objectKey, directory, notify, time });
 *     const ca = ta.child("ca", { key, directory, notify, resources: ["10.0.0.0/8"] });
 *     ca.roa("a.roa", 64496, ["10.1.0.0/16"]);
 *     ca.publish(time, time + 86_400); ta.publish(time, time + 86_400);
 *     ca.files                                   // Map of file name to bytes
 *
 * A key is `{ pkcs8, spki }` in DER. Resources are prefixes, in order and not adjacent; by
 * default those of IPv4 are inherited. `objectKey()` gives the key of each signed object.
 */
import { createPrivateKey, hash, sign } from "node:crypto";

const DAY = 86_400;

export function der(tag, ...parts) {
  const body = Buffer.concat(parts);
  if (body.length < 128) return Buffer.concat([Buffer.of(tag, body.length), body]);
  const length = unsigned(body.length);
  return Buffer.concat([Buffer.of(tag, 0x80 | length.length), length, body]);
}

function unsigned(number) {
  const digits = number.toString(16);
  return Buffer.from(digits.length % 2 ? `0${digits}` : digits, "hex");
}

export const sequence = (...parts) => der(0x30, ...parts);
const set = (...parts) => der(0x31, ...parts);
const octets = (bytes) => der(0x04, bytes);
const bits = (bytes, unused = 0) => der(0x03, Buffer.of(unused), bytes);
const uri = (text) => der(0x86, Buffer.from(text));
const NULL = der(0x05);
const TRUE = der(0x01, Buffer.of(0xff));

export function integer(number) {
  const bytes = unsigned(number);
  return der(0x02, Buffer.alloc(bytes[0] >> 7), bytes);
}

const oids = new Map();
function oid(text) {
  if (!oids.has(text)) {
    const [first, second, ...rest] = text.split(".").map(Number);
    const base128 = (arc, last = true) => [
      ...(arc > 127 ? base128(arc >> 7, false) : []),
      (arc & 127) | (last ? 0 : 128),
    ];
    oids.set(
      text,
      der(0x06, Buffer.from([40 * first + second, ...rest].flatMap((arc) => base128(arc)))),
    );
  }
  return oids.get(text);
}

const digits = (time) => `${new Date(time * 1000).toISOString().replace(/\D/g, "").slice(0, 14)}Z`;
const utcTime = (time) => der(0x17, Buffer.from(digits(time).slice(2)));
const generalizedTime = (time) => der(0x18, Buffer.from(digits(time)));

const SHA256 = oid("2.16.840.1.101.3.4.2.1");
const SHA256_WITH_RSA = sequence(oid("1.2.840.113549.1.1.11"), NULL);
const [IPV4, IPV6] = [1, 2].map((family) => octets(Buffer.of(0, family)));
const contentTypes = { roa: "1.2.840.113549.1.9.16.1.24", mft: "1.2.840.113549.1.9.16.1.26" };

const extension = (id, value, critical) =>
  sequence(oid(id), ...(critical ? [TRUE] : []), octets(value));
const access = (method, location) => sequence(oid(`1.3.6.1.5.5.7.48.${method}`), uri(location));

/** An IPv6 prefix is written with :: at its end. */
function prefix(text) {
  const [address, length] = text.split("/");
  const whole = address.includes(":")
    ? Buffer.from(
        address
          .split(":")
          .map((group) => group.padStart(4, "0"))
          .join("")
          .padEnd(32, "0"),
        "hex",
      )
    : Buffer.from(address.split(".").map(Number));
  const bytes = whole.subarray(0, Math.ceil(length / 8));
  return bits(bytes, 8 * bytes.length - length);
}

function byFamily(prefixes, encode) {
  const families = [IPV4, IPV6].flatMap((family) => {
    const own = prefixes.filter((text) => text.includes(":") === (family === IPV6));
    return own.length > 0 ? sequence(family, sequence(Buffer.concat(own.map(encode)))) : [];
  });
  return sequence(...families);
}

export function addresses(resources) {
  const blocks = resources ? byFamily(resources, prefix) : sequence(sequence(IPV4, NULL));
  return extension("1.3.6.1.5.5.7.1.7", blocks, true);
}

const prepared = new WeakMap();
function prepare(key) {
  if (!prepared.has(key)) {
    // The key itself is the last 270 octets of a 2048-bit SubjectPublicKeyInfo.
    const id = hash("sha1", Buffer.from(key.spki).subarray(-270), "buffer");
    const name = sequence(
      set(sequence(oid("2.5.4.3"), der(0x13, Buffer.from(id.toString("hex"))))),
    );
    const privateKey = createPrivateKey({
      key: Buffer.from(key.pkcs8),
      format: "der",
      type: "pkcs8",
    });
    prepared.set(key, { id, name, privateKey, spki: Buffer.from(key.spki) });
  }
  return prepared.get(key);
}

const signed = (body, key) =>
  sequence(body, SHA256_WITH_RSA, bits(sign("sha256", body, prepare(key).privateKey)));

export class QuickCa {
  files = new Map();
  #serials = new Map();
  #revoked = [];
  #lastSerial = 0;
  #number = 0;

  /** Without a parent it is a trust anchor, whose certificate lies beside its directory. */
  constructor(options, parent, name = "ta") {
    const {
      key,
      directory,
      notify,
      time,
      objectKey,
      resources,
      manifest = `${name}.mft`,
    } = options;
    Object.assign(this, { key, directory, notify, time, objectKey, manifest, parent, name });
    this.uri = parent ? `${parent.directory}${name}.cer` : directory.replace(/\/$/, ".cer");
    const locations = [
      access(5, directory),
      access(10, directory + manifest),
      ...(notify ? [access(13, notify)] : []),
    ];
    const everyAs = sequence(
      der(0xa0, parent ? NULL : sequence(sequence(integer(1), integer(0xffff_ffff)))),
    );
    const extensions = [
      extension("2.5.29.19", sequence(TRUE), true),
      extension("2.5.29.15", bits(Buffer.of(0x06), 1), true),
      extension("1.3.6.1.5.5.7.1.11", sequence(...locations)),
      addresses(parent ? resources : (resources ?? ["0.0.0.0/0"])),
      extension("1.3.6.1.5.5.7.1.8", everyAs, true),
    ];
    this.certificate = (parent ?? this).#certify(
      `${name}.cer`,
      key,
      extensions,
      time + 365 * DAY,
      !parent,
    );
    parent?.files.set(`${name}.cer`, this.certificate);
  }

  child(name, options) {
    const { notify, time, objectKey } = this;
    return new QuickCa({ notify, time, objectKey, ...options }, this, name);
  }

  tal(location = this.uri) {
    return `${location}\n\n${prepare(this.key).spki.toString("base64")}\n`;
  }

  roa(name, asn, prefixes, resources = prefixes) {
    const blocks = byFamily(prefixes, (text) => sequence(prefix(text)));
    this.signedObject(name, sequence(integer(asn), blocks), [addresses(resources)]);
  }

  /** Takes a file off the manifest, and revokes its certificate. */
  withdraw(name) {
    this.files.delete(name);
    this.#revoked.push(sequence(integer(this.#serials.get(name)), utcTime(this.time - 60)));
  }

  /** Issues a CRL and a manifest of all its files. */
  publish(thisUpdate, nextUpdate) {
    this.time = thisUpdate;
    this.#number++;
    const { id, name } = prepare(this.key);
    const crlExtensions = [
      extension("2.5.29.35", sequence(der(0x80, id))),
      extension("2.5.29.20", integer(this.#number)),
    ];
    const revoked = this.#revoked.length > 0 ? [sequence(Buffer.concat(this.#revoked))] : [];
    const times = [utcTime(thisUpdate), utcTime(nextUpdate)];
    const crl = sequence(
      integer(1),
      SHA256_WITH_RSA,
      name,
      ...times,
      ...revoked,
      der(0xa0, sequence(...crlExtensions)),
    );
    this.files.set(`${this.name}.crl`, signed(crl, this.key));

    this.files.delete(this.manifest);
    const entries = [...this.files].map(([file, bytes]) =>
      sequence(der(0x16, Buffer.from(file)), bits(hash("sha256", bytes, "buffer"))),
    );
    const dates = [generalizedTime(thisUpdate), generalizedTime(nextUpdate)];
    const content = sequence(
      integer(this.#number),
      ...dates,
      SHA256,
      sequence(Buffer.concat(entries)),
    );
    const inherited = [
      addresses(),
      extension("1.3.6.1.5.5.7.1.8", sequence(der(0xa0, NULL)), true),
    ];
    this.signedObject(this.manifest, content, inherited, nextUpdate);
  }

  /** Each file under its rsync URI. */
  *published() {
    for (const [name, bytes] of this.files) yield [this.directory + name, bytes];
  }

  signedObject(name, content, resources, notAfter = this.time + 365 * DAY) {
    const key = this.objectKey();
    const { id, privateKey } = prepare(key);
    const extensions = [
      extension("2.5.29.15", bits(Buffer.of(0x80), 7), true),
      extension("1.3.6.1.5.5.7.1.11", sequence(access(11, this.directory + name))),
      ...resources,
    ];
    const certificate = this.#certify(name, key, extensions, notAfter);
    const type = oid(contentTypes[name.slice(-3)]);
    const attribute = (number, value) => sequence(oid(`1.2.840.113549.1.9.${number}`), set(value));
    const attributes = [
      attribute(3, type),
      attribute(5, utcTime(this.time)),
      attribute(4, octets(hash("sha256", content, "buffer"))),
    ];
    const signature = octets(sign("sha256", set(...attributes), privateKey));
    const rsa = sequence(oid("1.2.840.113549.1.1.1"), NULL);
    const signer = sequence(
      integer(3),
      der(0x80, id),
      sequence(SHA256),
      der(0xa0, ...attributes),
      rsa,
      signature,
    );
    const encapsulated = sequence(type, der(0xa0, octets(content)));
    const data = sequence(
      integer(3),
      set(sequence(SHA256)),
      encapsulated,
      der(0xa0, certificate),
      set(signer),
    );
    this.files.set(name, sequence(oid("1.2.840.113549.1.7.2"), der(0xa0, data)));
  }

  #certify(file, key, extensions, notAfter, selfSigned = false) {
    const [issuer, subject] = [prepare(this.key), prepare(key)];
    const issued = [
      extension("2.5.29.35", sequence(der(0x80, issuer.id))),
      extension(
        "2.5.29.31",
        sequence(sequence(der(0xa0, der(0xa0, uri(`${this.directory}${this.name}.crl`))))),
      ),
      extension("1.3.6.1.5.5.7.1.1", sequence(access(2, this.uri))),
    ];
    const all = sequence(
      extension("2.5.29.14", octets(subject.id)),
      extension("2.5.29.32", sequence(sequence(oid("1.3.6.1.5.5.7.14.2"))), true),
      ...(selfSigned ? [] : issued),
      ...extensions,
    );
    this.#serials.set(file, ++this.#lastSerial);
    const validity = sequence(utcTime(this.time - 60), utcTime(notAfter));
    const head = [der(0xa0, integer(2)), integer(this.#lastSerial), SHA256_WITH_RSA];
    return signed(
      sequence(...head, issuer.name, validity, subject.name, subject.spki, der(0xa3, all)),
      this.key,
    );
  }
}
