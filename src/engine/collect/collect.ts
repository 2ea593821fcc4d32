/** From the CAs that a pass reached to payloads. */

import type { ReachedCa } from "../../incremental/ca.js";
import { addAsns, eachPackedVrp, hasAnyAs, wordsIn } from "../../incremental/packed-roas.js";
import type { PayloadObject } from "../../incremental/record.js";
import type { TreeChange } from "../../incremental/tree-change.js";
import { type KindName, kinds, mapKinds, type RecordsOf } from "../../payloads/kinds/index.js";
import type { PayloadPatch } from "../../payloads/patch.js";
import type { Payloads } from "../../payloads/payloads.js";
import { VrpTableBuilder } from "../../payloads/vrp-builder.js";
import type { VrpFilter } from "./vrp-policy.js";

/** Which VRPs are wanted. */
export interface VrpChoice {
  filter?: VrpFilter | undefined;
  asns?: ReadonlySet<number>;
}

/** Gathers one kind of payload from all CAs. */
type Collector<Name extends KindName> = (
  reached: readonly ReachedCa[],
  choice: VrpChoice,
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
): (reached: readonly ReachedCa[]) => Payload[] {
  return (reached) => {
    const all: Payload[] = [];
    for (const from of reached) {
      for (const object of from.record.objects) {
        if (object.type !== type) continue;
        const expires = Math.min(object.notAfter, from.chainExpires);
        const provenance = { ta: from.trustAnchor, expires, sources: [object.uri] };
        all.push(...recordsOf(object.content as ContentOf<Type>, provenance));
      }
    }
    return all;
  };
}

const collectors: { [Name in KindName]: Collector<Name> } = {
  vrps(reached, { filter, asns }) {
    const publishers = asns ? reached.filter(({ record }) => hasAnyAs(record.roas, asns)) : reached;
    const builder = new VrpTableBuilder(
      publishers.reduce((words, it) => words + wordsIn(it.record.roas), 0),
    );
    for (const from of publishers) {
      const { trustAnchor, record, chainExpires } = from;
      eachPackedVrp(
        record.roas,
        (prefix, maxLength, asn, notAfter) => {
          if (filter?.admits(prefix, from) === false) return;
          builder.add(prefix, maxLength, asn, trustAnchor, Math.min(notAfter, chainExpires));
        },
        asns,
      );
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

export function collect(reached: readonly ReachedCa[], choice: VrpChoice = {}): Payloads {
  return mapKinds<Payloads>((name) => collectors[name](reached, choice));
}

export function payloadsBesidesVrps(from: ReachedCa): Payloads {
  return mapKinds<Payloads>((name) =>
    name === "vrps" ? kinds.vrps.none : collectors[name]([from], {}),
  );
}

/** Undefined if so many CAs have changed that collecting all is less work. */
export function collectPatch(
  reached: readonly ReachedCa[],
  { gone, come }: TreeChange,
): PayloadPatch | undefined {
  if (Math.max(gone.length, come.length) > reached.length / 2) return undefined;
  const asns = new Set<number>();
  for (const { record } of [...gone, ...come]) addAsns(record.roas, asns);
  return { asns, payloads: collect(reached, { asns }) };
}
