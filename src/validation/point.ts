/** Sorts the objects of a publication point into payloads, child CAs and findings. */

import { CA_BYTES, FINDING_BYTES, memoryOf, memoryOfCa } from "../budget/cost.js";
import { Earnings } from "../budget/earnings.js";
import type { Bill } from "../budget/expenses.js";
import { finding } from "../findings.js";
import type { CaPath, PayloadObject, PointContents } from "../incremental/ca.js";
import { countObject, newCounts } from "../incremental/counts.js";
import { packManifest } from "../incremental/manifest-facts.js";
import { packRoas, type ValidRoa, writeRoaFiles } from "../incremental/packed-roas.js";
import type { Summary } from "../objects/summary.js";
import { nextChange, nextChangeOfLifetime, type VerifiedOf } from "../objects/verify.js";
import {
  type CertificateResources,
  holdsRange,
  listsAny,
  resolveInherited,
  type VerifiedResources,
} from "../resources/ranges.js";
import { repositoryOf } from "../resources/uri.js";
import type { StoredFinding } from "../store/findings.js";
import type { StoredPoint } from "../store/points.js";
import { type CaCertificate, caCertificate } from "./ca-certificate.js";
import type { ParsedSummaries } from "./summaries.js";
import { type EarlierReading, unchangedChildren } from "./unchanged-children.js";
import { judgePoint } from "./verdicts.js";

export interface ProcessedPoint extends Bill {
  inForce: boolean;
  /** When its manifest or CRL runs out. */
  expires: number;
  earlyCrl?: string | undefined;
  /** The first second at which time alone could change any of this. */
  changesAt: number;
  contents: PointContents;
  certificates: CaCertificate[];
  findings: StoredFinding[];
}

const noContents: PointContents = {
  manifest: "",
  roas: packRoas([]),
  roaFiles: "",
  objects: [],
  rejectedCas: [],
  rejectedFcs: [],
  counts: newCounts(),
};

function unusablePoint(changesAt: number, cost: number): ProcessedPoint {
  return {
    inForce: false,
    expires: 0,
    changesAt,
    contents: noContents,
    certificates: [],
    findings: [],
    cost,
    earnings: new Earnings(),
    memory: CA_BYTES,
  };
}

