/** What a whole publication point gives at one moment: payloads, child CAs and findings. */
import { type Fault, finding, hasError } from "../findings.js";
import { limits } from "../limits.js";
import { type Circumstances, judge, lifetime, nextChange } from "../objects/standing.js";
import type { CaContent, Summary, SummaryOf } from "../objects/summary.js";
import { type Claims, holdsRange, resolveClaims } from "../resources/holdings.js";
import type { StoredFinding } from "../store/findings.js";
import type { KeptPoint } from "../store/points.js";
import { crlName } from "./acquire.js";
import { noRoas, packRoa } from "./packed-roas.js";
import {
  type Authority,
  countedTypes,
  type Outcome,
  type Point,
  type Product,
  pathOf,
} from "./point.js";
import { summaryOf } from "./results.js";

export interface Harvest extends Omit<Outcome, "state" | "reason"> {
  inForce: boolean;
  authorities: Authority[];
  findings: StoredFinding[];
}

const noProducts: readonly Product[] = [];

export function emptyHarvest(changesAt = Infinity): Harvest {
  const counts = new Array<number>(countedTypes.length * 2 + 1).fill(0);
  return {
    inForce: false,
    expires: 0,
    changesAt,
    roas: noRoas,
    products: noProducts,
    counts,
    authorities: [],
    findings: [],
  };
}

/** What a point's objects are judged by, and whether its manifest and CRL still let any of them stand. */
export function circumstancesOf(
  point: Point,
  { entries, manifest: name }: KeptPoint,
  now: number,
): { circumstances?: Circumstances; expires: number; changesAt: number } {
  const manifest = summaryOf<SummaryOf<"manifest">>(entries.get(name)!);
  const crlEntry = entries.get(crlName(manifest));
  if (!crlEntry) return { expires: 0, changesAt: Infinity };
  const crl = summaryOf<SummaryOf<"crl">>(crlEntry);
  const expires = Math.min(lifetime(manifest)[1], lifetime(crl)[1]);
  const changesAt = Math.min(nextChange(manifest, now), nextChange(crl, now));
  if (hasError(judge(manifest, { now })) || hasError(judge(crl, { now })))
    return { expires, changesAt };
  const revocations = {
    uri: manifest.certificate!.crlUri!,
    revoked: new Set(crl.content!.revoked),
  };
  return { circumstances: { now, holdings: point.holdings, crl: revocations }, expires, changesAt };
}

export function faultsOf(summary: Summary, point: Point, circumstances: Circumstances): Fault[] {
  const faults = judge(summary, circumstances);
  if (summary.type === "certificate" && summary.content)
    faults.push(...pathFaults(summary.content, point));
  return faults;
}

function pathFaults({ key }: CaContent, parent: Point): Fault[] {
  if (parent.depth >= limits.caDepth)
    return [["ca.too-deep", `the limit is ${limits.caDepth} CAs`]];
  for (const above of pathOf(parent)) if (above.ca.key === key) return [["ca.loop", above.uri]];
  return [];
}

export function harvest(point: Point, kept: KeptPoint, now: number): Harvest {
  const { circumstances, expires, changesAt } = circumstancesOf(point, kept, now);
  const result = emptyHarvest(changesAt);
  if (!circumstances) return result;
  const roas: number[] = [];
  const products: Product[] = [];
  let routerKeys = 0;

  // In the order of their names, so that nothing depends on which entries were kept and which are new.
  for (const name of [...kept.entries.keys()].sort()) {
    const summary = summaryOf(kept.entries.get(name)!);
    const slot = (countedTypes as readonly string[]).indexOf(summary.type);
    if (slot < 0) {
      result.counts[countedTypes.length * 2]!++;
      continue;
    }
    const uri = kept.directory + name;
    const faults = faultsOf(summary, point, circumstances);
    if (summary.type === "router-certificate" && !hasError(faults)) {
      routerKeys += summary.content!.asns.length;
      if (routerKeys > limits.pointRouterKeys)
        faults.push(["router.too-many-keys", `the limit is ${limits.pointRouterKeys} router keys`]);
    }
    const valid = !hasError(faults);
    for (const [code, detail] of faults)
      result.findings.push({ ...finding(code, uri, detail), about: aboutOf(summary) });
    result.counts[slot * 2 + (valid ? 0 : 1)]!++;
    result.changesAt = Math.min(result.changesAt, nextChange(summary, now));

    const { notAfter = 0, claims = {} } = summary.certificate ?? {};
    if (!valid) {
      const asn = summary.type === "fc" ? asnOf(summary) : undefined;
      // Only the AS's holder can raise a warning about the AS.
      if (asn !== undefined && holdsRange(point.holdings.asns, asn, asn)) {
        products.push({ type: "rejected-fc", uri, notAfter, asn });
      }
    } else if (summary.type === "roa") {
      packRoa(roas, summary.content!, notAfter);
    } else if (summary.type === "certificate") {
      const holdings = resolveClaims(claims, point.holdings);
      result.authorities.push({ uri, ca: summary.content!, holdings, notAfter });
    } else if (
      summary.type === "router-certificate" ||
      summary.type === "aspa" ||
      summary.type === "fc"
    ) {
      products.push({ type: summary.type, uri, notAfter, ...summary.content } as Product);
    }
  }
  result.inForce = true;
  result.expires = expires;
  if (roas.length > 0) result.roas = new Uint32Array(roas);
  if (products.length > 0) result.products = products;
  return result;
}

/** The AS that an object speaks for: from its content or, if that is unreadable, its certificate. */
function asnOf({ content, certificate }: Summary): number | undefined {
  if (content && "asn" in content) return content.asn;
  const asns = certificate?.claims.asns;
  return Array.isArray(asns) && asns.length === 2 && asns[0] === asns[1]
    ? Number(asns[0])
    : undefined;
}

function aboutOf(summary: Summary): Claims {
  const asn = asnOf(summary);
  return { ...summary.certificate?.claims, ...(asn === undefined ? {} : { asns: [asn, asn] }) };
}
