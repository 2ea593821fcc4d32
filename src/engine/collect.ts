/** From the CAs that a pass reached to payloads, and to a report on each trust anchor. */
import { type KindName, kinds, mapKinds, type RecordsOf } from "../payloads/kinds/index.js";
import type { PayloadCounts, Payloads } from "../payloads/payloads.js";
import { VrpTableBuilder } from "../payloads/vrp-builder.js";
import type { FindingStore } from "../store/findings.js";
import type { Anchor } from "../validation/anchor.js";
import type { PayloadObject, ReachedCa } from "../validation/ca.js";
import { addCounts, describeCounts, newCounts, type ObjectCounts } from "../validation/counts.js";
import { eachPackedVrp, wordsIn } from "../validation/packed-roas.js";
import type { SuccessorKey, TrustAnchorReport } from "./reports.js";
import type { VrpFilter } from "./vrp-policy.js";

interface Tally extends Pick<TrustAnchorReport, "points" | "payloads"> {
  counts: ObjectCounts;
}

export interface Collection {
  payloads: Payloads;
  /** By trust anchor. */
  tallies: Map<string, Tally>;
}

/** Gathers one kind of payload from all CAs, and tells `count` how many each gave. */
type Collector<Name extends KindName> = (
  reached: readonly ReachedCa[],
  count: (from: ReachedCa, payloads: number) => void,
  filter?: VrpFilter,
) => RecordsOf<Name>;

type ContentOf<Type> = Extract<PayloadObject, { type: Type }>["content"];

interface Provenance {
  ta: string;
  expires: number;
  sources: string[];
}

/** For a kind whose records each come from one valid object of a type. */
function fromObjects<Type extends PayloadObject["type"], Payload>(
  type: Type,
  recordsOf: (content: ContentOf<Type>, provenance: Provenance) => Payload[],
): (...args: Parameters<Collector<KindName>>) => Payload[] {
  return (reached, count) => {
    const all: Payload[] = [];
    for (const from of reached) {
      for (const object of from.result.objects) {
        if (object.type !== type) continue;
        const expires = Math.min(object.notAfter, from.chainExpires);
        const provenance = { ta: from.ca.trustAnchor, expires, sources: [object.uri] };
        const records = recordsOf(object.content as ContentOf<Type>, provenance);
        all.push(...records);
        count(from, records.length);
      }
    }
    return all;
  };
}

const collectors: { [Name in KindName]: Collector<Name> } = {
  vrps(reached, count, filter) {
    const builder = new VrpTableBuilder(
      reached.reduce((words, it) => words + wordsIn(it.result.roas), 0),
    );
    for (const from of reached) {
      let added = 0;
      eachPackedVrp(from.result.roas, (prefix, maxLength, asn, notAfter) => {
        added++;
        if (filter?.admits(prefix, from) === false) return;
        builder.add(
          prefix,
          maxLength,
          asn,
          from.ca.trustAnchor,
          Math.min(notAfter, from.chainExpires),
        );
      });
      count(from, added);
    }
    return builder.build();
  },
  routerKeys: fromObjects("router-certificate", ({ asns, ski, key }, provenance) => {
    const shared = { ski: ski.toUpperCase(), pubkey: key, ...provenance };
    return asns.map((asn) => ({ asn, ...shared }));
  }),
  aspas: fromObjects("aspa", ({ asn, providers }, { expires, sources }) => [
    { asn, providers, expires, sources },
  ]),
  commitments: fromObjects("fc", ({ asn, intents }, { expires, sources }) => [
    { asn, intents, expires, sources },
  ]),
};

const URIS_REPORTED = 16;

function newTally(): Tally {
  return {
    points: { current: 0, lastGood: 0, failed: 0 },
    payloads: mapKinds<PayloadCounts>(() => 0),
    counts: newCounts(),
  };
}

export function collect(reached: readonly ReachedCa[], filter?: VrpFilter): Collection {
  const tallies = new Map<string, Tally>();
  const tallyOf = ({ ca }: ReachedCa): Tally => {
    const tally = tallies.get(ca.trustAnchor) ?? newTally();
    tallies.set(ca.trustAnchor, tally);
    return tally;
  };
  for (const from of reached) {
    const { points, counts } = tallyOf(from);
    points[from.result.state]++;
    addCounts(counts, from.result.counts);
  }
  const payloads = mapKinds<Payloads>((name) =>
    collectors[name](
      reached,
      (from, count) => {
        tallyOf(from).payloads[name] += count;
      },
      filter,
    ),
  );
  return { payloads, tallies };
}

export function payloadsBesidesVrps(from: ReachedCa): Payloads {
  return mapKinds<Payloads>((name) =>
    name === "vrps" ? kinds.vrps.none : collectors[name]([from], () => {}),
  );
}

function successorOf(objects: readonly PayloadObject[], store: FindingStore): SuccessorKey | null {
  const tak = objects.find((object) => object.type === "tak");
  if (!tak?.content.successor) return null;
  const { ski, uris, pubkey } = tak.content.successor;
  const warning = store.on(tak.uri).find(({ code }) => code === "tak.successor");
  return { ski, uris: uris.slice(0, URIS_REPORTED), pubkey, firstSeen: warning?.firstSeen ?? null };
}

export function reportOn(
  { tal, root, findings }: Anchor,
  tallies: Collection["tallies"],
  store: FindingStore,
): TrustAnchorReport {
  const { points, payloads, counts } = tallies.get(tal.name) ?? newTally();
  const result = root?.ca.result;
  const ok = result !== undefined && result.state !== "failed";
  return {
    name: tal.name,
    ok,
    error: ok ? null : (result?.reason ?? findings.at(-1)?.message ?? "it has not been read"),
    uri: root?.certificate.uri ?? tal.uris[0],
    expires: root?.certificate.notAfter ?? null,
    constraints: tal.constraints?.file ?? null,
    successor: successorOf(result?.objects ?? [], store),
    points,
    ...describeCounts(counts),
    payloads,
  };
}
