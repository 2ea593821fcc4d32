/** The five states of a route without their reasons, which cost more than the states themselves. */
import type { Snapshot } from "../../payloads/snapshot.js";
import { coveringVrps, type Vrp } from "../../payloads/vrp-table.js";
import type { Prefix } from "../../resources/prefix.js";
import { aspaOffender, aspaState } from "../aspa.js";
import { verifyBgpsec } from "../bgpsec/index.js";
import { verifyFcbgp } from "../fcbgp/index.js";
import { failingIntentAs, intentsState } from "../intents.js";
import { originOf, originState } from "../origin.js";
import {
  type FcbgpVerdict,
  isFailure,
  type Mechanism,
  type State,
  type Verdict,
} from "../verdicts.js";
import type { SeenRoute } from "./seen.js";

/** The dump lacks what the check needs, or the route is not unicast. */
export const NOT_CHECKED = "not-checked";

/** Revision 06's Unsupported, which must not pass for an ordinary unsigned route (§8.2.2). */
export const UNSUPPORTED = "unsupported";

type Label<M extends Mechanism> =
  State<M> | typeof NOT_CHECKED | (M extends "fcbgp" ? typeof UNSUPPORTED : never);

export type Outcome = { readonly [M in Mechanism]: Label<M> } & {
  /** Only if a check fails. Each failing check names an AS, or null. */
  readonly failures: Partial<Record<Mechanism, number | null>> | undefined;
};

/** ASPA must not be applied to multicast (§7), and we verify the signatures of unicast routes only. */
const unjudged: Outcome = {
  origin: NOT_CHECKED,
  aspa: NOT_CHECKED,
  intents: NOT_CHECKED,
  fcbgp: NOT_CHECKED,
  bgpsec: NOT_CHECKED,
  failures: undefined,
};

/** A route without the attribute has no verdict. */
function signatureLabel<M extends "fcbgp" | "bgpsec">(
  verdict: Verdict<M> | undefined,
  hasAttributes: boolean,
): State<M> | "unsigned" | typeof NOT_CHECKED {
  return !hasAttributes || verdict?.missing ? NOT_CHECKED : (verdict?.state ?? "unsigned");
}

function fcbgpLabel(verdict: FcbgpVerdict | undefined, hasAttributes: boolean): Label<"fcbgp"> {
  if (verdict?.revisionState === "Unsupported") return UNSUPPORTED;
  return signatureLabel<"fcbgp">(verdict, hasAttributes);
}

export type Judge = (seen: SeenRoute, hasAttributes: boolean) => Outcome;

export function judgeBy({ vrps, aspas, commitments, routerKeys }: Snapshot): Judge {
  // A table lists all the routes for a prefix together.
  let lastPrefix: Prefix | undefined;
  let covering: Vrp[] = [];
  return ({ dumped: { prefix, multicast }, route, signed, secured }, hasAttributes) => {
    if (multicast) return unjudged;
    if (prefix !== lastPrefix) covering = coveringVrps(vrps, prefix);
    lastPrefix = prefix;
    const originAs = originOf(route);
    const origin =
      originAs === undefined ? NOT_CHECKED : originState(covering, prefix.length, originAs);
    const aspa = aspaState(route, aspas);
    const intents = intentsState(route, commitments);
    const fcVerdict = signed.fcAttribute && verifyFcbgp(signed, routerKeys);
    const fcbgp = fcbgpLabel(fcVerdict, hasAttributes);
    const bgpsecVerdict = route.bgpsec && verifyBgpsec(secured, routerKeys);
    const bgpsec = signatureLabel<"bgpsec">(bgpsecVerdict, hasAttributes);

    const fcFails = fcVerdict !== undefined && isFailure(fcbgp);
    const bgpsecFails = bgpsecVerdict !== undefined && isFailure(bgpsec);
    const failing =
      origin === "invalid" || aspa === "invalid" || intents === "invalid" || fcFails || bgpsecFails;
    if (!failing) return { origin, aspa, intents, fcbgp, bgpsec, failures: undefined };
    const failures: Outcome["failures"] = {};
    if (origin === "invalid") failures.origin = originAs;
    if (aspa === "invalid") failures.aspa = aspaOffender(route, aspas) ?? null;
    if (intents === "invalid") failures.intents = failingIntentAs(route, commitments) ?? null;
    if (fcFails) failures.fcbgp = fcVerdict.offender ?? null;
    if (bgpsecFails) failures.bgpsec = bgpsecVerdict.offender ?? null;
    return { origin, aspa, intents, fcbgp, bgpsec, failures };
  };
}
