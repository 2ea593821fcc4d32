/** TAKs, prefix lists and checklists, which the issuer does not make. Each takes the options of `ca.signed`. */
import { hash } from "node:crypto";
import { fromBER, IA5String, Utf8String } from "asn1js";
import { addressBytes, parsePrefix } from "#pathlet/resources/prefix";
import { asn1 } from "./world.js";

const { sequence, integer, explicit, octets, bits, oid } = asn1;
const contentType = (last) => `1.2.840.113549.1.9.16.1.${last}`;
export const ia5 = (value) => new IA5String({ value });

/** `key` is as `rsaKey()` gives it. */
export function taKey(key, { comments = [], uris = ["rsync://rpki.test/repo/ta.cer"] } = {}) {
  return sequence([
    sequence(comments.map((value) => new Utf8String({ value }))),
    sequence(uris.map(ia5)),
    fromBER(key.spki).result,
  ]);
}

export function issueTak(ca, { name = "a.tak", members = [taKey(ca.key)], ...options } = {}) {
  return ca.signed(name, { contentType: contentType(50), content: sequence(members), ...options });
}

export function family(afi, ...prefixes) {
  const items = prefixes.map(parsePrefix).map((it) => bits(addressBytes(it), it.length));
  return sequence([octets(Buffer.from(afi, "hex")), sequence(items)]);
}

export function issuePrefixList(ca, options = {}) {
  const { asn = 1, blocks = [family("0001", "10.0.0.0/8")], first = [], ...rest } = options;
  const content = sequence([...first, integer(asn), sequence(blocks)]);
  return ca.signed("a.spl", { contentType: contentType(51), content, resources: "AS1", ...rest });
}

export const signedWithAs = (asn) => explicit(0, sequence([explicit(0, sequence([integer(asn)]))]));
export const signedWithAddresses = (...blocks) => explicit(1, sequence(blocks));

export function entry(name, text = "text", algorithm = "sha256") {
  return sequence([...(name ? [ia5(name)] : []), octets(hash(algorithm, text, "buffer"))]);
}

/** It is in no repository, and its certificate names none. */
export async function issueChecklist(ca, options = {}) {
  const {
    first = [],
    block = [signedWithAs(1)],
    algorithm = "2.16.840.1.101.3.4.2.1",
    entries = [entry("letter.txt")],
    ...rest
  } = options;
  const content = sequence([
    ...first,
    sequence(block),
    sequence([oid(algorithm)]),
    sequence(entries),
  ]);
  const extensions = (list) => list.filter(({ extnID }) => extnID !== "1.3.6.1.5.5.7.1.11");
  const all = { contentType: contentType(48), content, resources: "AS1", extensions, ...rest };
  const checklist = await ca.signed("a.sig", all);
  ca.remove("a.sig");
  return checklist;
}
