/** The CA certificates in a stored result. A value equal to the issuer's is stored as null, and shared again when loaded. */

import type { CertifiedCa } from "../incremental/ca.js";
import { type Ranges, resourceKinds, sameRanges } from "../resources/ranges.js";
import { type CaCertificate, resourcesOf } from "./ca-certificate.js";

/** A registry has tens of thousands, so the members are not named. */
export type StoredChild = [
  uri: string,
  rsyncUris: readonly string[] | null,
  subject: string,
  ski: string,
  keyDigest: string,
  key: string | null,
  directory: string,
  manifest: string,
  /** Empty if it has none. */
  notify: string | null,
  resources: string | (Ranges | null)[],
  notBefore: number,
  notAfter: number,
  serial: string,
  isOrdinary: boolean,
];

export function storedChildren(
  issuer: CaCertificate,
  children: readonly CertifiedCa[],
): StoredChild[] {
  const held = resourcesOf(issuer);
  return children.map(({ certificate }) => {
    const { content, packedResources: resources } = certificate;
    return [
      certificate.uri,
      certificate.rsyncUris ?? null,
      content.subject,
      content.ski,
      content.keyDigest,
      certificate.key ?? null,
      content.directory,
      content.manifest,
      content.notify === issuer.content.notify ? null : (content.notify ?? ""),
      typeof resources === "string"
        ? resources
        : resourceKinds.map((kind) =>
            sameRanges(resources[kind], held[kind]) ? null : resources[kind],
          ),
      certificate.notBefore,
      certificate.notAfter,
      certificate.serial ?? "",
      certificate.isOrdinary ?? false,
    ];
  });
}

export function loadChildren(
  issuer: CaCertificate,
  children: readonly StoredChild[],
): CaCertificate[] {
  if (children.length === 0) return [];
  const held = resourcesOf(issuer);
  return children.map((child) => {
    const [uri, rsyncUris, subject, ski, keyDigest, key, directory, manifest, ...rest] = child;
    const [storedNotify, resources, notBefore, notAfter, serial, isOrdinary] = rest;
    const notify = storedNotify === null ? issuer.content.notify : storedNotify || undefined;
    return {
      uri,
      rsyncUris: rsyncUris ?? undefined,
      content: { subject, ski, keyDigest, directory, manifest, notify },
      key: key ?? undefined,
      packedResources:
        typeof resources === "string"
          ? resources
          : {
              ipv4: resources[0] ?? held.ipv4,
              ipv6: resources[1] ?? held.ipv6,
              asns: resources[2] ?? held.asns,
            },
      notBefore,
      notAfter,
      serial,
      constraints: undefined,
      isOrdinary,
    };
  });
}
