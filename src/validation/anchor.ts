/** From a TAL to the certificate to start from (RFC 8630 §3, as the tie-breaker draft rewrites it). */
import { type Finding, finding } from "../findings.js";
import { checkObject } from "../objects/check.js";
import { type SummaryOf, summarise } from "../objects/summary.js";
import type { Tal } from "../objects/tal.js";
import { type Verification, type VerifiedOf, verifyAgainstIssuer } from "../objects/verify.js";
import { isRsyncUri, normalUri } from "../resources/uri.js";
import type { Constraints } from "./constraints.js";
import { type CaCertificate, caCertificate } from "./issuer.js";

export interface NamedTal extends Tal {
  name: string;
  /** Undefined for one that is built in. */
  file?: string;
  constraints?: Constraints;
}

interface AnchorFile {
  uri: string;
  bytes: Buffer;
}

export interface AnchorCandidates {
  /** What each of the TAL's URIs gave, up to the first usable certificate. */
  fetched: readonly (AnchorFile | { uri: string; error: string })[];
  lastGood: AnchorFile | undefined;
  verify(bytes: Buffer): Verification<"trust-anchor">;
}

export interface AnchorChoice {
  /** Undefined if there is no usable certificate. */
  root: { bytes: Buffer; certificate: CaCertificate } | undefined;
  findings: Finding[];
}

export function checkAnchor(bytes: Buffer): SummaryOf<"trust-anchor"> {
  return summarise(checkObject(bytes, "trust-anchor", { fcOids: [] })) as SummaryOf<"trust-anchor">;
}

export function verifyAnchor(
  summary: SummaryOf<"trust-anchor">,
  tal: Tal,
  now: number,
): Verification<"trust-anchor"> {
  if (summary.content && summary.content.key !== tal.key)
    return { faults: [["ta.key-mismatch"]], verified: undefined };
  return verifyAgainstIssuer(summary, { now });
}

/** The later start wins, then the shorter life, then the one just fetched. */
function winsTieBreak(fetched: CaCertificate, lastGood: CaCertificate): boolean {
  if (fetched.notBefore !== lastGood.notBefore) return fetched.notBefore > lastGood.notBefore;
  return fetched.notAfter <= lastGood.notAfter;
}

export function chooseAnchor(tal: NamedTal, candidates: AnchorCandidates): AnchorChoice {
  function rootFrom(
    { uri, bytes }: AnchorFile,
    valid?: VerifiedOf<"trust-anchor">,
  ): AnchorChoice["root"] {
    if (!valid) return undefined;
    const certificate = caCertificate(uri, valid);
    certificate.terms.uris = tal.uris.filter(isRsyncUri).map(normalUri);
    certificate.terms.constraints = tal.constraints;
    return { bytes, certificate };
  }

  const findings: Finding[] = [];
  const reasons: string[] = [];
  let fetched: AnchorChoice["root"];
  for (const tried of candidates.fetched) {
    if ("error" in tried) {
      reasons.push(`${tried.uri}: ${tried.error}`);
      continue;
    }
    const { faults, verified } = candidates.verify(tried.bytes);
    fetched = rootFrom(tried, verified);
    if (fetched) break;
    const found = faults.map(([code, detail]) => finding(code, tried.uri, detail));
    findings.push(...found);
    reasons.push(`${tried.uri}: ${found[0]?.message}`);
  }

  const stored = candidates.lastGood;
  const lastGood = stored && rootFrom(stored, candidates.verify(stored.bytes).verified);
  if (fetched && (!lastGood || winsTieBreak(fetched.certificate, lastGood.certificate)))
    return { root: fetched, findings };

  if (!lastGood) findings.push(finding("ta.unavailable", tal.uris[0], reasons.join("; ")));
  else if (fetched) findings.push(finding("ta.superseded", fetched.certificate.uri));
  else findings.push(finding("ta.last-good", lastGood.certificate.uri, reasons.join("; ")));
  return { root: lastGood, findings };
}
