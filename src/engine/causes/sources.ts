/** The CAs and objects behind a table, in a form that outlives the pass that found them. */
import { hash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { ReachedCa } from "../../incremental/ca.js";
import {
  eachPackedVrp,
  hasAnyAs,
  type PackedRoas,
  packedToBytes,
  type RoaFile,
  readRoaFiles,
} from "../../incremental/packed-roas.js";
import { contentOf, eachRecord } from "../../payloads/changes.js";
import { vrpId } from "../../payloads/kinds/vrps.js";
import { formatPrefix } from "../../resources/prefix.js";
import type { SourceRow } from "../../store/records.js";
import { manifestUri } from "../../validation/ca-certificate.js";
import { payloadsBesidesVrps } from "../collect/collect.js";

/** An object that gives a payload. `content` tells apart the records that share an ID. */
export interface SourceObject {
  uri: string;
  serial: string;
  notAfter: number;
  content: string;
}

/** One CA with its publication point. This much is stored as JSON. */
export interface SourceHead {
  /** The point of its issuer; 0 for a trust anchor. */
  parent: number;
  trustAnchor: string;
  /** Whose share of the history its events count against. */
  owner: string;
  certificate: { uri: string; ski: string; serial: string | undefined; notAfter: number };
  directory: string;
  manifest: string;
  /** When its manifest or CRL goes stale, and the URI of the CRL if that goes first. */
  expires: number;
  earlyCrl: string | undefined;
  /** Why it gives nothing. `isNew` if it never has given anything. */
  failure: { uri: string; text: string; isNew: boolean } | undefined;
  /** The keys of the CA certificates that it lists and that are invalid. */
  rejectedKeys: string[] | undefined;
  /** The objects besides ROAs, once for each payload. */
  objects: (SourceObject & { id: string; asn: number })[] | undefined;
  /** Of its ROAs, so that equal heads mean equal rows. */
  checksum: number;
}

export class Source {
  readonly point: number;
  readonly roas: PackedRoas;
  /** Nothing if it was read from the database. */
  reached: ReachedCa | undefined;
  /** Few heads are ever asked for. Until then it is the stored text, or is left to be made from `reached`. */
  #head: SourceHead | string | undefined;

  constructor(point: number, roas: PackedRoas, from: ReachedCa | string, head?: SourceHead) {
    this.point = point;
    this.roas = roas;
    this.reached = typeof from === "string" ? undefined : from;
    this.#head = typeof from === "string" ? from : head;
  }

  get head(): SourceHead {
    if (typeof this.#head === "string") this.#head = JSON.parse(this.#head) as SourceHead;
    this.#head ??= headOf(this.reached!);
    return this.#head;
  }

  get storedHead(): string {
    if (typeof this.#head === "string") return this.#head;
    return JSON.stringify(this.#head ?? headOf(this.reached!));
  }

  get objects(): SourceHead["objects"] {
    return this.reached?.result.objects.length === 0 ? undefined : this.head.objects;
  }
}

/** By publication point. */
export type Sources = ReadonlyMap<number, Source>;

export interface Giver extends SourceObject {
  source: Source;
  /** The earliest expiry along its chain. */
  expires: number;
}

function objectsOf(reached: ReachedCa): SourceHead["objects"] {
  if (reached.result.objects.length === 0) return undefined;
  const byUri = new Map(reached.result.objects.map((object) => [object.uri, object]));
  return [...eachRecord(payloadsBesidesVrps(reached))].flatMap(({ id, payload }) => {
    const object = byUri.get(payload.sources?.[0] ?? "");
    if (!object) return [];
    const { uri, serial, notAfter } = object;
    return {
      id,
      asn: payload.asn,
      uri,
      serial,
      notAfter,
      content: hash("sha256", contentOf(payload), "base64"),
    };
  });
}

function headOf(reached: ReachedCa, failure?: SourceHead["failure"]): SourceHead {
  const { ca, certificate, issuer, result } = reached;
  const { roas, roaFiles, rejectedCas } = result;
  const { uri, serial, notAfter, content } = certificate;
  return {
    parent: issuer?.result.pointId ?? 0,
    trustAnchor: ca.trustAnchor,
    owner: ca.budget.delegated ? ca.budget.subtree.owner : uri,
    certificate: { uri, ski: content.ski, serial, notAfter },
    directory: content.directory,
    manifest: content.manifest,
    expires: result.expires,
    earlyCrl: result.earlyCrl,
    failure,
    rejectedKeys: rejectedCas.length > 0 ? rejectedCas.map(({ ski }) => ski) : undefined,
    objects: objectsOf(reached),
    checksum: roas.length === 0 ? 0 : crc32(roaFiles, crc32(roas)),
  };
}

function failureOf(
  { certificate, issuer, result }: ReachedCa,
  before: Sources,
): SourceHead["failure"] {
  const earlier = before.get(result.pointId)?.head;
  const earlierParent = before.get(issuer?.result.pointId ?? 0)?.head;
  return {
    uri: result.failedUri ?? manifestUri(certificate),
    text: result.reason ?? "it is not usable",
    isNew: earlier
      ? earlier.failure?.isNew === true
      : earlierParent !== undefined && !earlierParent.failure,
  };
}

export function sourceOf(reached: ReachedCa, before: Sources): Source {
  const { pointId, roas, state } = reached.result;
  const head = state === "failed" ? headOf(reached, failureOf(reached, before)) : undefined;
  return new Source(pointId, roas, reached, head);
}

export function rowOf({ point, storedHead, roas, reached }: Source): SourceRow {
  const roaFiles = reached?.result.roaFiles ?? "";
  return { point, head: storedHead, roas: packedToBytes(roas), roaFiles };
}

/** From the trust anchor down to this CA. */
export function chainTo(source: Source, sources: Sources): Source[] {
  const chain: Source[] = [];
  for (let link: Source | undefined = source; link; link = sources.get(link.head.parent)) {
    if (chain.includes(link)) throw new RangeError("the stored sources form a loop");
    chain.unshift(link);
  }
  return chain;
}

export function chainExpiry(source: Source, sources: Sources): number {
  const ends = chainTo(source, sources).map(({ head }) =>
    Math.min(head.certificate.notAfter, head.expires),
  );
  return Math.min(...ends);
}

/** Calls `found` for each payload of these ASes, with the object that gives it. */
export function eachGiver(
  sources: Sources,
  asns: ReadonlySet<number>,
  storedRoaFiles: (point: number) => string,
  found: (id: string, giver: Giver) => void,
): void {
  const isConcerned = (source: Source): boolean =>
    hasAnyAs(source.roas, asns) || source.objects?.some(({ asn }) => asns.has(asn)) === true;
  for (const source of [...sources.values()].filter(isConcerned)) {
    const chainExpires = chainExpiry(source, sources);
    const giverOf = ({ uri, serial, notAfter, content }: SourceObject): Giver => {
      return { uri, serial, notAfter, content, source, expires: Math.min(notAfter, chainExpires) };
    };
    for (const object of source.objects ?? [])
      if (asns.has(object.asn)) found(object.id, giverOf(object));

    let files: RoaFile[] | undefined;
    let last: { roa: number; giver: Giver } | undefined;
    eachPackedVrp(
      source.roas,
      (prefix, maxLength, asn, notAfter, roa) => {
        if (last?.roa !== roa) {
          files ??= readRoaFiles(source.reached?.result.roaFiles ?? storedRoaFiles(source.point));
          const { name = "", serial = "" } = files[roa] ?? {};
          last = {
            roa,
            giver: giverOf({ uri: source.head.directory + name, serial, notAfter, content: "" }),
          };
        }
        found(`vrp ${vrpId({ prefix: formatPrefix(prefix), maxLength, asn })}`, last.giver);
      },
      asns,
    );
  }
}
