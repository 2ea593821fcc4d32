/**
 * The verdict on each object of a publication point. The walk and the explanations both take it
 * from here, so that they cannot disagree.
 */
import { type Fault, hasError } from "../findings.js";
import { type CertificatePath, chainOf, constraintsOn } from "../incremental/ca.js";
import { limits } from "../limits.js";
import { type CaContent, type Summary, type SummaryOf, uriDigest } from "../objects/summary.js";
import {
  lifetime,
  nextChange,
  type ValidationContext,
  type Verified,
  verifyAgainstIssuer,
} from "../objects/verify.js";
import type { VerifiedResources } from "../resources/ranges.js";
import { splitUri } from "../resources/uri.js";
import type { Entry, StoredPoint } from "../store/points.js";
import { digestOfKey, issuerUris, resourcesOf } from "./ca-certificate.js";
import { constraintFaults } from "./constraints.js";
import { type ParsedSummaries, summaryOf } from "./summaries.js";

export interface ObjectVerdict {
  name: string;
  uri: string;
  summary: Summary;
  entry: Entry;
  faults: Fault[];
  /** Only if the object is valid, and its manifest and CRL are in force. */
  verified: Verified | undefined;
}

export interface PointVerdict {
  /** Whether its manifest and CRL are valid now. If not, none of its objects is. */
  inForce: boolean;
  /** When the manifest or the CRL runs out. */
  expires: number;
  /** The URI of the CRL, if that runs out before the manifest. */
  earlyCrl?: string | undefined;
  /** The CA's own resources. */
  held: VerifiedResources;
  /** The serial numbers on its CRL, while that is in force. */
  revoked?: ReadonlySet<string> | undefined;
  /** The first second at which time alone could change `inForce`. */
  changesAt: number;
  /** In the order of their names, so that no verdict depends on which results were stored first. `leftOut` is by name. */
  objects(leftOut?: ReadonlyMap<string, unknown>): Iterable<ObjectVerdict>;
}

export function crlName({ certificate }: SummaryOf<"manifest">): string {
  return splitUri(certificate?.crlUri ?? "")[1];
}

/** RFC 6487 §7.2: a CA certificate must not close a loop. The limit on depth is ours. */
function chainFaults({ ski, key }: CaContent, path: CertificatePath): Fault[] {
  const chain = [...chainOf(path)];
  if (chain.length > limits.caDepth) return [["ca.too-deep", `the limit is ${limits.caDepth} CAs`]];
  const same = chain.find(
    ({ content }) => content.ski === ski && content.keyDigest === digestOfKey(key),
  );
  return same ? [["ca.loop", same.uri]] : [];
}

/**
 * A CA that has its issuer's URI wrong has it wrong in every object. Findings count against its
 * budget, and a mere warning must not cost it its payloads.
 */
const ISSUER_WARNINGS_PER_POINT = 10;

/** RFC 6487 §4.8.7. The function gives the faults of each object of one publication point in turn. */
function issuerUriCheck({ certificate }: CertificatePath): (summary: Summary) => Fault[] {
  const uris = issuerUris(certificate);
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
function takFaults(
  { content }: SummaryOf<"tak">,
  path: CertificatePath,
  point: StoredPoint,
): Fault[] {
  if (path.issuer) return [["tak.issuer"]];
  const taks = [...point.entries.keys()].filter((name) => name.endsWith(".tak"));
  if (taks.length > 1) return [["tak.not-alone"]];
  const successor = content?.successor;
  return successor ? [["tak.successor", `${successor.ski}, at ${successor.uris.join(" ")}`]] : [];
}

/** What is known once the manifest and the CRL have been judged. */
interface Judged {
  context: ValidationContext;
  inForce: boolean;
  parsed: ParsedSummaries;
}

/** Not an inner function: V8 would keep all that such a generator refers to until a full collection. */
function* judgeObjects(
  path: CertificatePath,
  point: StoredPoint,
  { context, inForce, parsed }: Judged,
  leftOut: ReadonlyMap<string, unknown> | undefined,
): Generator<ObjectVerdict> {
  let routerKeys = 0;
  const issuerUriFaults = issuerUriCheck(path);
  const constraints = constraintsOn(path);
  const entries = [...point.entries.values()].filter(({ name }) => !leftOut?.has(name));
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const { name } = entry;
    const summary = parsed.get(name) ?? summaryOf(entry);
    const { faults, verified } = verifyAgainstIssuer(summary, context);
    faults.push(...issuerUriFaults(summary));
    if (summary.type === "certificate" && summary.content) {
      faults.push(...chainFaults(summary.content, path));
    }
    if (verified?.type === "tak") faults.push(...takFaults(verified, path, point));
    if (constraints && summary.type !== "certificate" && summary.certificate)
      faults.push(...constraintFaults(summary.certificate.resources, constraints));
    if (verified?.type === "router-certificate") {
      routerKeys += verified.content.asns.length;
      if (routerKeys > limits.pointRouterKeys) {
        faults.push(["router.too-many-keys", `the limit is ${limits.pointRouterKeys} router keys`]);
      }
    }
    const valid = inForce && !hasError(faults);
    yield {
      name,
      entry,
      uri: point.directory + name,
      summary,
      faults,
      verified: valid ? verified : undefined,
    };
  }
}

export function judgePoint(
  path: CertificatePath,
  point: StoredPoint,
  now: number,
  parsed: ParsedSummaries = new Map(),
): PointVerdict {
  const parse = <T extends Summary>(name: string): T | undefined => {
    const entry = point.entries.get(name);
    if (entry && !parsed.has(name)) parsed.set(name, summaryOf(entry));
    return parsed.get(name) as T | undefined;
  };
  const manifest = parse<SummaryOf<"manifest">>(point.manifest);
  const crl = manifest && parse<SummaryOf<"crl">>(crlName(manifest));

  const held = resourcesOf(path.certificate);
  const context: ValidationContext = { now };
  const validCrl = crl && verifyAgainstIssuer(crl, context).verified;
  const crlUri = manifest && verifyAgainstIssuer(manifest, context).verified?.certificate.crlUri;
  const inForce = validCrl !== undefined && crlUri !== undefined;
  if (inForce) {
    context.issuerResources = held;
    context.crl = { uri: crlUri, revoked: new Set(validCrl.content.revoked) };
  }

  const objects: PointVerdict["objects"] = (leftOut) =>
    judgeObjects(path, point, { context, inForce, parsed }, leftOut);

  if (!manifest || !crl) return { inForce, held, expires: 0, changesAt: Infinity, objects };
  return {
    inForce,
    held,
    expires: Math.min(lifetime(manifest)[1], lifetime(crl)[1]),
    earlyCrl:
      lifetime(crl)[1] < lifetime(manifest)[1] ? point.directory + crlName(manifest) : undefined,
    revoked: context.crl?.revoked,
    changesAt: Math.min(nextChange(manifest, now), nextChange(crl, now)),
    objects,
  };
}
