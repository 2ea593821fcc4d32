/** Answers to "why is this, or is this not, in the table?", from the last pass and what is stored. */
import { hash } from "node:crypto";
import { distinctBy } from "../../base/collections.js";
import { type Finding, finding } from "../../findings.js";
import { chainOf, firstToExpire, type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { eachPackedVrp } from "../../incremental/packed-roas.js";
import type { Validator } from "../../incremental/tree.js";
import { checkObject, typeOfName } from "../../objects/check.js";
import { describe } from "../../objects/describe.js";
import { eachRoaPrefix } from "../../objects/roa.js";
import { lifetime } from "../../objects/verify.js";
import { covers, formatPrefix, type Prefix } from "../../resources/prefix.js";
import { splitUri } from "../../resources/uri.js";
import { Owner } from "../../store/findings.js";
import { manifestUri } from "../../validation/ca-certificate.js";
import { judgePoint, type ObjectVerdict } from "../../validation/verdicts.js";
import type { ObjectReport, RoaReport } from "../reports.js";

const ROAS_REPORTED = 1000;

export function explainObject(validator: Validator, uri: string): ObjectReport | undefined {
  const [directory] = splitUri(uri);
  const publishers = validator.reached.filter(
    ({ certificate }) => certificate.content.directory === directory,
  );
  // Several CAs may name one directory. The object belongs to the one under which it is valid.
  const reports = publishers.flatMap((publisher) => explainListed(validator, publisher, uri) ?? []);
  return (
    explainAnchor(validator, uri) ??
    reports.find(({ valid }) => valid) ??
    reports[0] ??
    explainUnlisted(validator, publishers, uri) ??
    explainCutOff(validator, uri)
  );
}

function placeOf(
  publisher: ReachedCa | undefined,
): Pick<ObjectReport, "chain" | "trustAnchor" | "lastGood"> {
  return {
    chain: [...chainOf(publisher)].map(({ uri, content, notAfter }) => ({
      uri,
      subject: content.subject,
      expires: notAfter,
    })),
    trustAnchor: publisher?.ca.trustAnchor ?? null,
    lastGood: publisher?.result.state === "lastGood",
  };
}

function explainAnchor(validator: Validator, uri: string): ObjectReport | undefined {
  const anchor = validator.anchors.find(({ root, tal }) => root && tal.uris.includes(uri));
  if (!anchor?.root) return undefined;
  const { bytes, certificate } = anchor.root;
  return {
    uri,
    type: "trust-anchor",
    valid: validator.clock() <= certificate.notAfter,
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
function isInForce(
  validator: Validator,
  publisher: ReachedCa,
  { uri, verified }: ObjectVerdict,
): boolean {
  if (!verified || publisher.result.state === "failed") return false;
  if (validator.clock() > publisher.chainExpires) return false;
  return !validator.checker.store.findings.hasError(Owner.table, uri);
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
function explainListed(
  validator: Validator,
  publisher: ReachedCa,
  uri: string,
): ObjectReport | undefined {
  const { store, fcOids } = validator.checker;
  const { result, certificate, chainExpires } = publisher;
  const [, name] = splitUri(uri);
  const point = store.points.load(result.pointId);
  const entry = point?.entries.get(name);
  if (!point || !entry) return undefined;
  for (const verdict of judgePoint(publisher, point, validator.clock()).objects()) {
    if (verdict.name !== name) continue;
    const { summary, faults } = verdict;
    const passedOver = summary.type === "unknown";
    const findings = [
      ...faults.map(([code, detail]) => finding(code, uri, detail)),
      ...store.findings.on(uri),
      ...(result.state === "current" ? [] : store.findings.on(manifestUri(certificate))),
      ...(passedOver ? [finding("object.unknown-type", uri)] : []),
    ];
    const bytes = entry.object === null ? undefined : store.objects.read(entry.object, entry.hash);
    return {
      ...placeOf(publisher),
      uri,
      type: summary.type,
      // Of a type that is passed over, all that is checked is that a valid manifest lists it.
      valid: passedOver
        ? result.state !== "failed" && validator.clock() <= chainExpires
        : isInForce(validator, publisher, verdict),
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
  validator: Validator,
  publishers: readonly ReachedCa[],
  uri: string,
): ObjectReport | undefined {
  const failing = publishers.find(({ result }) => result.state !== "current");
  const uris = new Set([uri, failing ? manifestUri(failing.certificate) : uri]);
  const findings = [...uris].flatMap((it) => validator.checker.store.findings.on(it));
  return findings.length === 0 ? undefined : notInForce(uri, failing, findings);
}

/** Validation does not reach its CA: a publication point above has failed, or has an invalid certificate for it. */
function explainCutOff(validator: Validator, uri: string): ObjectReport | undefined {
  const { points, findings } = validator.checker.store;
  const [directory, name] = splitUri(uri);
  if (name === "") return undefined;
  const above = new Set(points.aboveUnreached(directory, name));
  const failed = validator.reached.find(
    ({ result }) => above.has(result.pointId) && result.state === "failed",
  );
  if (failed) return notInForce(uri, failed, findings.on(manifestUri(failed.certificate)));
  for (const issuer of validator.reached) {
    const rejected = issuer.result.rejectedCas.find((it) => it.directory === directory);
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

function hasCoveringVrp({ result }: ReachedCa, wanted: Prefix): boolean {
  let found = false;
  eachPackedVrp(result.roas, (prefix) => {
    found ||= covers(prefix, wanted);
  });
  return found;
}

export function roasCovering(validator: Validator, wanted: Prefix): RoaReport[] {
  const reports: RoaReport[] = [];
  for (const publisher of validator.reached.filter((it) => hasCoveringVrp(it, wanted))) {
    const point = validator.checker.store.points.load(publisher.result.pointId);
    if (!point) continue;
    for (const verdict of judgePoint(publisher, point, validator.clock()).objects()) {
      const { uri, verified } = verdict;
      if (verified?.type !== "roa") continue;
      const { asn, prefixes } = verified.content;
      const covering: RoaReport[] = [];
      eachRoaPrefix(prefixes, (prefix, maxLength) => {
        if (covers(prefix, wanted))
          covering.push({ uri, asn, prefix: formatPrefix(prefix), maxLength });
      });
      if (covering.length === 0 || !isInForce(validator, publisher, verdict)) continue;
      reports.push(...covering.slice(0, ROAS_REPORTED - reports.length));
      if (reports.length === ROAS_REPORTED) return reports;
    }
  }
  return reports;
}
