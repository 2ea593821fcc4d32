/**
 * A parent (RFC 6492) and a repository (RFC 8181) on loopback, under a trust anchor of their own.
 *
 * `registry.tamper = (exchange) => ...` makes them misbehave. It gets `{ type, apply, sign }`: the type of
 * the request, a function that carries it out and gives the reply's XML, and one that signs XML. It returns
 * XML, bytes, `{ status, body }`, "hang up", or undefined to leave the request alone.
 */
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import * as pki from "pkijs";
import { currentTime, formatTime } from "#pathlet/base/time";
import { encode } from "#pathlet/issuer/encoding/asn1";
import { nameOfKey, trustAnchorLocator } from "#pathlet/issuer/encoding/certificate";
import { caRole } from "#pathlet/issuer/encoding/extensions";
import { keyIdentifier, sha256 } from "#pathlet/issuer/encoding/keys";
import { allResources, resourcesFrom } from "#pathlet/issuer/encoding/resources";
import { Issuer } from "#pathlet/issuer/issuer";
import { filesOf } from "#pathlet/issuer/objects";
import {
  checkSigner,
  identityCertificate,
  readMessage,
  signMessage,
} from "#pathlet/issuer/protocols/cms";
import { parseXml } from "#pathlet/issuer/protocols/xml";
import { parseRange, uniteRanges } from "#pathlet/resources/range-lists";
import { rrdpServer } from "./cache.js";
import { fileWith } from "./files.js";
import { rsaKey } from "./keys.js";

const YEAR = 365 * 86_400;
const BASE = "rsync://127.0.0.1/repo/";
const SETUP = 'xmlns="http://www.hactrn.net/uris/rpki/rpki-setup/" version="1"';

export const parentReply = (type, content = "") =>
  `<message xmlns="http://www.apnic.net/specs/rescerts/up-down/" version="1" sender="parent" recipient="child" type="${type}">${content}</message>`;
export const parentError = (status) => parentReply("error_response", `<status>${status}</status>`);
export const repositoryReply = (content) =>
  `<msg xmlns="http://www.hactrn.net/uris/rpki/publication-spec/" version="4" type="reply">${content}</msg>`;
export const repositoryError = (code) => repositoryReply(`<report_error error_code="${code}"/>`);

