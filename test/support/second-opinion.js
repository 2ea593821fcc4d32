// What pkijs and asn1js read in an object, in the shape of our own inspection.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { fromBER } from "asn1js";
import ipaddr from "ipaddr.js";
import { Certificate, CertificateRevocationList, ContentInfo, SignedData } from "pkijs";

const hex = (view) => Buffer.from(view).toString("hex").toUpperCase();
const bytesOf = (block) => block.valueBlock.valueHexView;
const members = (block) => block.valueBlock.value;
const number = (block) => Number(block.toBigInt());
const serialOf = (block) => hex(bytesOf(block)).replace(/^00(?=.)/, "");
const timeOf = (date) => date.toISOString().replace(".000", "");
const labels = { "2.5.4.3": "CN", "2.5.4.5": "serialNumber" };
const nameOf = ({ typesAndValues }) =>
  typesAndValues
    .map((it) => `${labels[it.type] ?? it.type}=${it.value.valueBlock.value}`)
    .join(", ");
const bitsOf = (block) => bytesOf(block).length * 8 - block.valueBlock.unusedBits;

function addressOf(block, size, fill) {
  const known = BigInt(`0x0${hex(bytesOf(block))}`) >> BigInt(block.valueBlock.unusedBits);
  const rest = BigInt(size * 8 - bitsOf(block));
  const value = (known << rest) | (fill ? (1n << rest) - 1n : 0n);
  const bytes = Buffer.from(value.toString(16).padStart(size * 2, "0"), "hex");
  return ipaddr.fromByteArray([...bytes]).toString();
}

const prefixOf = (block, size) => `${addressOf(block, size)}/${bitsOf(block)}`;
const sizeOf = (family) => (bytesOf(family)[1] === 1 ? 4 : 16);

function resourcesOf(addresses, asns) {
  const choice = (block, single, range) =>
    block.idBlock.tagNumber === 5
      ? "inherit"
      : members(block).map((it) =>
          it.idBlock.tagNumber === 16 ? range(...members(it)) : single(it),
        );
  const resources = {};
  for (const [family, list] of addresses ? members(addresses).map(members) : []) {
    const size = sizeOf(family);
    const range = (min, max) => `${addressOf(min, size)}-${addressOf(max, size, true)}`;
    resources[size === 4 ? "ipv4" : "ipv6"] = choice(list, (it) => prefixOf(it, size), range);
  }
  const single = (it) => `AS${number(it)}`;
  const range = (min, max) => [...new Set([single(min), single(max)])].join("-");
  if (asns) resources.asns = choice(members(members(asns)[0])[0], single, range);
  return resources;
}

function certificateFields(certificate) {
  const find = (id) => certificate.extensions.find((it) => it.extnID === id);
  const raw = (id) => find(id) && fromBER(bytesOf(find(id).extnValue)).result;
  const access = (id, method) =>
    find(`1.3.6.1.5.5.7.1.${id}`)?.parsedValue.accessDescriptions.find(
      (it) =>
        it.accessMethod === `1.3.6.1.5.5.7.48.${method}` &&
        (method === 13 || /^rsync/.test(it.accessLocation.value)),
    )?.accessLocation.value;
  const key = certificate.subjectPublicKeyInfo;
  const aki = find("2.5.29.35")?.parsedValue.keyIdentifier;
  return {
    subject: nameOf(certificate.subject),
    issuer: nameOf(certificate.issuer),
    serial: serialOf(certificate.serialNumber),
    notBefore: timeOf(certificate.notBefore.value),
    notAfter: timeOf(certificate.notAfter.value),
    ski: hex(bytesOf(find("2.5.29.14").parsedValue)),
    aki: aki && hex(bytesOf(aki)),
    keyType: key.parsedKey.modulus ? `RSA-${serialOf(key.parsedKey.modulus).length * 4}` : "P-256",
    pubkey: Buffer.from(key.toSchema().toBER()).toString("base64"),
    issuerUri: access(1, 2),
    crlUri: find("2.5.29.31")?.parsedValue.distributionPoints[0].distributionPoint[0].value,
    repositoryUri: access(11, 5)?.replace(/\/?$/, "/"),
    manifestUri: access(11, 10),
    notifyUri: access(11, 5) && access(11, 13),
    objectUri: access(11, 11),
    resources: resourcesOf(raw("1.3.6.1.5.5.7.1.7"), raw("1.3.6.1.5.5.7.1.8")),
  };
}

