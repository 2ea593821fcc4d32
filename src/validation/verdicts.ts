/**
 * The verdict on each object of a publication point. The walk and the explanations both take it
 * from here, so that they cannot disagree.
 */
import { type Fault, hasError } from "../findings.js";
import { limits } from "../limits.js";
import { type CaContent, type Summary, type SummaryOf, uriDigest } from "../objects/summary.js";
import {
  lifetime,
  nextChange,
  type ValidationContext,
  type Verified,
  verifyAgainstIssuer,
} from "../objects/verify.js";
import { splitUri } from "../resources/uri.js";
import { constraintFaults } from "./constraints.js";
import { chainOf, type Issuer } from "./issuer.js";

/** One manifest with all the files on it, each checked alone and against its issuer's key. */
export interface PointState {
  readonly directory: string;
  /** The manifest's name. */
  readonly manifest: string;
  /** The manifest's is among them. */
  names(): string[];
  hashOf(name: string): string | undefined;
  summaryOf(name: string): Summary | undefined;
}

export interface ObjectVerdict {
  name: string;
  uri: string;
  summary: Summary;
  faults: Fault[];
  /** Only if the object is valid, and its manifest and CRL are in force. */
  verified: Verified | undefined;
}

/** What holds while a state's manifest and CRL are both valid. */
export interface InForce extends Required<ValidationContext> {
  /** When the first of the two runs out. */
  expires: number;
  /** The URI of the CRL, if that runs out before the manifest. */
  earlyCrl: string | undefined;
}

export interface StateVerdict {
  inForce: InForce | undefined;
  /** The first second at which time alone could change that. */
  changesAt: number;
}

export function crlName({ certificate }: SummaryOf<"manifest">): string {
  return splitUri(certificate?.crlUri ?? "")[1];
}

function manifestAndCrl(state: PointState): [SummaryOf<"manifest">?, SummaryOf<"crl">?] {
  const manifest = state.summaryOf(state.manifest);
  if (manifest?.type !== "manifest") return [];
  const crl = state.summaryOf(crlName(manifest));
  return crl?.type === "crl" ? [manifest, crl] : [manifest];
}

/** The serial numbers on a state's CRL. */
export function revokedIn(state: PointState): readonly string[] {
  return manifestAndCrl(state)[1]?.content?.revoked ?? [];
}

/** RFC 9286 §6.3, and RFC 6487 §5. */
export function judgeState(ca: Issuer, state: PointState, now: number): StateVerdict {
  const [manifest, crl] = manifestAndCrl(state);
  if (!manifest || !crl) return { inForce: undefined, changesAt: Infinity };

  const changesAt = Math.min(nextChange(manifest, now), nextChange(crl, now));
  const uri = verifyAgainstIssuer(manifest, { now }).verified?.certificate.crlUri;
  const revoked = verifyAgainstIssuer(crl, { now }).verified?.content.revoked;
  if (uri === undefined || !revoked) return { inForce: undefined, changesAt };

  const [manifestEnd, crlEnd] = [lifetime(manifest)[1], lifetime(crl)[1]];
  const inForce = {
    now,
    issuerResources: ca.resources,
    crl: { uri, revoked: new Set(revoked) },
    expires: Math.min(manifestEnd, crlEnd),
    earlyCrl: crlEnd < manifestEnd ? state.directory + crlName(manifest) : undefined,
  };
  return { inForce, changesAt };
}

/** RFC 6487 §7.2: a CA certificate must not close a loop. The limit on depth is ours. */
function chainFaults({ ski, key }: CaContent, chain: readonly Issuer[]): Fault[] {
  if (chain.length > limits.caDepth) return [["ca.too-deep", `the limit is ${limits.caDepth} CAs`]];
  const same = chain.find((above) => above.ski === ski && above.key === key);
  return same ? [["ca.loop", same.uris[0] ?? same.directory]] : [];
}

/**
 * A CA that has its issuer's URI wrong has it wrong in every object. Findings count against its
 * budget, and a mere warning must not cost it its payloads.
 */
const ISSUER_WARNINGS_PER_POINT = 10;

/** RFC 6487 §4.8.7. The function gives the faults of each object of one publication point in turn. */
function issuerUriCheck({ uris }: Issuer): (summary: Summary) => Fault[] {
  const digests = uris.map(uriDigest);
  let warnings = 0;
  return (summary) => {
    const named = summary.certificate?.aia;
    // A TAL with only HTTPS URIs does not say what the rsync URI should be.
    if (named === undefined || uris.length === 0 || digests.includes(named)) return [];
    if (++warnings > ISSUER_WARNINGS_PER_POINT) return [];
    return [["cert.other-issuer", `it should name ${uris.join(" or ")}`]];
  };
}

/** RFC 9691 §2.3, and the warning of §4.1. */
function takFaults({ content }: SummaryOf<"tak">, ca: Issuer, names: readonly string[]): Fault[] {
  if (ca.above) return [["tak.issuer"]];
  if (names.filter((name) => name.endsWith(".tak")).length > 1) return [["tak.not-alone"]];
  const successor = content?.successor;
  return successor ? [["tak.successor", `${successor.ski}, at ${successor.uris.join(" ")}`]] : [];
}

/** In the order of their names, so that no verdict depends on the order in which files came. */
export function* judgeObjects(
  ca: Issuer,
  state: PointState,
  now: number,
  inForce = judgeState(ca, state, now).inForce,
): Generator<ObjectVerdict> {
  const names = state.names().sort();
  const chain = chainOf(ca);
  const issuerUriFaults = issuerUriCheck(ca);
  let routerKeys = 0;
  for (const name of names) {
    const summary = state.summaryOf(name)!;
    const { faults, verified } = verifyAgainstIssuer(summary, inForce ?? { now });
    faults.push(...issuerUriFaults(summary));
    if (summary.type === "certificate" && summary.content)
      faults.push(...chainFaults(summary.content, chain));
    if (verified?.type === "tak") faults.push(...takFaults(verified, ca, names));
    if (ca.constraints && summary.type !== "certificate" && summary.certificate)
      faults.push(...constraintFaults(summary.certificate.resources, ca.constraints));
    if (verified?.type === "router-certificate") {
      routerKeys += verified.content.asns.length;
      if (routerKeys > limits.pointRouterKeys)
        faults.push(["router.too-many-keys", `the limit is ${limits.pointRouterKeys} router keys`]);
    }
    const isValid = inForce !== undefined && !hasError(faults);
    const uri = state.directory + name;
    yield { name, uri, summary, faults, verified: isValid ? verified : undefined };
  }
}
