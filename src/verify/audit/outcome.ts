/** The four states of a route without their reasons, which cost more than the states themselves. */
import type { Snapshot } from "../../payloads/snapshot.js";
import { coveringVrps, type Vrp } from "../../payloads/vrp-table.js";
import type { Prefix } from "../../resources/prefix.js";
import { aspaOffender, aspaState } from "../aspa.js";
import { verifyFcbgp } from "../fcbgp/index.js";
import { failingIntentAs, intentsState } from "../intents.js";
import { originOf, originState } from "../origin.js";
import { isFailure, type Mechanism, type State } from "../verdicts.js";
import type { SeenRoute } from "./viewpoint.js";

/** The dump lacks what the check needs, or the route is not unicast. */
export const NOT_CHECKED = "not-checked";

export type Outcome = { readonly [M in Mechanism]: State<M> | typeof NOT_CHECKED } & {
  /** Only if a check fails. Each failing check names an AS, or null. */
  readonly failures: Partial<Record<Mechanism, number | null>> | undefined;
};

/** ASPA must not be applied to multicast (§7), and FC-BGP signs unicast routes only. */
const unjudged: Outcome = {
  origin: NOT_CHECKED,
  aspa: NOT_CHECKED,
  intents: NOT_CHECKED,
  fcbgp: NOT_CHECKED,
  failures: undefined,
};

export type Judge = (seen: SeenRoute, hasAttributes: boolean) => Outcome;

export function judgeBy({ vrps, aspas, commitments, routerKeys }: Snapshot): Judge {
  // A table lists all the routes for a prefix together.
  let lastPrefix: Prefix | undefined;
  let covering: Vrp[] = [];
  return ({ dumped: { prefix, multicast }, route, signed }, hasAttributes) => {
    if (multicast) return unjudged;
    if (prefix !== lastPrefix) covering = coveringVrps(vrps, prefix);
    lastPrefix = prefix;
    const originAs = originOf(route);
    const origin =
      originAs === undefined ? NOT_CHECKED : originState(covering, prefix.length, originAs);
    const aspa = aspaState(route, aspas);
    const intents = intentsState(route, commitments);
    const verdict = signed.fcAttribute && verifyFcbgp(signed, routerKeys);
    const fcbgp = !hasAttributes || verdict?.missing ? NOT_CHECKED : (verdict?.state ?? "unsigned");

    const failing =
      origin === "invalid" || aspa === "invalid" || intents === "invalid" || isFailure(fcbgp);
    if (!failing) return { origin, aspa, intents, fcbgp, failures: undefined };
    const failures: Outcome["failures"] = {};
    if (origin === "invalid") failures.origin = originAs;
    if (aspa === "invalid") failures.aspa = aspaOffender(route, aspas) ?? null;
    if (intents === "invalid") failures.intents = failingIntentAs(route, commitments) ?? null;
    if (isFailure(fcbgp)) failures.fcbgp = verdict?.offender ?? null;
    return { origin, aspa, intents, fcbgp, failures };
  };
}
