/**
 * A valid CA certificate, as its issuer's publication point gave it. Tens of thousands stay in memory,
 * so each keeps only a digest of its key, and short lists of resources as text.
 */
import { hash } from "node:crypto";
import type { CaContent, SummaryOf } from "../objects/summary.js";
import {
  type Ranges,
  resourceKinds,
  sameResources,
  type VerifiedResources,
} from "../resources/ranges.js";
import { splitUri } from "../resources/uri.js";
import type { PointStore } from "../store/points.js";
import type { Constraints } from "./constraints.js";
import { summaryOf } from "./summaries.js";

export interface CaOutline extends Omit<CaContent, "key"> {
  keyDigest: string;
}

export interface CaCertificate {
  readonly uri: string;
  /** If `uri` is not all: the rsync URIs in a trust anchor's TAL, or those of a repeated certificate. */
  readonly rsyncUris?: readonly string[] | undefined;
  readonly content: CaOutline;
  /** Nothing if it can be read from the issuer's last good state: see `wholeContent`. */
  readonly key: string | undefined;
  /** See `resourcesOf`. */
  readonly packedResources: VerifiedResources | string;
  readonly notBefore: number;
  readonly notAfter: number;
  /** Nothing for a trust anchor, which no CRL can list. */
  readonly serial?: string | undefined;
  /** Only for a trust anchor. */
  readonly constraints?: Constraints | undefined;
  /** Whether it lists resources and has no warning. Only then may it keep its verdict under a new manifest. */
  readonly isOrdinary?: boolean | undefined;
}

interface CertificateFacts extends Omit<CaCertificate, "content" | "key" | "packedResources"> {
  content: CaContent;
  resources: VerifiedResources;
  /** Whether its issuer's last good state is sure to have the key whenever that is needed. */
  keyIsStored?: boolean;
}

/** The longest list that is kept as text: eight ranges. Any number of CAs may inherit a longer one, and share it. */
const SHORT_LIST = 16;

export const digestOfKey = (key: string): string => hash("sha256", key, "base64");

function packIfShort(resources: VerifiedResources): VerifiedResources | string {
  const lists = resourceKinds.map((kind) => resources[kind]);
  return lists.every((list) => list.length <= SHORT_LIST) ? JSON.stringify(lists) : resources;
}

export function caCertificate(facts: CertificateFacts): CaCertificate {
  const { subject, ski, key, directory, manifest, notify } = facts.content;
  return {
    uri: facts.uri,
    rsyncUris: facts.rsyncUris,
    content: { subject, ski, keyDigest: digestOfKey(key), directory, manifest, notify },
    key: facts.keyIsStored ? undefined : key,
    packedResources: packIfShort(facts.resources),
    notBefore: facts.notBefore,
    notAfter: facts.notAfter,
    serial: facts.serial,
    constraints: facts.constraints,
    isOrdinary: facts.isOrdinary,
  };
}

export function resourcesOf({ packedResources }: CaCertificate): VerifiedResources {
  if (typeof packedResources !== "string") return packedResources;
  const [ipv4, ipv6, asns] = JSON.parse(packedResources) as [Ranges, Ranges, Ranges];
  return { ipv4, ipv6, asns };
}

/** With the key, to check what the CA has signed. `issuerPoint` is its issuer's row. */
export function wholeContent(
  certificate: CaCertificate,
  points: PointStore,
  issuerPoint: number,
): CaContent {
  const { subject, ski, keyDigest, directory, manifest, notify } = certificate.content;
  const key = certificate.key ?? storedKey(points, issuerPoint, certificate.uri);
  if (key === undefined || digestOfKey(key) !== keyDigest)
    throw new RangeError(`the key of ${certificate.uri} is not in its issuer's last good state`);
  return { subject, ski, key, directory, manifest, notify };
}

function storedKey(points: PointStore, issuerPoint: number, uri: string): string | undefined {
  const result = points.resultOf(issuerPoint, splitUri(uri)[1]);
  return result && summaryOf<SummaryOf<"certificate">>({ result }).content?.key;
}

export function manifestUri({ content }: CaCertificate): string {
  return content.directory + content.manifest;
}

/** The URIs by which the certificates that a CA issues may name its own. */
export function issuerUris({ uri, rsyncUris }: CaCertificate): readonly string[] {
  return rsyncUris ?? [uri];
}

function sameIssuerUris(a: CaCertificate, b: CaCertificate): boolean {
  if (!a.rsyncUris && !b.rsyncUris) return a.uri === b.uri;
  return issuerUris(a).join(" ") === issuerUris(b).join(" ");
}

function holdTheSame(
  { packedResources: a }: CaCertificate,
  { packedResources: b }: CaCertificate,
): boolean {
  return typeof a === "string" || typeof b === "string" ? a === b : sameResources(a, b);
}

/** Whether a publication point gives the same payloads under either certificate. */
export function equivalent(a: CaCertificate, b: CaCertificate): boolean {
  if (a === b) return true;
  const [ours, theirs] = [a.content, b.content];
  return (
    ours.keyDigest === theirs.keyDigest &&
    ours.subject === theirs.subject &&
    ours.directory === theirs.directory &&
    ours.manifest === theirs.manifest &&
    ours.notify === theirs.notify &&
    holdTheSame(a, b)
  );
}

/** Whether it gives the same findings too. Those also depend on the URIs by which its objects may name the certificate. */
export function interchangeable(a: CaCertificate, b: CaCertificate): boolean {
  return equivalent(a, b) && sameIssuerUris(a, b);
}
