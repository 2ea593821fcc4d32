/** Answers to "why is this, or is this not, in the table?", from the last pass and what is stored. */
import { hash } from "node:crypto";
import { distinctBy } from "../../base/collections.js";
import { CheckedState } from "../../checking/checked-state.js";
import { type Finding, finding } from "../../findings.js";
import { firstToExpire, type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { issuerOf, manifestUri } from "../../incremental/certificate.js";
import { eachPackedVrp, type RoaFile, readRoaFiles } from "../../incremental/packed-roas.js";
import type { Tree } from "../../incremental/tree.js";
import { checkObject, typeOfName } from "../../objects/check.js";
import { describe } from "../../objects/describe.js";
import { lifetime } from "../../objects/verify.js";
import { covers, formatPrefix, type Prefix } from "../../resources/prefix.js";
import { splitUri } from "../../resources/uri.js";
import { Owner } from "../../store/findings.js";
import { judgeObjects, type ObjectVerdict } from "../../validation/verdicts.js";
import type { ObjectReport, RoaReport } from "../reports.js";

const ROAS_REPORTED = 1000;

export function explainObject(tree: Tree, uri: string): ObjectReport | undefined {
  const [directory] = splitUri(uri);
  const publishers = tree.reached.filter(
    ({ certificate }) => certificate.content.directory === directory,
  );
  // Several CAs may name one directory. The object belongs to the one under which it is valid.
  const reports = publishers.flatMap((publisher) => explainListed(tree, publisher, uri) ?? []);
  return (
    explainAnchor(tree, uri) ??
    reports.find(({ valid }) => valid) ??
    reports[0] ??
    explainUnlisted(tree, publishers, uri) ??
    explainCutOff(tree, uri)
  );
}

function placeOf(
  publisher: ReachedCa | undefined,
): Pick<ObjectReport, "chain" | "trustAnchor" | "lastGood"> {
  return {
    chain: withAncestors(publisher).map((path) => ({
      uri: path.certificate.uri,
      subject: issuerOf(path).subject,
      expires: path.certificate.notAfter,
    })),
    trustAnchor: publisher?.trustAnchor ?? null,
    lastGood: publisher?.record.state === "lastGood",
  };
}

function explainAnchor(tree: Tree, uri: string): ObjectReport | undefined {
  const anchor = tree.anchors.find(({ root, tal }) => root && tal.uris.includes(uri));
  if (!anchor?.root) return undefined;
  const { bytes, certificate } = anchor.root;
  return {
    uri,
    type: "trust-anchor",
    valid: tree.reader.clock() <= certificate.notAfter,
    lastGood: anchor.findings.some(({ code }) => code === "ta.last-good"),
    sha256: hash("sha256", bytes, "hex"),
    expires: certificate.notAfter,
    expiresWith: uri,
    trustAnchor: anchor.tal.name,
    chain: [],
    findings: anchor.findings,
    fields: describe(checkObject(bytes, "trust-anchor", { fcOids: [] })),
  };
}

/** An object that is valid on its own can still be left out when the objects of its AS are merged. */
function isInForce(tree: Tree, publisher: ReachedCa, { uri, verified }: ObjectVerdict): boolean {
  if (!verified || publisher.record.state === "failed") return false;
  if (tree.reader.clock() > publisher.chainExpires) return false;
  return !tree.reader.store.findings.hasError(Owner.table, uri);
}

function expiryOf(
  uri: string,
  ownExpiry: number,
  publisher: ReachedCa,
): Pick<ObjectReport, "expires" | "expiresWith"> {
  let first = { uri, expires: ownExpiry };
  for (const above of withAncestors(publisher)) {
    const link = firstToExpire(above);
    if (link.expires < first.expires) first = link;
  }
  return { expires: first.expires, expiresWith: first.uri };
}

/** For an object on the last good manifest of this CA. */
function explainListed(tree: Tree, publisher: ReachedCa, uri: string): ObjectReport | undefined {
  const { store, fcOids } = tree.reader;
  const { ca, record, certificate, chainExpires } = publisher;
  const [, name] = splitUri(uri);
  const point = store.points.load(ca.pointId);
  const entry = point?.entries.get(name);
  if (!point || !entry) return undefined;
  const state = new CheckedState(point);
  for (const verdict of judgeObjects(issuerOf(publisher), state, tree.reader.clock())) {
    if (verdict.name !== name) continue;
    const { summary, faults } = verdict;
    const passedOver = summary.type === "unknown";
    const findings = [
      ...faults.map(([code, detail]) => finding(code, uri, detail)),
      ...store.findings.on(uri),
      ...(record.state === "current" ? [] : store.findings.on(manifestUri(certificate))),
      ...(passedOver ? [finding("object.unknown-type", uri)] : []),
    ];
    const bytes = entry.object === null ? undefined : store.objects.read(entry.object, entry.hash);
    return {
      ...placeOf(publisher),
      uri,
      type: summary.type,
      // Of a type that is passed over, all that is checked is that a valid manifest lists it.
      valid: passedOver
        ? record.state !== "failed" && tree.reader.clock() <= chainExpires
        : isInForce(tree, publisher, verdict),
      sha256: entry.hash,
      ...expiryOf(uri, lifetime(summary)[1], publisher),
      findings: distinctBy(findings, (it) => `${it.uri} ${it.message}`),
      fields: bytes ? describe(checkObject(bytes, typeOfName(name), { fcOids })) : {},
    };
  }
  return undefined;
}

/** It never came into force, so all that is known is what went wrong with it or with its manifest. */
function explainUnlisted(
  tree: Tree,
  publishers: readonly ReachedCa[],
  uri: string,
): ObjectReport | undefined {
  const failing = publishers.find(({ record }) => record.state !== "current");
  const uris = new Set([uri, failing ? manifestUri(failing.certificate) : uri]);
  const findings = [...uris].flatMap((it) => tree.reader.store.findings.on(it));
  return findings.length === 0 ? undefined : notInForce(uri, failing, findings);
}

/** Validation does not reach its CA: a publication point above has failed, or has an invalid certificate for it. */
function explainCutOff(tree: Tree, uri: string): ObjectReport | undefined {
  const { points, findings } = tree.reader.store;
  const [directory, name] = splitUri(uri);
  if (name === "") return undefined;
  const above = new Set(points.aboveUnreached(directory, name));
  const failed = tree.reached.find(
    ({ ca, record }) => above.has(ca.pointId) && record.state === "failed",
  );
  if (failed) return notInForce(uri, failed, findings.on(manifestUri(failed.certificate)));
  for (const issuer of tree.reached) {
    const rejected = issuer.record.rejected.find(({ ca }) => ca?.directory === directory);
    if (rejected) return notInForce(uri, issuer, findings.on(rejected.uri));
  }
  return undefined;
}

function notInForce(uri: string, place: ReachedCa | undefined, findings: Finding[]): ObjectReport {
  return {
    ...placeOf(place),
    uri,
    type: typeOfName(uri),
    valid: false,
    sha256: null,
    expires: null,
    expiresWith: null,
    findings,
    fields: {},
  };
}

export function roasCovering({ reached, reader }: Tree, wanted: Prefix): RoaReport[] {
  const [reports, now]: [RoaReport[], number] = [[], reader.clock()];
  for (const { record, certificate } of reached.filter((it) => now <= it.chainExpires)) {
    let files: RoaFile[] | undefined;
    eachPackedVrp(record.roas, (prefix, maxLength, asn, notAfter, roa) => {
      if (!covers(prefix, wanted) || notAfter < now || reports.length === ROAS_REPORTED) return;
      files ??= readRoaFiles(record.roaFiles);
      const uri = certificate.content.directory + files[roa]!.name;
      reports.push({ uri, asn, prefix: formatPrefix(prefix), maxLength });
    });
  }
  return reports;
}
