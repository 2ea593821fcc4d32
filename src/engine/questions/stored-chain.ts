/** Validates any one object up to its trust anchor, by the last good states and the rules of the walk. */
import { hash } from "node:crypto";
import { CheckedState } from "../../checking/checked-state.js";
import { type Fault, finding, hasError, isError } from "../../findings.js";
import {
  asIssuer,
  type Checked,
  checkObject,
  type ObjectType,
  typeOfName,
} from "../../objects/check.js";
import { summarise } from "../../objects/summary.js";
import { lifetime, verifyAgainstIssuer } from "../../objects/verify.js";
import { Owner } from "../../store/findings.js";
import type { StoredPoint } from "../../store/points.js";
import type { PointPlace, StoreReader } from "../../store/reading.js";
import { checkAnchor, type NamedTal } from "../../validation/anchor.js";
import {
  type CaCertificate,
  caCertificate,
  type Issuer,
  issuerFor,
} from "../../validation/issuer.js";
import { judgeObjects, judgeState, type ObjectVerdict } from "../../validation/verdicts.js";

export interface ChainContext {
  store: StoreReader;
  now: number;
  /** For their constraints. The trust anchors are those that the cache has used. */
  tals: readonly NamedTal[];
  fcOids: readonly string[];
}

export interface ChainVerdict {
  faults: Fault[];
  /** The rest is known only if its issuer is valid. */
  issuer?: Buffer;
  trustAnchor?: string;
  chain?: CaCertificate[];
  expires?: number;
}

interface Step {
  ca: Issuer;
  /** Its certificate, and then each one above it. */
  chain: CaCertificate[];
  bytes: Buffer;
  /** The earliest expiry above its publication point. */
  expires: number;
}

class BrokenChain extends Error {}

const manifestUri = ({ ca }: Step): string => ca.directory + ca.manifest;

/** A point's key is its CA's SKI, perhaps with a qualifier: a trust anchor's name, or a certificate's URI. */
const skiOf = ({ key }: PointPlace): string => key.slice(0, 40);
const qualifierOf = ({ key }: PointPlace): string => key.slice(41);

/** The name of an inspected object that its manifest does not list. No manifest can list this name. */
const UNLISTED = "(inspected)";

function firstError(uri: string, faults: readonly Fault[]): string {
  const [code, detail] = faults.find(isError) ?? ["point.unusable"];
  return `${uri}: ${finding(code, uri, detail).message}`;
}

function anchorStep({ store, now, tals }: ChainContext, place: PointPlace): Step {
  for (const { uri, bytes } of place.reached ? store.anchors() : []) {
    const summary = checkAnchor(bytes);
    if (summary.content?.ski !== skiOf(place)) continue;
    const { faults, verified } = verifyAgainstIssuer(summary, { now });
    if (!verified) throw new BrokenChain(firstError(uri, faults));
    const certificate = caCertificate(uri, verified);
    const { constraints } = tals.find(({ key }) => key === verified.content.key) ?? {};
    const ca = issuerFor({ ...certificate.terms, uris: [], constraints });
    return { ca, chain: [certificate], bytes, expires: certificate.notAfter };
  }
  throw new BrokenChain("its trust anchor is no longer in use");
}

/** The objects of the CA's last good state, as `edit` leaves them. */
function judge(
  { store, now }: ChainContext,
  step: Step,
  { id }: PointPlace,
  edit: (point: StoredPoint) => void = () => {},
): { objects: ObjectVerdict[]; point: StoredPoint; expires: number } {
  const uri = manifestUri(step);
  const point = store.points.load(id);
  if (point) edit(point);
  // The cache may have had its own reason to refuse the point, such as the skip list.
  const refusal = store.findings.on(uri).find(({ code }) => code === "point.unusable");
  if (refusal && store.findings.hasError(id, uri))
    throw new BrokenChain(`${uri}: ${refusal.message}`);
  if (!point) throw new BrokenChain(firstError(uri, []));
  const state = new CheckedState(point);
  const { inForce } = judgeState(step.ca, state, now);
  const objects = [...judgeObjects(step.ca, state, now)];
  if (inForce) return { objects, point, expires: Math.min(step.expires, inForce.expires) };
  const culprit = objects.find((it) => /\.(mft|crl)$/.test(it.name) && hasError(it.faults));
  throw new BrokenChain(firstError(culprit?.uri ?? uri, culprit?.faults ?? []));
}

