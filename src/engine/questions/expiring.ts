/** Which objects run out soonest, and whose payloads hang on each. */
import { appendTo } from "../../base/collections.js";
import { NEVER } from "../../base/time.js";
import { type ReachedCa, withAncestors } from "../../incremental/ca.js";
import { manifestUri } from "../../incremental/certificate.js";
import { eachPackedVrp, readRoaFiles } from "../../incremental/packed-roas.js";
import { vrpTableOf } from "../../payloads/vrp-builder.js";
import { coveringVrps } from "../../payloads/vrp-table.js";
import { covers, formatPrefix, type Prefix } from "../../resources/prefix.js";
import type {
  Dependency,
  ExpiryFilter,
  ExpiryKind,
  ExpiryReport,
  Holders,
  Horizons,
} from "../reports.js";
import { isNamedBy } from "./without.js";

const EXAMPLES = 3;

/** `prefix` is good only during the call. */
type PayloadTest = (asn: number, prefix: Prefix | undefined) => boolean;

interface Expiring {
  reached: ReachedCa;
  kind: ExpiryKind;
  expires: number;
  /** Its index among its CA's ROAs, or other objects. Undefined if all below the CA hangs on it. */
  index?: number;
}

type OwnObject = Required<Omit<Expiring, "reached">>;

/** Visits those of a CA's own payloads that pass the test, each with the object that gives it. */
function eachOwnPayload(
  { record }: ReachedCa,
  isWanted: PayloadTest,
  visit: (object: OwnObject, asn: number, prefix?: Prefix) => void,
): void {
  eachPackedVrp(record.roas, (prefix, _maxLength, asn, expires, index) => {
    if (isWanted(asn, prefix)) visit({ kind: "roa", expires, index }, asn, prefix);
  });
  for (const [index, { type, content, notAfter: expires }] of record.objects.entries()) {
    if (type !== "router-certificate" && type !== "aspa" && type !== "fc") continue;
    for (const asn of "asns" in content ? content.asns : [content.asn])
      if (isWanted(asn, undefined)) visit({ kind: type, expires, index }, asn);
  }
}

/** The earlier of the CA's manifest and its CRL, and its certificate. */
function pointObjects(reached: ReachedCa): Expiring[] {
  const { certificate, record } = reached;
  return [
    { reached, kind: record.earlyCrl ? "crl" : "manifest", expires: record.expires },
    { reached, kind: "certificate", expires: certificate.notAfter },
  ];
}

function identify({ reached, kind, index }: Expiring): Pick<Dependency, "uri" | "notBefore"> {
  const { certificate, record } = reached;
  if (kind === "certificate") return certificate;
  if (index === undefined)
    return { uri: record.earlyCrl ?? manifestUri(certificate), notBefore: 0 };
  if (kind !== "roa") return record.objects[index]!;
  const { name, notBefore } = readRoaFiles(record.roaFiles)[index]!;
  return { uri: certificate.content.directory + name, notBefore };
}

/** By number, since the issuer of a subtree that came late may be from an earlier pass. */
function pointsAbove(reached: ReachedCa): number[] {
  return withAncestors(reached).map(({ ca }) => ca.pointId);
}

/** For each CA in force, its objects that are chosen. Of its own, only those that give a wanted payload. */
function objectsByCa(
  all: readonly ReachedCa[],
  isWanted: PayloadTest,
  isChosen: (object: Omit<Expiring, "reached">, reached: ReachedCa) => boolean,
): { objects: Expiring[][]; concerned: Set<number> } {
  const concerned = new Set<number>();
  const inForce = all.filter(({ record }) => record.state !== "failed");
  const objects = inForce.map((reached) => {
    const chosen = pointObjects(reached).filter((it) => isChosen(it, reached));
    let hasPayload = false;
    eachOwnPayload(reached, isWanted, (object) => {
      hasPayload = true;
      const last = chosen.at(-1);
      const isRepeat = last?.kind === object.kind && last.index === object.index;
      if (!isRepeat && isChosen(object, reached)) chosen.push({ reached, ...object });
    });
    if (hasPayload) for (const point of pointsAbove(reached)) concerned.add(point);
    return chosen;
  });
  return { objects, concerned };
}

/** Visits each of the objects with each wanted payload that hangs on it. */
function eachDependent(
  all: readonly ReachedCa[],
  objects: readonly Expiring[],
  isWanted: PayloadTest,
  visit: (object: Expiring, asn: number, prefix?: Prefix) => void,
): void {
  const byPoint = new Map<number, Expiring[]>();
  for (const object of objects) appendTo(byPoint, object.reached.ca.pointId, object);
  for (const publisher of all) {
    const here = byPoint.get(publisher.ca.pointId) ?? [];
    const own = new Map(here.map((it) => [`${it.kind} ${it.index}`, it]));
    const above = pointsAbove(publisher)
      .flatMap((point) => byPoint.get(point) ?? [])
      .filter(({ index }) => index === undefined);
    if (above.length + own.size === 0) continue;
    eachOwnPayload(publisher, isWanted, ({ kind, index }, asn, prefix) => {
      for (const object of above) visit(object, asn, prefix);
      const giver = own.size > 0 && own.get(`${kind} ${index}`);
      if (giver) visit(giver, asn, prefix);
    });
  }
}

