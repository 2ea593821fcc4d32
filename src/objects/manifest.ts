/** Manifests: the list of what a CA publishes, with hashes (RFC 9286 §4). */

import { formatTime } from "../base/time.js";
import { Element, Tag } from "../der/element.js";
import { bitCount, counter, ia5, oid, time } from "../der/values.js";
import type { Report } from "../findings.js";
import { limits } from "../limits.js";
import { inheritsAll } from "./certificate.js";
import { takeVersion } from "./decoding.js";
import { Oid } from "./oids.js";
import type { SignedObjectType } from "./signed-object.js";

export type ListedFile = readonly [name: string, sha256: string];

export interface Manifest {
  /** In hex. */
  number: string;
  thisUpdate: number;
  nextUpdate: number;
  files: ListedFile[];
}

const fileName = /^[A-Za-z0-9_-]{1,251}\.[A-Za-z]{3}$/;

function readFiles(list: Element, report: Report): ListedFile[] {
  const files: ListedFile[] = [];
  const names = new Set<string>();
  while (list.more) {
    if (files.length === limits.manifestEntries) {
      report("manifest.too-many-entries", `the limit is ${limits.manifestEntries}`);
      return [];
    }
    const entry = list.take(Tag.sequence, "a manifest entry");
    const name = ia5(entry.take(Tag.ia5String, "a file name"));
    const hash = entry.last(Tag.bitString, "a file hash");
    if (!fileName.test(name)) report("manifest.file-name", name);
    if (names.has(name)) report("manifest.file-repeated", name);
    if (bitCount(hash) !== 256) report("manifest.hash-length", name);
    names.add(name);
    files.push([name, hash.bytes.toString("hex", hash.body + 1, hash.end)]);
  }
  const lists = (extension: string): boolean => files.some(([name]) => name.endsWith(extension));
  if (lists(".for") && lists(".roa")) report("manifest.fc-beside-roas");
  return files;
}

export const manifest: SignedObjectType<Manifest> = {
  extension: "mft",
  contentType: "1.2.840.113549.1.9.16.1.26",
  decode(content, report) {
    const body = Element.parse(content, Tag.sequence);
    if (takeVersion(body) !== undefined) report("manifest.version");
    const number = counter(body.take(Tag.integer, "the manifest number"));
    if (number === undefined) report("manifest.number");
    const thisUpdate = time(body.take(Tag.generalizedTime, "thisUpdate"));
    const nextUpdate = time(body.take(Tag.generalizedTime, "nextUpdate"));
    if (nextUpdate <= thisUpdate) report("manifest.times-crossed");
    const algorithm = oid(body.take(Tag.oid, "the hash algorithm"));
    if (algorithm !== Oid.sha256) report("manifest.hash-algorithm", algorithm);
    const files = readFiles(body.last(Tag.sequence, "the file list"), report);
    return { number: number ?? "00", thisUpdate, nextUpdate, files };
  },
  inspect(_manifest, ee, report) {
    if (!inheritsAll(ee)) report("manifest.ee-not-inherit");
  },
  describe: ({ number, thisUpdate, nextUpdate, files }) => ({
    number: BigInt(`0x${number}`).toString(),
    thisUpdate: formatTime(thisUpdate),
    nextUpdate: formatTime(nextUpdate),
    files: files.map(([name, sha256]) => ({ name, sha256 })),
  }),
};
