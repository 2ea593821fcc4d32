/** A route for a network's space has another origin, and no VRP allows it. */
import { covers, formatPrefix, type Prefix, parsePrefix } from "../../resources/prefix.js";
import type { NetworkSpace } from "../network.js";
import type { RouteRule } from "./sighting.js";

function mayOriginate(network: NetworkSpace, asn: number, prefix: Prefix): boolean {
  if (network.asns.includes(asn)) return true;
  // Of a network that names no AS, any AS with a VRP is its own, and only the length can be wrong.
  const length = network.asns.length === 0 ? 0 : prefix.length;
  return network.delegated.some(
    (vrp) => vrp.asn === asn && vrp.maxLength >= length && covers(parsePrefix(vrp.prefix), prefix),
  );
}

export const foreignOrigin: RouteRule = (sighting) => {
  const { prefix, asPath, origin, claims, failures } = sighting;
  // The AS in front of an AS_SET has made the aggregate.
  const asn = origin === null ? asPath.findLast((it) => typeof it === "number") : origin;
  if (claims.length === 0 || asn === undefined || sighting.hasValidOrigin) return [];

  // A customer's prefix within ours is the customer's.
  const nearest = claims.filter((it) => it.prefix.length === claims[0]!.prefix.length);
  if (nearest.some(({ network }) => mayOriginate(network, asn, prefix))) return [];
  const isInvalid = failures.some(({ check }) => check === "origin");
  const owners = new Set(nearest.map(({ network }) => network));

  const [announced, space] = [formatPrefix(prefix), formatPrefix(claims[0]!.prefix)];
  const what = announced === space ? `${announced}, which is` : `${announced}, within ${space},`;
  return [...owners]
    .filter((network) => network.asns.length > 0 || isInvalid)
    .map(({ name }) => ({
      kind: "foreign-origin",
      severity: "critical",
      network: name,
      subject: `${announced} ${asn}`,
      prefix: announced,
      asn,
      summary:
        `AS${asn} announces ${what} space of the network "${name}", and no ROA allows it; ` +
        "if it has no permission, filter the route and call its upstream.",
      causeQueries: [{ prefix: announced, asn }],
    }));
};
