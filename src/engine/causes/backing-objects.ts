/** The objects that give a payload, found in the records behind a table. */
import type { ReachedCa } from "../../incremental/ca.js";
import {
  eachPackedVrp,
  hasAnyAs,
  type RoaFile,
  readRoaFiles,
} from "../../incremental/packed-roas.js";
import type { PayloadObject } from "../../incremental/record.js";
import type { RecordSet } from "../../incremental/stored-tree.js";
import { contentOf, eachRecord } from "../../payloads/changes.js";
import { vrpId } from "../../payloads/kinds/vrps.js";
import { formatPrefix } from "../../resources/prefix.js";
import { payloadsBesidesVrps } from "../collect/collect.js";

export interface BackingObject {
  publisher: ReachedCa;
  uri: string;
  serial: string;
  notAfter: number;
  /** The earliest expiry along its chain. */
  expires: number;
  /** Tells apart the payloads that share an ID. */
  content: string;
}

type Found = (payloadId: string, object: BackingObject) => void;

function backing(
  publisher: ReachedCa,
  { uri, serial, notAfter }: Pick<BackingObject, "uri" | "serial" | "notAfter">,
  content = "",
): BackingObject {
  const expires = Math.min(notAfter, publisher.chainExpires);
  return { publisher, uri, serial, notAfter, expires, content };
}

function speaksFor({ content }: PayloadObject, asns: ReadonlySet<number>): boolean {
  if ("asn" in content) return asns.has(content.asn);
  return "asns" in content && content.asns.some((asn) => asns.has(asn));
}

function eachRoa(publisher: ReachedCa, asns: ReadonlySet<number>, found: Found): void {
  const { record, certificate } = publisher;
  let files: RoaFile[] | undefined;
  let last: { roa: number; object: BackingObject } | undefined;
  eachPackedVrp(
    record.roas,
    (prefix, maxLength, asn, notAfter, roa) => {
      if (last?.roa !== roa) {
        files ??= readRoaFiles(record.roaFiles);
        const { name = "", serial = "" } = files[roa] ?? {};
        const uri = certificate.content.directory + name;
        last = { roa, object: backing(publisher, { uri, serial, notAfter }) };
      }
      found(`vrp ${vrpId({ prefix: formatPrefix(prefix), maxLength, asn })}`, last.object);
    },
    asns,
  );
}

function eachOtherObject(publisher: ReachedCa, found: Found): void {
  const byUri = new Map(publisher.record.objects.map((object) => [object.uri, object]));
  for (const { id, payload } of eachRecord(payloadsBesidesVrps(publisher))) {
    const object = byUri.get(payload.sources?.[0] ?? "");
    if (object) found(id, backing(publisher, object, contentOf(payload)));
  }
}

/** Calls `found` for each payload of these ASes, with the object that gives it. */
export function eachBackingObject(
  records: RecordSet,
  asns: ReadonlySet<number>,
  found: Found,
): void {
  for (const publisher of records.values()) {
    const { roas, objects } = publisher.record;
    if (hasAnyAs(roas, asns)) eachRoa(publisher, asns, found);
    if (objects.some((object) => speaksFor(object, asns))) eachOtherObject(publisher, found);
  }
}
