/**
 * A small RPKI for a test, issued rightly or wrongly at a fixed time.
 *
 *     const world = await createWorld();
 *     const ca = await world.ta.child("ca", { resources: ["192.0.2.0/24", "AS64496-64511"] });
 *     const roa = await ca.roa("a.roa", 64496, ["192.0.2.0/24", "192.0.2.0/25-26"]);
 *     await ca.aspa("a.asa", 64496, [64500]);
 *     await ca.fc("a.for", 64496, [{ previousASes: [0], nexthopASes: [64500] }]);
 *     await ca.router("r.cer", 64496);
 *     const { tal, mirror, time } = await world.write(); // fit for --tal, --mirror and --time
 *     ca.revoke(roa); ca.remove("a.roa"); world.time += HOUR;
 *     await world.write();                               // the same folder, brought up to date
 *
 * createWorld({ time = TIME, name = "ta", base = "rsync://rpki.test/repo/", server, ...CA options })
 *   .time             when things are issued; assign to it. Peers need `time: currentTime()`.
 *   .ta, .tal         the trust anchor, by default with all resources, and the text of its TAL
 *   .publish()        a new CRL and manifest for each CA that changed since its last; with a
 *                     `server` (see rrdp-server.js), its next serial too. `{ all: true }` renews all.
 *   .files(notify?)   Map of rsync URI to bytes; only of the CAs with this notify URI, if given
 *   .write(dir?)      publishes, then writes DIR/NAME.tal and DIR/mirror: { dir, tal, mirror, time }
 *
 * A CA has .uri, .bytes and .serial (of its certificate), .key, .directory, .manifestUri, .crlUri,
 * and .files, a Map of file name to bytes that may be edited after publishing to damage it.
 *   .child(name, CA options)        a CA, whose certificate is NAME.cer
 *   .reissue(CA options)            a new certificate; options that are not given stay as they were
 *   .roa(name, asn, prefixes, options), .aspa(name, asn, providers, options),
 *   .fc(name, asn, intents, options), .signed(name, { content, contentType, resources, ...options }),
 *   .router(name, asn or asns, options), .put(name, bytes)
 *                     each adds or replaces a file, and gives { name, uri, bytes, serial, key }
 *   .remove(name or object), .revoke(name or object or CA or serial)    neither implies the other
 *   .publish({ number, thisUpdate, nextUpdate, files, crl, manifest })  gives { crl, manifest }
 *                     files: names, or `(entries) => entries` over [{ name, hash }]
 *                     crl: { number, thisUpdate, nextUpdate, signer, extensions, edit }
 *                     manifest: options of a signed object
 *
 * Options of any certificate (for a signed object, of its EE certificate):
 *   resources         ["AS1", "AS1-9", 7, "10.0.0.0/8", "10.0.0.1-10.0.0.9", "inherit", or one kind:
 *                     "inherit-asns", "inherit-ipv4", "inherit-ipv6"], or one such string alone.
 *                     By default a child inherits, and an object has just what it speaks of.
 *   notBefore, notAfter   by default an hour before `time`, and a year after; a manifest has a day
 *   key, serial, commonName    `rsaKey()` is cheap and distinct; a router's is `generateKey("ec")`
 *   signer            the key that signs the certificate
 *   issuer            overrides { key, commonName, certificateUri, crlUri } in what it points to
 *   extensions        `(list) => list` over pkijs extensions: see `without` and `withExtension`
 *   edit              `(certificate) => void` on the pkijs draft, just before it is signed
 * CA options add: directory (an rsync URI), manifestName, crlName, notify (null for none).
 * Options of a signed object add:
 *   content           bytes, or an asn1js value, in place of the eContent: see `asn1`
 *   contentType, signingTime, objectUri (in the EE certificate)
 *   objectSigner      the key that signs the attributes
 *   attributes        `(list) => list` over pkijs attributes: see `without` and `withAttribute`
 *   editCms           `(signedData) => void` on the pkijs draft, just before it is signed
 */
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Attribute } from "pkijs";
import { trustAnchorLocator } from "#pathlet/issuer/encoding/certificate";
import { extension, extensionIds } from "#pathlet/issuer/encoding/extensions";
import { attributeIds } from "#pathlet/issuer/encoding/signed-object";
import { scratch } from "./scratch.js";
import { Ca } from "./world-ca.js";

/** sequence([...]), integer, oid, octets, bits, explicit(tag, value), implicit(tag, bytes), encode */
export * as asn1 from "#pathlet/issuer/encoding/asn1";
export { contentTypes } from "#pathlet/issuer/encoding/contents";
export { generateKey } from "#pathlet/issuer/encoding/keys";
export { rsaKey } from "./keys.js";
export { serveRrdp, tlsIdentity } from "./rrdp-server.js";
export { DAY, HOUR } from "./world-ca.js";

export const TIME = Date.parse("2026-06-01T12:00:00Z") / 1000;

/** An OID, or its name in `extensionIds` or `attributeIds`, such as "keyUsage" or "signingTime". */
const idOf = (name) => extensionIds[name] ?? attributeIds[name] ?? name;

/** For `extensions` or `attributes`: leaves one out. */
export function without(name) {
  return (list) => list.filter((it) => (it.extnID ?? it.type) !== idOf(name));
}

/** For `extensions`: adds or replaces one, given its asn1js value. */
export function withExtension(name, value, critical = false) {
  return (list) => [...without(name)(list), extension(idOf(name), value, critical)];
}

/** For `attributes`: adds or replaces one, given its asn1js values. */
export function withAttribute(name, ...values) {
  return (list) => [...without(name)(list), new Attribute({ type: idOf(name), values })];
}

/** Makes `mirror` hold exactly this Map of rsync URI to bytes. */
export function writeMirror(mirror, files) {
  rmSync(mirror, { recursive: true, force: true });
  for (const [uri, bytes] of files) {
    const path = join(mirror, uri.slice("rsync://".length));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
  }
}

export async function createWorld(options = {}) {
  const { time = TIME, name = "ta", base = "rsync://rpki.test/repo/", server, ...rest } = options;
  let folder;
  const world = {
    time,
    base,
    cas: [],
    get tal() {
      const uris = [...(server ? [`${server.url}${name}.cer`] : []), world.ta.uri];
      return trustAnchorLocator(uris, world.ta.key);
    },
    files(notify) {
      const files = new Map(notify ? [] : [[world.ta.uri, world.ta.bytes]]);
      for (const ca of world.cas.filter((it) => !notify || it.notify === notify)) {
        for (const [file, bytes] of ca.files) files.set(ca.directory + file, bytes);
      }
      return files;
    },
    async publish({ all = false } = {}) {
      for (const ca of world.cas) if (all || ca.changed) await ca.publish();
      server?.served.set(`${name}.cer`, world.ta.bytes);
      server?.publish(world.files(server.notify));
    },
    async write(dir = folder ?? scratch()) {
      folder = dir;
      await world.publish();
      const [tal, mirror] = [join(dir, `${name}.tal`), join(dir, "mirror")];
      writeMirror(mirror, world.files());
      writeFileSync(tal, world.tal);
      return { dir, tal, mirror, time: world.time };
    },
  };
  const resources = ["0.0.0.0/0", "::/0", "AS0-4294967295"];
  world.ta = await new Ca(world, name).reissue({ resources, notify: server?.notify, ...rest });
  return world;
}
