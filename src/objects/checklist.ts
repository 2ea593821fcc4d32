/** Signed checklists: the hashes of any files, signed with addresses or AS numbers (RFC 9323). They are only inspected. */
import { Element, explicit, Tag } from "../der/element.js";
import { hex, ia5 } from "../der/values.js";
import type { Report } from "../findings.js";
import {
  type CertificateResources,
  firstNotHeld,
  formatResources,
  noResources,
  resolveInherited,
} from "../resources/ranges.js";
import { takeVersion } from "./decoding.js";
import { Oid } from "./oids.js";
import { readAddresses, readAsNumbers } from "./resource-extensions.js";
import type { SignedObjectType } from "./signed-object.js";
import { readAlgorithm } from "./x509.js";

export interface ChecklistEntry {
  name: string | undefined;
  sha256: string;
}

export interface Checklist {
  resources: CertificateResources;
  files: ChecklistEntry[];
}

/** §4.2: they are written as in a certificate, but cannot be inherited. */
function readResources(block: Element, report: Report): CertificateResources {
  const asns = block.maybe(explicit(0))?.last(Tag.sequence, "the AS numbers");
  const addresses = block.maybe(explicit(1))?.last(Tag.sequence, "the addresses");
  block.done("the resources");
  if (!asns && !addresses) report("checklist.resources", "there are none");
  const resources = addresses ? readAddresses(addresses, report) : {};
  if (asns) resources.asns = readAsNumbers(asns, report);
  if (Object.values(resources).includes("inherit"))
    report("checklist.resources", "they are inherited");
  return resources;
}

/** §4.4.1. */
function readFiles(list: Element, report: Report): ChecklistEntry[] {
  if (!list.more) report("checklist.empty");
  const [names, namelessHashes] = [new Set<string>(), new Set<string>()];
  return list.map(Tag.sequence, "an entry", (entry) => {
    const written = entry.maybe(Tag.ia5String);
    const name = written && ia5(written);
    const sha256 = hex(entry.last(Tag.octetString, "a hash"));
    if (name !== undefined && !/^[\w.-]+$/.test(name)) report("checklist.file-name", name);
    if (sha256.length !== 64) report("checklist.hash-length", name);
    const seen = name === undefined ? namelessHashes : names;
    if (seen.has(name ?? sha256)) report("checklist.entry-repeated", name ?? sha256);
    seen.add(name ?? sha256);
    return { name, sha256 };
  });
}

export const checklist: SignedObjectType<Checklist> = {
  extension: "sig",
  contentType: Oid.signedChecklist,
  decode(content, report) {
    const body = Element.parse(content, Tag.sequence);
    if (takeVersion(body) !== undefined) report("checklist.version");
    const resources = readResources(body.take(Tag.sequence, "the resources"), report);
    const algorithm = readAlgorithm(body.take(Tag.sequence, "the digest algorithm"));
    if (algorithm !== Oid.sha256) report("checklist.digest-algorithm", algorithm);
    return { resources, files: readFiles(body.last(Tag.sequence, "the checklist"), report) };
  },
  inspect(content, { resources: held }, report) {
    if (!content) return;
    const { ipv4, ipv6, asns } = content.resources;
    const inheritsAddresses = held.ipv4 === "inherit" || held.ipv6 === "inherit";
    if ((asns && held.asns === "inherit") || ((ipv4 || ipv6) && inheritsAddresses))
      return report("checklist.ee-inherits");
    const excess = firstNotHeld(content.resources, resolveInherited(held, noResources));
    if (excess) report("checklist.not-held", excess);
  },
  describe: ({ resources, files }) => ({ resources: formatResources(resources), files }),
};