/** The CA certificates that have not changed since an earlier reading keep their verdicts. */
export function processPoint(
  path: CaPath,
  point: StoredPoint | undefined,
  now: number,
  known: EarlierReading & { parsed?: ParsedSummaries } = {},
): ProcessedPoint {
  if (!point) return unusablePoint(Infinity, CA_BYTES);
  let cost = CA_BYTES;
  for (const entry of point.entries.values()) cost += entry.cost;
  const verdict = judgePoint(path, point, now, known.parsed);
  if (!verdict.inForce) return unusablePoint(verdict.changesAt, cost);

  const { held, revoked } = verdict;
  const roas: ValidRoa[] = [];
  const objects: PayloadObject[] = [];
  const rejectedFcs: { uri: string; asn: number }[] = [];
  const rejectedCas: PointContents["rejectedCas"][number][] = [];
  const certificates: CaCertificate[] = [];
  const findings: StoredFinding[] = [];
  const counts = newCounts();
  const earnings = new Earnings();
  let { changesAt } = verdict;
  let memory = CA_BYTES;
  let manifest = "";
  // After some warnings of another issuer, later ones are left out. So no later certificate counts as ordinary.
  let mayLackWarnings = false;

  const unchanged = unchangedChildren(path, point, known, { revoked, now });
  for (const [name, certificate] of unchanged) {
    countObject(counts, "certificate", true);
    earnings.countOrdinary(certificate.serial);
    const { notBefore, notAfter } = certificate;
    changesAt = Math.min(changesAt, nextChangeOfLifetime(notBefore, notAfter, now));
    memory += memoryOfCa(point.entries.get(name)?.result.length ?? 0);
    certificates.push(certificate);
  }
  for (const { name, uri, entry, summary, faults, verified } of verdict.objects(unchanged)) {
    countObject(counts, summary.type, verified !== undefined);
    earnings.count(summary, verified !== undefined);
    cost += FINDING_BYTES * faults.length;
    changesAt = Math.min(changesAt, nextChange(summary, now));
    for (const [code, detail] of faults) {
      findings.push({ ...finding(code, uri, detail), about: resourcesConcerned(summary) });
      mayLackWarnings ||= code === "cert.other-issuer";
    }
    if (!verified) {
      if (summary.type === "certificate" && summary.content)
        rejectedCas.push({ uri, ski: summary.content.ski, directory: summary.content.directory });
      const asn = summary.type === "fc" ? asnOf(summary) : undefined;
      // Only the holder of an AS may cause a warning about that AS.
      if (asn !== undefined && holdsRange(held.asns, asn, asn)) rejectedFcs.push({ uri, asn });
      continue;
    }
    if (verified.type === "manifest" && name === point.manifest) {
      manifest = packManifest(entry.hash, verified.content);
      memory += manifest.length;
    }
    if (verified.type === "crl" || verified.type === "manifest") continue;
    memory += memoryOf(summary, entry.result.length);
    const { notBefore, notAfter, serial } = verified.certificate;
    if (verified.type === "roa") {
      roas.push({ name, serial, content: verified.content, notBefore, notAfter });
      memory += name.length + serial.length;
    } else if (verified.type === "certificate") {
      const hasWarning = faults.length > 0 || mayLackWarnings;
      certificates.push(childCertificate(path.certificate, held, { uri, verified, hasWarning }));
    } else {
      objects.push({
        type: verified.type,
        content: verified.content,
        uri,
        serial,
        notBefore,
        notAfter,
      } as PayloadObject);
    }
  }

  const contents = {
    manifest,
    roas: packRoas(roas),
    roaFiles: writeRoaFiles(roas),
    rejectedCas,
    objects,
    rejectedFcs,
    counts,
  };
  return {
    inForce: true,
    expires: verdict.expires,
    earlyCrl: verdict.earlyCrl,
    changesAt,
    contents,
    certificates: certificates.sort((a, b) => (a.uri < b.uri ? -1 : 1)),
    findings,
    cost,
    earnings,
    memory,
  };
}

function childCertificate(
  { content: issuer }: CaCertificate,
  held: VerifiedResources,
  {
    uri,
    verified,
    hasWarning,
  }: { uri: string; verified: VerifiedOf<"certificate">; hasWarning: boolean },
): CaCertificate {
  const { content } = verified;
  const { notBefore, notAfter, resources, serial } = verified.certificate;
  // Thousands of children name their parent's repository, and can share its copy of the text.
  if (content.notify === issuer.notify) content.notify = issuer.notify;
  return caCertificate({
    uri,
    content,
    resources: resolveInherited(resources, held),
    notBefore,
    notAfter,
    serial,
    // A CA in another repository may be walked late, when its issuer has been read again.
    keyIsStored: repositoryOf(content) === repositoryOf(issuer),
    isOrdinary: !hasWarning && listsAny(resources),
  });
}

/** The AS that an object speaks for: from its content or, if that is unreadable, its certificate. */
function asnOf({ content, certificate }: Summary): number | undefined {
  if (content && "asn" in content) return content.asn;
  const asns = certificate?.resources.asns;
  const isOneAs = Array.isArray(asns) && asns.length === 2 && asns[0] === asns[1];
  return isOneAs ? Number(asns[0]) : undefined;
}

/** The addresses and AS numbers by which an operator searches for a finding on this object. */
function resourcesConcerned(summary: Summary): CertificateResources {
  const asn = asnOf(summary);
  return { ...summary.certificate?.resources, ...(asn === undefined ? {} : { asns: [asn, asn] }) };
}
