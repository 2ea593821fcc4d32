/** From a TAL to the certificate to start from (RFC 8630 §3, as the tie-breaker draft rewrites it). */
import { Budget } from "../budget/budget.js";
import { type Finding, finding } from "../findings.js";
import { type CertifiedCa, newCa } from "../incremental/ca.js";
import { checkObject } from "../objects/check.js";
import { type SummaryOf, summarise } from "../objects/summary.js";
import type { Tal } from "../objects/tal.js";
import { type Verification, type VerifiedOf, verifyAgainstIssuer } from "../objects/verify.js";
import { noResources, resolveInherited } from "../resources/ranges.js";
import { isRsyncUri, normalUri } from "../resources/uri.js";
import type { AnchorCertificate, Repositories } from "../store/fetched.js";
import type { PointStore } from "../store/points.js";
import { caCertificate } from "./ca-certificate.js";
import type { Constraints } from "./constraints.js";

export interface NamedTal extends Tal {
  name: string;
  /** Nothing for one that is built in. */
  file?: string;
  constraints?: Constraints;
}

type AnchorSummary = SummaryOf<"trust-anchor">;

interface Candidate extends AnchorCertificate {
  verified: VerifiedOf<"trust-anchor">;
}

export class Anchor {
  readonly tal: NamedTal;
  /** Nothing if it has no usable certificate. */
  root: (CertifiedCa & { bytes: Buffer }) | undefined;
  findings: Finding[] = [];
  signaturesChecked = 0;
  readonly #budget: Budget;
  /** The last few certificates seen, so that an unchanged one is not checked again. */
  #checked: [Buffer, AnchorSummary][] = [];

  /** `budget` is that of the cache as a whole. */
  constructor(tal: NamedTal, budget: Budget) {
    this.#budget = budget;
    this.tal = tal;
  }

  async locate(
    repositories: Repositories,
    store: PointStore,
    clock: () => number,
  ): Promise<CertifiedCa | undefined> {
    const { uris, key } = this.tal;
    const usable = (bytes: Buffer): boolean => this.#verify(bytes, clock()).verified !== undefined;
    const findings: Finding[] = [];
    const reasons: string[] = [];
    let fetched: Candidate | undefined;
    for (const tried of await repositories.anchor(this.tal, usable)) {
      if ("error" in tried) {
        reasons.push(`${tried.uri}: ${tried.error}`);
        continue;
      }
      const { faults, verified } = this.#verify(tried.bytes, clock());
      if (verified) {
        fetched = { ...tried, verified };
        continue;
      }
      const found = faults.map(([code, detail]) => finding(code, tried.uri, detail));
      findings.push(...found);
      reasons.push(`${tried.uri}: ${found[0]?.message}`);
    }

    const stored = store.anchor(key);
    const verified = stored && this.#verify(stored.bytes, clock()).verified;
    const lastGood = stored && verified && { ...stored, verified };
    const chosen = lastGood && !(fetched && winsTieBreak(fetched, lastGood)) ? lastGood : fetched;
    if (!chosen) findings.push(finding("ta.unavailable", uris[0], reasons.join("; ")));
    else if (!fetched) findings.push(finding("ta.last-good", chosen.uri, reasons.join("; ")));
    else if (chosen !== fetched) findings.push(finding("ta.superseded", fetched.uri));
    else if (!stored?.bytes.equals(chosen.bytes)) store.keepAnchor(key, chosen);

    this.findings = findings;
    this.root = chosen && this.#rootFor(chosen);
    return this.root;
  }

  #rootFor({ uri, bytes, verified: { content, certificate } }: Candidate): Anchor["root"] {
    const { name, constraints } = this.tal;
    const { notBefore, notAfter } = certificate;
    const ca =
      this.root?.ca ?? newCa(`${content.ski} ${name}`, name, new Budget(uri, this.#budget));
    const resources = resolveInherited(certificate.resources, noResources);
    const rsyncUris = this.tal.uris.filter(isRsyncUri).map(normalUri);
    return {
      ca,
      bytes,
      certificate: caCertificate({
        uri,
        rsyncUris,
        content,
        resources,
        notBefore,
        notAfter,
        constraints,
      }),
    };
  }

  #verify(bytes: Buffer, now: number): Verification<"trust-anchor"> {
    const summary = this.#summary(bytes);
    if (summary.content && summary.content.key !== this.tal.key) {
      return { faults: [["ta.key-mismatch"]], verified: undefined };
    }
    return verifyAgainstIssuer(summary, { now });
  }

  #summary(bytes: Buffer): AnchorSummary {
    const known = this.#checked.find(([seen]) => seen.equals(bytes));
    if (known) return known[1];
    const summary = summarise(checkObject(bytes, "trust-anchor", { fcOids: [] })) as AnchorSummary;
    this.#checked = [[bytes, summary], ...this.#checked.slice(0, this.tal.uris.length)];
    this.signaturesChecked++;
    return summary;
  }
}

/** The later start wins, then the shorter life, then the one just fetched. */
function winsTieBreak(fetched: Candidate, lastGood: Candidate): boolean {
  const [ours, theirs] = [lastGood.verified.certificate, fetched.verified.certificate];
  if (theirs.notBefore !== ours.notBefore) return theirs.notBefore > ours.notBefore;
  return theirs.notAfter <= ours.notAfter;
}