function stepDown(context: ChainContext, step: Step, place: PointPlace, child: PointPlace): Step {
  const { objects, point, expires } = judge(context, step, place);
  const named = qualifierOf(child);
  const candidates = objects.filter(
    ({ summary, uri }) =>
      summary.type === "certificate" &&
      summary.content?.ski === skiOf(child) &&
      (named === "" || named === uri),
  );
  const chosen = candidates.find(({ verified }) => verified) ?? candidates[0];
  if (!chosen) throw new BrokenChain(`${manifestUri(step)} no longer lists the next CA`);
  const { name, uri, verified, faults } = chosen;
  if (verified?.type !== "certificate") throw new BrokenChain(firstError(uri, faults));
  const certificate = caCertificate(uri, verified);
  const entry = point.entries.get(name)!;
  return {
    ca: issuerFor(certificate.terms, step.ca),
    chain: [certificate, ...step.chain],
    bytes: context.store.object(entry.object, entry.hash),
    expires: Math.min(expires, certificate.notAfter),
  };
}

/** The errors that the cache has stored for a listed object, and that judging its point again misses. */
function storedErrors(
  { store }: ChainContext,
  { id }: PointPlace,
  { uri, faults }: ObjectVerdict,
): Fault[] {
  if (hasError(faults) || ![id, Owner.table].some((owner) => store.findings.hasError(owner, uri)))
    return [];
  return store.findings
    .on(uri)
    .filter(({ code }) => code.startsWith("constraints.") || /\.too-many-/.test(code))
    .map(({ code, message }) => [code, message.slice(message.indexOf(": ") + 2)]);
}

function verdictOnPath(
  context: ChainContext,
  path: PointPlace[],
  bytes: Buffer,
  type: ObjectType,
): ChainVerdict {
  const [top, ...below] = path as [PointPlace, ...PointPlace[]];
  let [step, place] = [anchorStep(context, top), top];
  for (const child of below) [step, place] = [stepDown(context, step, place, child), child];

  const { certificate: issuer } = checkObject(step.bytes, "certificate", { fcOids: [] });
  const checked = checkObject(bytes, type, {
    issuer: issuer && asIssuer(issuer),
    fcOids: context.fcOids,
  });
  const sha256 = hash("sha256", bytes, "hex");
  const typeInName = type === "router-certificate" ? "certificate" : type;
  let name = UNLISTED;
  const { objects, expires } = judge(context, step, place, ({ entries, directory }) => {
    const listed = [...entries.values()].find(
      (entry) => entry.hash === sha256 && typeOfName(entry.name) === typeInName,
    );
    name = listed?.name ?? name;
    const summary = JSON.stringify(summarise(checked, listed && directory + name));
    entries.set(name, { name, hash: sha256, object: null, summary, cost: 0 });
  });
  const verdict = objects.find((it) => it.name === name)!;
  const isListed = name !== UNLISTED;
  const unlisted: Fault[] = type === "checklist" ? [] : [["chain.not-listed"]];
  return {
    faults: [...verdict.faults, ...(isListed ? storedErrors(context, place, verdict) : unlisted)],
    issuer: step.bytes,
    trustAnchor: qualifierOf(top),
    chain: step.chain,
    expires: Math.min(expires, lifetime(verdict.summary)[1]),
  };
}

function anchorVerdict({ store }: ChainContext, { certificate }: Checked): ChainVerdict {
  const [top] =
    store.pathsTo(certificate?.ski ?? "").find((path) => path.length === 1 && path[0]?.reached) ??
    [];
  if (top) return { faults: [], trustAnchor: qualifierOf(top), chain: [] };
  return { faults: [["chain.no-issuer", "it is not one of the cache's trust anchors"]] };
}

export function validateFromStore(
  context: ChainContext,
  bytes: Buffer,
  type: ObjectType,
): ChainVerdict {
  const checked = checkObject(bytes, type, context);
  if (type === "trust-anchor") return anchorVerdict(context, checked);
  const aki = checked.issued?.aki;
  // An object that names no issuer has its error already.
  if (aki === undefined) return { faults: [] };
  const verdicts: ChainVerdict[] = [];
  for (const path of context.store.pathsTo(aki)) {
    try {
      const verdict = verdictOnPath(context, path, bytes, type);
      if (!hasError(verdict.faults)) return verdict;
      verdicts.unshift(verdict);
    } catch (error) {
      if (!(error instanceof BrokenChain)) throw error;
      verdicts.push({ faults: [["chain.no-issuer", error.message]] });
    }
  }
  return (
    verdicts[0] ?? { faults: [["chain.no-issuer", `no valid CA has the key ${aki.toUpperCase()}`]] }
  );
}
