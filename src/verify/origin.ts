/** Route origin validation (RFC 6811). */
import { isAsSet } from "../bgp/as-path.js";
import { coveringVrps, type Vrp, type VrpTable } from "../payloads/vrp-table.js";
import { formatPrefix } from "../resources/prefix.js";
import { missingReceiver, type Route } from "./route.js";
import type { CoveringVrp, OriginVerdict, State } from "./verdicts.js";

/** §2. Null is the RFC's NONE; undefined is the receiver's own route when we do not know its AS. */
export function originOf({ asPath, receiver }: Route): number | null | undefined {
  const last = asPath.at(-1);
  if (typeof last === "number") return last;
  return last !== undefined && isAsSet(last) ? null : receiver;
}

function compare(vrp: Vrp, length: number, origin: number | null): CoveringVrp["result"] {
  if (vrp.asn !== origin || origin === 0) return "wrong-as";
  return length > vrp.maxLength ? "too-long" : "match";
}

export function originState(
  covering: readonly Vrp[],
  length: number,
  origin: number | null,
): State<"origin"> {
  for (const vrp of covering) if (compare(vrp, length, origin) === "match") return "valid";
  return covering.length > 0 ? "invalid" : "not-found";
}

function explain(vrps: readonly CoveringVrp[], origin: number | null): string {
  if (vrps.length === 0) return "no VRP covers the prefix";
  if (origin === null) return "the path ends in an AS_SET, which no VRP can match";
  const match = vrps.find((vrp) => vrp.result === "match");
  if (match) return `AS${origin} may originate ${match.prefix} up to /${match.maxLength}`;
  const [short] = vrps
    .filter((vrp) => vrp.result === "too-long")
    .sort((a, b) => b.maxLength - a.maxLength);
  if (short) return `AS${origin} may originate ${short.prefix} only up to /${short.maxLength}`;
  return `no VRP that covers the prefix allows AS${origin}`;
}

export function verifyOrigin(route: Route, table: VrpTable): OriginVerdict {
  const { prefix } = route;
  const originAs = originOf(route);
  if (!prefix || originAs === undefined) {
    // §2: a route on which validation is not performed counts as NotFound.
    const lacking = prefix ? missingReceiver(route) : "prefix";
    const reason = `not checked without ${lacking}`;
    return { state: "not-found", reason, missing: [lacking], originAs: originAs ?? null, vrps: [] };
  }
  const covering = coveringVrps(table, prefix);
  const state = originState(covering, prefix.length, originAs);
  const vrps = covering.map((vrp) => ({
    asn: vrp.asn,
    prefix: formatPrefix(vrp.prefix),
    maxLength: vrp.maxLength,
    ta: vrp.ta,
    result: compare(vrp, prefix.length, originAs),
  }));
  const verdict: OriginVerdict = { state, reason: explain(vrps, originAs), originAs, vrps };
  if (state === "invalid" && originAs !== null) verdict.offender = originAs;
  return verdict;
}
