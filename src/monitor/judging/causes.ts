/** Which records of a delta bear on the checks in which a route has changed. */
import { asnsOf } from "../../bgp/as-path.js";
import type { Delta } from "../../payloads/delta.js";
import type { Replacement } from "../../payloads/kinds/as-records.js";
import { kinds } from "../../payloads/kinds/index.js";
import { coveringVrps } from "../../payloads/vrp-table.js";
import { formatPrefix } from "../../resources/prefix.js";
import type { Route } from "../../verify/route.js";
import type { Mechanism } from "../../verify/verdicts.js";
import type { PayloadCause } from "../reports.js";

const CAUSES_FOR_A_CHECK = 4;
const sides = ["withdrawn", "announced"] as const;

function cause(
  type: string,
  change: PayloadCause["change"],
  payload: PayloadCause["payload"],
): PayloadCause {
  return { type, change, payload, cause: null, uri: null, detail: null };
}

function vrpCauses({ vrps }: Delta, { prefix }: Route): PayloadCause[] {
  return sides.flatMap((side) =>
    coveringVrps(vrps[side], prefix!).map((vrp) => {
      const { asn, maxLength } = vrp;
      return cause(kinds.vrps.type, side, { asn, prefix: formatPrefix(vrp.prefix), maxLength });
    }),
  );
}

function recordCauses(
  type: string,
  replacements: readonly Replacement<unknown>[],
  ases: ReadonlySet<number | undefined>,
): PayloadCause[] {
  return replacements
    .filter(({ asn }) => ases.has(asn))
    .map(({ asn, before, after }) =>
      cause(type, before && after ? "changed" : after ? "announced" : "withdrawn", { asn }),
    );
}

function keyCauses({ routerKeys }: Delta, ases: readonly number[]): PayloadCause[] {
  return sides.flatMap((side) =>
    routerKeys[side]
      .filter(({ asn }) => ases.includes(asn))
      .map(({ asn, ski }) => cause(kinds.routerKeys.type, side, { asn, ski })),
  );
}

/** `keyAses` are those whose keys its signatures were judged by. */
export function causesIn(
  delta: Delta,
  checks: readonly Mechanism[],
  route: Route,
  keyAses: readonly number[],
): PayloadCause[] {
  const onPath = route.asPath.flatMap(asnsOf);
  const ofKeys = (): PayloadCause[] => keyCauses(delta, keyAses);
  const byCheck: Record<Mechanism, () => PayloadCause[]> = {
    origin: () => vrpCauses(delta, route),
    aspa: () => recordCauses(kinds.aspas.type, delta.aspas, new Set([...onPath, route.receiver])),
    intents: () => recordCauses(kinds.commitments.type, delta.commitments, new Set(onPath)),
    fcbgp: ofKeys,
    bgpsec: ofKeys,
  };
  const finders = new Set(checks.map((check) => byCheck[check]));
  return [...finders].flatMap((find) => find().slice(0, CAUSES_FOR_A_CHECK));
}
