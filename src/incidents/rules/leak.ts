/** A customer or a peer sends a route that it may send only to its own customers. */
import { formatAsPath } from "../../bgp/as-path.js";
import { includesAsn } from "../../resources/asn.js";
import { formatPrefix } from "../../resources/prefix.js";
import type { Condition } from "../incident.js";
import type { NetworkIndex } from "../network.js";
import type { RouteRule, Sender, Sighting } from "./sighting.js";

/** RFC 9234 §5, the first two rules of ingress. */
function forbiddenByOtc({ otc }: Sighting, { asn, role }: Sender): string | undefined {
  if (otc === undefined || (role === "peer" && otc === asn)) return undefined;
  return `which AS${otc} has marked as only for customers`;
}

/** One of our providers or peers on the path, unless its ASPA says that it sent the route up. */
function crossing(
  { route: { ases }, snapshot }: Sighting,
  sender: Sender,
  roles: readonly string[],
): string | undefined {
  for (const [i, asn] of ases.entries()) {
    const role = sender.providersAndPeers.get(asn);
    if (!role || !roles.includes(role) || asn === sender.asn) continue;
    const providers = snapshot.aspas.get(asn)?.providers ?? [];
    if (!includesAsn(providers, ases[i - 1] ?? sender.asn))
      return `which has crossed our ${role} AS${asn}`;
  }
  return undefined;
}

function leaksOf(
  { prefix, asPath }: Sighting,
  { asn, role, localAs }: Sender,
  networks: NetworkIndex,
  { why, advice, severity }: { why: string; advice: string } & Pick<Condition, "severity">,
): Condition[] {
  const ours = networks.withAs(localAs).map(({ name }) => name);
  return (ours.length > 0 ? ours : [null]).map((network) => ({
    kind: "leak",
    severity,
    network,
    subject: `${asn} ${severity}`,
    prefix: formatPrefix(prefix),
    asn,
    summary: `Our ${role} AS${asn} sends ${formatPrefix(prefix)} with the path ${formatAsPath(asPath)}, ${why}; ${advice}.`,
  }));
}

export const leak: RouteRule = (sighting, networks) => {
  const { sender } = sighting;
  if (!sender) return [];
  const roles = sender.role === "peer" ? ["provider"] : ["provider", "peer"];
  const why = forbiddenByOtc(sighting, sender) ?? crossing(sighting, sender, roles);
  if (!why) return [];
  const advice = "filter that session, and tell them of the leak";
  return leaksOf(sighting, sender, networks, { why, advice, severity: "critical" });
};

/** At an exchange, one peer is often the customer of another. So this is only a hint of a leak. */
export const peerThroughPeer: RouteRule = (sighting, networks) => {
  const { sender } = sighting;
  const why = sender?.role === "peer" && crossing(sighting, sender, ["peer"]);
  if (!sender || !why) return [];
  const advice = "that is a leak unless the one is the other's customer";
  return leaksOf(sighting, sender, networks, { why, advice, severity: "info" });
};