class Tally {
  #payloads = 0;
  readonly #byAs = new Map<number, number>();
  readonly #prefixes = new Set<string>();

  add(asn: number, prefix: Prefix | undefined): void {
    this.#payloads++;
    this.#byAs.set(asn, (this.#byAs.get(asn) ?? 0) + 1);
    if (prefix && this.#prefixes.size < EXAMPLES) this.#prefixes.add(formatPrefix(prefix));
  }

  report(): Pick<ExpiryReport, "payloads" | "asCount" | "asns" | "prefixes"> {
    const largest = [...this.#byAs].sort((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, EXAMPLES);
    return {
      payloads: this.#payloads,
      asCount: this.#byAs.size,
      asns: largest.map(([asn]) => asn),
      prefixes: [...this.#prefixes],
    };
  }
}

const byExpiry = (a: Expiring, b: Expiring): number => a.expires - b.expires;

/** With a kind or a horizon, every such object. Otherwise the first of each publication point. */
export function expiring(
  all: readonly ReachedCa[],
  limit: number,
  { asn, prefix: wanted, kind, before, repository }: ExpiryFilter,
): ExpiryReport[] {
  const isWanted: PayloadTest = (origin, prefix) =>
    (asn === undefined || origin === asn) &&
    (!wanted || (prefix !== undefined && (covers(prefix, wanted) || covers(wanted, prefix))));
  // Somebody's ROA is always about to end, so without a filter only what a whole CA hangs on is listed.
  const isFiltered = asn !== undefined || wanted !== undefined;
  const listsAll = kind !== undefined || before !== undefined;
  const { objects, concerned } = objectsByCa(all, isWanted, (object, { record }) =>
    listsAll
      ? (kind ?? object.kind) === object.kind && object.expires <= (before ?? NEVER)
      : object.expires <= record.expires && (isFiltered || object.index === undefined),
  );
  const soonest = objects
    .flatMap((own) => (listsAll ? own : own.sort(byExpiry).slice(0, 1)))
    .filter(({ reached }) => !isFiltered || concerned.has(reached.ca.pointId))
    .filter(({ reached }) => repository === undefined || isNamedBy(repository, reached))
    .sort(byExpiry)
    .slice(0, limit);
  const tallies = new Map(soonest.map((object) => [object, new Tally()]));
  eachDependent(all, soonest, isWanted, (object, origin, prefix) =>
    tallies.get(object)!.add(origin, prefix),
  );
  return Array.from(tallies, ([object, tally]) => ({
    uri: identify(object).uri,
    kind: object.kind,
    expires: object.expires,
    lastGood: object.reached.record.state === "lastGood",
    ...tally.report(),
  }));
}

/** The objects within the horizons on which payloads of these ASes, or within these prefixes, hang. */
export function dependencies(
  all: readonly ReachedCa[],
  holders: Holders,
  horizons: Horizons,
): Dependency[] {
  const asns = new Set(holders.asns);
  const listed = vrpTableOf(
    holders.prefixes.map((prefix) => ({
      prefix,
      maxLength: prefix.length,
      asn: 0,
      ta: "",
      expires: NEVER,
    })),
  );
  const isListed = (prefix: Prefix | undefined): boolean =>
    prefix !== undefined && holders.prefixes.length > 0 && coveringVrps(listed, prefix).length > 0;
  const isWanted: PayloadTest = (asn, prefix) => asns.has(asn) || isListed(prefix);
  const { objects, concerned } = objectsByCa(all, isWanted, ({ kind, expires }) => {
    return (
      expires <=
      (kind === "manifest" || kind === "crl" ? horizons.manifests : horizons.certificates)
    );
  });
  const due = objects.flat().filter(({ reached }) => concerned.has(reached.ca.pointId));
  const found = new Map(
    due.map((it) => [it, { asns: new Set<number>(), prefixes: new Set<string>() }]),
  );
  eachDependent(due.length > 0 ? all : [], due, isWanted, (object, asn, prefix) => {
    if (asns.has(asn)) found.get(object)!.asns.add(asn);
    if (isListed(prefix)) found.get(object)!.prefixes.add(formatPrefix(prefix!));
  });
  return Array.from(found, ([object, it]) => {
    const [{ uri, notBefore }, { kind, expires }] = [identify(object), object];
    return { uri, kind, notBefore, expires, asns: [...it.asns], prefixes: [...it.prefixes] };
  });
}
