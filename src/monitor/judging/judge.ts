/** The states of a stored route under some table, each from the verifier that `verifyRoute` uses. */
import type { AsPath } from "../../bgp/as-path.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import type { Vrp } from "../../payloads/vrp-table.js";
import { aspaState, verifyAspa } from "../../verify/aspa.js";
import { verifyBgpsec } from "../../verify/bgpsec/index.js";
import { verifyFcbgp } from "../../verify/fcbgp/index.js";
import { intentsState, verifyIntents } from "../../verify/intents.js";
import { originState, verifyOrigin } from "../../verify/origin.js";
import type { Route } from "../../verify/route.js";
import { type Failure, isFailure, type Mechanism, type Verdict } from "../../verify/verdicts.js";
import type { ViewedRoute, Viewpoint } from "../../verify/viewpoint.js";
import type { Paths } from "../rib/paths.js";
import type { RouteStore, Signatures } from "../rib/route-store.js";
import { failsCheck, packState } from "../rib/states.js";
import type { Viewpoints } from "../rib/viewpoints.js";

export type Verified = NonNullable<Signatures["verified"]>;

/** The routes, and how they are to be seen. */
export interface Routes {
  readonly store: RouteStore;
  readonly viewpoints: Viewpoints;
}

export function viewRoute({ store, viewpoints }: Routes, route: number): ViewedRoute {
  const see = viewpoints.get(store.paths.viewpointOf(store.pathOf(route)));
  return see(store.announcedOf(route));
}

/** An AS path as a route without a prefix. */
export function viewAsPath(see: Viewpoint, asPath: AsPath): Route {
  return see({ prefix: undefined, asPath, fcAttribute: undefined, sharesUpdate: false }).route;
}

export function viewPath(paths: Paths, viewpoints: Viewpoints, path: number): Route {
  return viewAsPath(viewpoints.get(paths.viewpointOf(path)), paths.asPathOf(path));
}

export function judgeOrigin(
  covering: readonly Vrp[],
  length: number,
  origin: number | null | undefined,
): number {
  return packState(
    "origin",
    origin === undefined ? "not-found" : originState(covering, length, origin),
  );
}

export function judgePath(route: Route, { aspas, commitments }: Snapshot): number {
  return (
    packState("aspa", aspaState(route, aspas)) |
    packState("intents", intentsState(route, commitments))
  );
}

/** The signature checks of a route before any is verified: an attribute that it has is pending. */
export function unverifiedStates(signatures: Signatures | undefined): number {
  return (
    (signatures?.fcAttribute ? 0 : packState("fcbgp", "unsigned")) |
    (signatures?.bgpsec ? 0 : packState("bgpsec", "unsigned"))
  );
}

function failureOf(check: Mechanism, { state, offender, reason }: Verdict): Failure[] {
  return isFailure(state) ? [{ check, offender: offender ?? null, reason }] : [];
}

export function judgeSignatures(
  { route, signed, secured }: ViewedRoute,
  { routerKeys }: Snapshot,
): Verified {
  const fcbgp = verifyFcbgp(signed, routerKeys);
  const bgpsec = verifyBgpsec(secured, routerKeys);
  const confederation = route.session.confederation?.id ?? [];
  return {
    states: packState("fcbgp", fcbgp.state) | packState("bgpsec", bgpsec.state),
    ases: [...fcbgp.hops, ...bgpsec.hops].map(({ asn }) => asn).concat(confederation),
    failures: [...failureOf("fcbgp", fcbgp), ...failureOf("bgpsec", bgpsec)],
  };
}

/** Why a route fails the checks that these states say it fails. */
export function explainFailures(
  { route }: ViewedRoute,
  states: number,
  snapshot: Snapshot,
  verified: Verified | undefined,
): Failure[] {
  const explain = (check: Mechanism, verify: () => Verdict): Failure[] =>
    failsCheck(states, check) ? failureOf(check, verify()) : [];
  return [
    ...explain("origin", () => verifyOrigin(route, snapshot.vrps)),
    ...explain("aspa", () => verifyAspa(route, snapshot.aspas)),
    ...explain("intents", () => verifyIntents(route, snapshot.commitments)),
    ...(verified?.failures ?? []).filter(({ check }) => failsCheck(states, check)),
  ];
}