/** `classes` has the resources of each class, such as `{ main: ["AS1", "10.0.0.0/8"] }`. */
export async function startRegistry(t, classes) {
  const [rrdp, key] = [await rrdpServer(t), rsaKey()];
  const identity = { key: rsaKey(), messageKey: rsaKey() };
  const identityBytes = await identityCertificate(identity.key, currentTime());
  const numbers = { number: 0, lastSerial: 0, revoked: [] };
  /** The child's certificates, by its key in hex. */
  const certified = new Map();
  let [own, lastIssued, childIdentity] = [{}, 0, undefined];

  const uriOf = (id) => `${BASE}ta/${id}.cer`;

  function show() {
    registry.files = new Map([...filesOf(own), ...registry.held]);
    registry.states.push(registry.files);
    rrdp.publish(registry.files);
    rrdp.served.set("ta.cer", registry.files.get(`${BASE}ta.cer`));
  }

  /** Like Krill, it shrinks a certificate at once, and lets it grow only when it is asked. */
  async function reissue() {
    const now = currentTime();
    const notBefore = Math.max(lastIssued + 1, now - 600);
    const after = {};
    const run = {
      now,
      notBefore,
      manifestSeconds: 5 * YEAR,
      before: own,
      after,
      objectKey: rsaKey,
    };
    const place = { directory: `${BASE}ta/`, manifestUri: `${BASE}ta/ta.mft`, notify: rrdp.notify };
    const ta = new Issuer(
      run,
      { id: "ta", key, certificateUri: `${BASE}ta.cer`, ...place },
      numbers,
    );
    const subject = { commonName: ta.commonName };
    const itself = { subject, spki: key.spki, role: caRole(ta), resources: allResources };
    await ta.certificate(ta.certificateUri, itself, 10 * YEAR);
    for (const [id, { className, spki, role, held }] of certified) {
      // Parents choose their children's names.
      const subject = { commonName: `child-${id.slice(0, 8)}` };
      const resources = resourcesFrom(uniteRanges(held.map(parseRange)));
      if (registry.classes[className])
        await ta.certificate(uriOf(id), { subject, spki, role, resources }, YEAR);
      else certified.delete(id);
    }
    await ta.close();
    [own, lastIssued] = [after, notBefore];
    show();
  }

  function classXml(name, ids = [...certified.keys()]) {
    const list = (pattern) =>
      registry.classes[name]
        .filter((it) => pattern.test(it))
        .join(",")
        .replaceAll("AS", "");
    const certificates = ids
      .filter((id) => certified.get(id).className === name)
      .map((id) => `<certificate cert_url="${uriOf(id)}">${own[uriOf(id)].base64}</certificate>`);
    const sets = `resource_set_as="${list(/^AS/)}" resource_set_ipv4="${list(/\./)}" resource_set_ipv6="${list(/:/)}"`;
    return `<class class_name="${name}" cert_url="${BASE}ta.cer" ${sets} resource_set_notafter="${formatTime(currentTime() + YEAR)}">
      ${certificates.join("")}<issuer>${own[`${BASE}ta.cer`].base64}</issuer></class>`;
  }

  const answers = {
    list: () =>
      parentReply(
        "list_response",
        Object.keys(registry.classes)
          .map((it) => classXml(it))
          .join(""),
      ),
    async issue(root) {
      const className = root.one("request").attribute("class_name");
      const request = pki.CertificationRequest.fromBER(new Uint8Array(root.one("request").bytes()));
      assert.ok(await request.verify());
      const spki = encode(request.subjectPublicKeyInfo.toSchema());
      const role = new pki.Extensions({ schema: request.attributes[0].values[0] }).extensions;
      const id = nameOfKey(keyIdentifier(spki));
      const entry = { className, spki, role, held: registry.classes[className] };
      certified.set(id, { ...entry, ...registry.misissue });
      if (own[uriOf(id)]) own[uriOf(id)].renewAt = 0;
      await reissue();
      return parentReply("issue_response", classXml(className, [id]));
    },
    async revoke(root) {
      const [className, ski] = ["class_name", "ski"].map((it) => root.one("key").attribute(it));
      if (!certified.delete(nameOfKey(Buffer.from(ski, "base64url")))) return parentError(1302);
      await reissue();
      return parentReply("revoke_response", `<key class_name="${className}" ski="${ski}"/>`);
    },
    listing: () =>
      repositoryReply(
        [...registry.held]
          .map(([uri, bytes]) => `<list uri="${uri}" hash="${sha256(bytes).toString("hex")}"/>`)
          .join(""),
      ),
    publish(root) {
      const next = new Map(registry.held);
      for (const pdu of root.children) {
        const [uri, hash] = [pdu.attribute("uri"), pdu.attributes.get("hash")];
        if (!uri.startsWith(`${BASE}child/`)) return repositoryError("permission_failure");
        if (next.has(uri) !== Boolean(hash))
          return repositoryError(hash ? "no_object_present" : "object_already_present");
        if (hash && hash !== sha256(next.get(uri)).toString("hex"))
          return repositoryError("no_object_matching_hash");
        if (pdu.name === "publish") next.set(uri, pdu.bytes());
        else next.delete(uri);
      }
      registry.held = next;
      show();
      return repositoryReply("<success/>");
    },
  };

  async function answer(request) {
    const bytes = await buffer(request);
    if (request.url === "/enrol") {
      const responses = registry.enrol(bytes.toString());
      return Buffer.from(
        bytes.includes("<child_request") ? responses.parent : responses.repository,
      );
    }
    const message = readMessage(bytes);
    checkSigner(message, childIdentity, currentTime());
    const root = parseXml(message.xml);
    const isParent = request.url === "/parent";
    assert.equal(
      request.headers["content-type"],
      `application/rpki-${isParent ? "updown" : "publication"}`,
    );
    const query = root.all("list").length > 0 ? "listing" : "publish";
    const type = isParent ? root.attribute("type") : query;
    registry.requests.push({ type, bytes, xml: message.xml, time: message.signingTime });
    const apply = () => answers[type](root);
    const sign = (xml, signer = identity, time = currentTime()) => signMessage(xml, signer, time);
    const reply = (await registry.tamper?.({ type, apply, sign, bytes })) ?? (await apply());
    return typeof reply === "string" && reply !== "hang up" ? sign(reply) : reply;
  }

  const server = createServer(async (request, response) => {
    const reply = await answer(request);
    if (reply === "hang up") response.destroy();
    else response.writeHead(reply.status ?? 200).end(reply.body ?? reply);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const identityText = identityBytes.toString("base64");

  const registry = {
    classes,
    identity,
    url,
    rrdp,
    base: `${BASE}child/`,
    tal: fileWith(trustAnchorLocator([`${rrdp.url}ta.cer`, `${BASE}ta.cer`], key), "ta.tal"),
    /** The child's files, all files, and each set of files that it has shown. */
    held: new Map(),
    files: undefined,
    states: [],
    requests: [],
    tamper: undefined,
    /** What to put in a certificate in place of what was asked for. */
    misissue: undefined,
    keys: () => [...certified.keys()],
    show,
    async setClasses(next) {
      registry.classes = next;
      for (const it of certified.values())
        it.held = it.held.filter((item) => next[it.className]?.includes(item));
      for (const [id, { held }] of certified) if (held.length === 0) certified.delete(id);
      await reissue();
    },
    /** Takes the text of either request, and gives the texts of the two responses. */
    enrol(request) {
      childIdentity = parseXml(request).children[0].bytes();
      return {
        parent: `<parent_response ${SETUP} service_uri="${url}/parent" parent_handle="parent" child_handle="child">
          <parent_bpki_ta>${identityText}</parent_bpki_ta></parent_response>`,
        repository: `<repository_response ${SETUP} service_uri="${url}/repository" publisher_handle="child"
          sia_base="${BASE}child/" rrdp_notification_uri="${rrdp.notify}">
          <repository_bpki_ta>${identityText}</repository_bpki_ta></repository_response>`,
      };
    },
  };
  await reissue();
  return registry;
}
