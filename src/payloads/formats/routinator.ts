/** The formats that Routinator writes, for scripts that were made for it. */
import { formatTime } from "../../base/time.js";
import type { Aspa } from "../kinds/aspas.js";
import type { KindName } from "../kinds/index.js";
import { allRouterKeys, type RouterKey } from "../kinds/router-keys.js";
import type { Snapshot } from "../snapshot.js";
import { rowWords, type Vrp } from "../vrp-table.js";
import type { PayloadSource, PayloadSources } from "./background.js";
import { bgpdRoa, birdRoute } from "./rpki-client.js";
import {
  csvField,
  each,
  eachRoa,
  joinMembers,
  jsonText,
  type MembersByKind,
  Records,
} from "./text.js";

export type Omitted = ReadonlySet<KindName>;

/** The member that says where a payload is from. */
interface Provenance {
  ofVrp(vrp: Vrp, at: number): object;
  ofKey(key: RouterKey): object;
  ofAspa(aspa: Aspa): object;
}

export function json(snapshot: Snapshot, omit?: Omitted): Iterable<string> {
  const byName = ({ ta }: { ta: string }): object => ({ ta });
  // An AS's record is a union of objects, so it has no one trust anchor.
  return document(snapshot, omit, { ofVrp: byName, ofKey: byName, ofAspa: () => ({ ta: "N/A" }) });
}

function describeSource(type: string, source: PayloadSource): object {
  if ("path" in source) return { type: "exception", path: source.path };
  const period = (from: number, until: number): object => ({
    notBefore: formatTime(from),
    notAfter: formatTime(until),
  });
  return {
    type,
    uri: source.uri,
    tal: source.trustAnchor,
    validity: period(source.notBefore, source.notAfter),
    chainValidity: period(source.chainNotBefore, source.chainNotAfter),
    stale: formatTime(source.stale),
  };
}

export function jsonext(
  snapshot: Snapshot,
  omit?: Omitted,
  sources?: PayloadSources,
): Iterable<string> {
  const list = (type: string, all: PayloadSource[] = []): object => ({
    source: all.map((it) => describeSource(type, it)),
  });
  return document(snapshot, omit, {
    ofVrp: ({ prefix }, at) => list("roa", sources?.ofVrp(prefix.family, at)),
    ofKey: (key) => list("cer", sources?.ofRecord(key)),
    ofAspa: (aspa) => list("aspa", sources?.ofRecord(aspa)),
  });
}

function document(
  snapshot: Snapshot,
  omit: Omitted | undefined,
  provenance: Provenance,
): Iterable<string> {
  const nextRow = { 4: 0, 6: 0 };
  const roas = eachRoa(snapshot.vrps, (vrp, prefix) => {
    const { family } = vrp.prefix;
    const at = nextRow[family]++ * rowWords(family);
    return { asn: `AS${vrp.asn}`, prefix, maxLength: vrp.maxLength, ...provenance.ofVrp(vrp, at) };
  });
  const keys = each(allRouterKeys(snapshot.routerKeys), (key) => {
    const routerPublicKey = Buffer.from(key.pubkey, "base64").toString("base64url");
    return { asn: `AS${key.asn}`, SKI: key.ski, routerPublicKey, ...provenance.ofKey(key) };
  });
  const aspas = each(snapshot.aspas.values(), (aspa) => {
    const providers = aspa.providers.map((it) => `AS${it}`);
    return { customer: `AS${aspa.asn}`, providers, ...provenance.ofAspa(aspa) };
  });
  const members: MembersByKind = {
    vrps: { roas: new Records(roas) },
    routerKeys: { routerKeys: new Records(keys) },
    aspas: { aspas: new Records(aspas) },
    commitments: null,
  };
  for (const name of omit ?? []) members[name] = null;
  const { builtAt } = snapshot;
  return jsonText({
    metadata: { generated: builtAt, generatedTime: formatTime(builtAt) },
    ...joinMembers(members),
  });
}

export function* csv({ vrps }: Snapshot): Generator<string> {
  yield "ASN,IP Prefix,Max Length,Trust Anchor\n";
  yield* eachRoa(vrps, (vrp, prefix) => {
    return `AS${vrp.asn},${prefix},${vrp.maxLength},${csvField(vrp.ta)}\n`;
  });
}

export function bird2({ vrps }: Snapshot): Iterable<string> {
  return eachRoa(vrps, birdRoute);
}

export function* openbgpd({ vrps }: Snapshot): Generator<string> {
  yield "roa-set {\n";
  yield* eachRoa(vrps, (vrp, prefix) => `    ${bgpdRoa(vrp, prefix)}\n`);
  yield "}\n";
}