function crlFields(crl) {
  const find = (id) => crl.crlExtensions.extensions.find((it) => it.extnID === id).parsedValue;
  return {
    issuer: nameOf(crl.issuer),
    aki: hex(bytesOf(find("2.5.29.35").keyIdentifier)),
    number: String(find("2.5.29.20").toBigInt()),
    thisUpdate: timeOf(crl.thisUpdate.value),
    nextUpdate: timeOf(crl.nextUpdate.value),
    revoked: (crl.revokedCertificates ?? []).map((it) => serialOf(it.userCertificate)),
  };
}

const contents = {
  roa: ([asn, families]) => ({
    asn: number(asn),
    prefixes: members(families)
      .map(members)
      .flatMap(([family, list]) =>
        members(list)
          .map(members)
          .map(([bits, max]) => ({
            prefix: prefixOf(bits, sizeOf(family)),
            maxLength: max ? number(max) : bitsOf(bits),
          })),
      ),
  }),
  mft: ([count, thisUpdate, nextUpdate, , files]) => ({
    number: String(count.toBigInt()),
    thisUpdate: timeOf(thisUpdate.toDate()),
    nextUpdate: timeOf(nextUpdate.toDate()),
    files: members(files)
      .map(members)
      .map(([name, hash]) => ({
        name: name.valueBlock.value,
        sha256: hex(bytesOf(hash)).toLowerCase(),
      })),
  }),
  asa([asn, providers]) {
    // The abandoned format, with an address family beside each provider, has no fields of ours.
    if (members(providers).some((it) => it.idBlock.isConstructed)) return {};
    return { asn: number(asn), providers: members(providers).map(number) };
  },
  for: ([asn, intents]) => ({
    asn: number(asn),
    intents: members(intents).map((intent) => {
      const [previousASes, nexthopASes, originASes = []] = members(intent).map((it) =>
        members(it).map(number),
      );
      return { previousASes, nexthopASes, originASes };
    }),
  }),
};

function signedFields(bytes, extension) {
  const data = new SignedData({ schema: ContentInfo.fromBER(bytes).content });
  const { eContentType, eContent } = data.encapContentInfo;
  const signed = data.signerInfos[0].signedAttrs.attributes.find(
    (it) => it.type === "1.2.840.113549.1.9.5",
  );
  const body = members(fromBER(eContent.getValue()).result).filter(
    (it) => it.idBlock.tagClass === 1,
  );
  // asn1js writes an arc beyond 53 bits in hex, between braces.
  const septets = (text) =>
    [...Buffer.from(text, "hex")].reduce((sum, it) => sum * 256n + BigInt(it), 0n);
  return {
    ...contents[extension]?.(body),
    contentType: eContentType.replace(/\{(\w+)\}/, (_, text) => septets(text)),
    signingTime: signed && timeOf(signed.values[0].toDate()),
    certificate: certificateFields(data.certificates[0]),
  };
}

export function assertPkijsAgrees(name, bytes, inspection) {
  const { type, valid, findings, issuerChecked, sha256, ...ours } = inspection;
  const extension = name.slice(-3);
  const theirs =
    extension === "cer"
      ? certificateFields(Certificate.fromBER(bytes))
      : extension === "crl"
        ? crlFields(CertificateRevocationList.fromBER(bytes))
        : signedFields(bytes, extension);
  // The content of these types is held against rpki-client's decoding instead.
  if (["sig", "spl", "tak"].includes(extension))
    for (const member of Object.keys(ours)) if (!(member in theirs)) delete ours[member];
  assert.deepEqual({ name, ...ours }, { name, ...theirs });
  assert.equal(sha256, createHash("sha256").update(bytes).digest("hex"));
}
