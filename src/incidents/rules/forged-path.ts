/** A route crosses a network's AS against its upstreams, intents, ASPA or signature. */
import { distinctBy } from "../../base/collections.js";
import { type AsPath, formatAsPath } from "../../bgp/as-path.js";
import { kinds } from "../../payloads/kinds/index.js";
import { formatPrefix } from "../../resources/prefix.js";
import { verifyAspa } from "../../verify/aspa.js";
import { verifyIntents } from "../../verify/intents.js";
import type { Mechanism } from "../../verify/verdicts.js";
import type { NetworkIndex, NetworkSpace } from "../network.js";
import type { RouteRule, Sighting } from "./sighting.js";

interface Breach {
  /** The AS whose word the path goes against. */
  asn: number;
  offender: number;
  reason: string;
  /** The type of the payload that says so. */
  type?: string;
}

/** Where a network's AS passes a route to one that is not among its upstreams. `ours` may take any. */
export function strayHops(
  asPath: AsPath,
  networks: NetworkIndex,
  ours: number | undefined,
): (Breach & { network: NetworkSpace })[] {
  return asPath.flatMap((asn, i) => {
    const offender = asPath[i - 1];
    if (typeof asn !== "number" || typeof offender !== "number" || offender === ours) return [];
    return networks
      .withAs(asn)
      .filter(({ asns, upstreams }) => upstreams && ![...asns, ...upstreams].includes(offender))
      .map((network) => {
        const reason = `AS${offender} is not among the upstreams of AS${asn}`;
        return { network, asn, offender, reason };
      });
  });
}

function againstIntents({ route, snapshot }: Sighting): Breach[] {
  return verifyIntents(route, snapshot.commitments)
    .hops.filter(({ state }) => state === "invalid")
    .map(({ asn, nexthop, failed }) => ({
      asn,
      offender: failed?.includes("nexthopASes") && nexthop !== route.receiver ? nexthop! : asn,
      reason: `the intents of AS${asn} do not allow it`,
      type: kinds.commitments.type,
    }));
}

function againstAspa({ route, snapshot }: Sighting): Breach[] {
  return verifyAspa(route, snapshot.aspas)
    .hops.filter(({ decisive, up }) => decisive && up === "not-provider")
    .map(({ from, to }) => ({
      asn: from,
      offender: to,
      reason: `the ASPA of AS${from} does not name AS${to} as a provider`,
      type: kinds.aspas.type,
    }));
}

function againstSignature({ failures }: Sighting, check: Mechanism): Breach[] {
  const { offender, reason = "" } = failures.find((it) => it.check === check) ?? {};
  return offender ? [{ asn: offender, offender, reason, type: kinds.routerKeys.type }] : [];
}

const breachesOf: Record<Mechanism, (sighting: Sighting, check: Mechanism) => Breach[]> = {
  origin: () => [],
  intents: againstIntents,
  aspa: againstAspa,
  fcbgp: againstSignature,
  bgpsec: againstSignature,
};

export const forgedPath: RouteRule = (sighting, networks) => {
  const { prefix, asPath, route, failures } = sighting;
  if (failures.length === 0 && networks.asesWithUpstreams.size === 0) return [];
  if (!asPath.some((it) => typeof it === "number" && networks.withAs(it).length > 0)) return [];
  // A collector's peer is the receiver too, but is none of ours.
  const ours = route.session.relayed ? undefined : route.receiver;
  const breaches = [
    ...failures
      .flatMap(({ check }) => breachesOf[check](sighting, check))
      .flatMap((breach) => networks.withAs(breach.asn).map((network) => ({ ...breach, network }))),
    ...strayHops(asPath, networks, ours),
  ];
  return distinctBy(breaches, ({ network }) => network.name).map(
    ({ network, asn, offender, reason, type }) => ({
      kind: "forged-path",
      severity: "critical",
      network: network.name,
      subject: String(offender),
      prefix: formatPrefix(prefix),
      asn: offender,
      summary:
        `The path ${formatAsPath(asPath)} for ${formatPrefix(prefix)} crosses the network "${network.name}", but ${reason}; ` +
        "if the path is real, bring that up to date, and otherwise filter it and call the offender's upstream.",
      causeQueries: type ? [{ asn, type }] : [],
    }),
  );
};
