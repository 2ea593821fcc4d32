/** A route with a network's origin is longer than its listed prefix allows. */
import { formatPrefix } from "../../resources/prefix.js";
import type { RouteRule } from "./sighting.js";

export const moreSpecific: RouteRule = ({ prefix, origin, claims }, networks) =>
  networks.withAs(origin).flatMap((network) => {
    const own = claims.filter((claim) => claim.network === network);
    const listed = own.find((claim) => claim.listed);
    if (!listed || own.some(({ maxLength }) => prefix.length <= maxLength)) return [];
    const announced = formatPrefix(prefix);
    return {
      kind: "more-specific",
      severity: "critical",
      network: network.name,
      subject: announced,
      prefix: announced,
      asn: origin!,
      summary:
        `${announced} is announced with the origin AS${origin}, though the network "${network.name}" lists ` +
        `${formatPrefix(listed.prefix)} only up to /${listed.maxLength}; if you do not announce it, somebody has forged your origin.`,
    };
  });
