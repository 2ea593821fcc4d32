/** A route that a network originates fails a check. */
import { formatPrefix } from "../../resources/prefix.js";
import type { Condition } from "../incident.js";
import type { RouteRule } from "./sighting.js";

export const routeInvalid: RouteRule = ({ prefix, origin, failures, claims }, networks) => {
  const [failure] = failures;
  if (!failure) return [];
  const { check, offender, reason } = failure;
  const withoutAses = claims.map(({ network }) => network).filter((it) => it.asns.length === 0);
  const announced = formatPrefix(prefix);
  const what = `The route for ${announced} from ${origin ? `AS${origin}` : "an AS_SET"} fails the ${check} check (${reason})`;

  // A fault on the path spoils every prefix that goes that way, and is one incident.
  const fault: Pick<Condition, "severity" | "subject" | "asn" | "summary" | "causeQueries"> =
    check === "origin"
      ? {
          severity: "critical",
          subject: `${announced} ${origin}`,
          asn: origin ?? null,
          summary: `${what}, so validating routers drop it; mend the ROA, or withdraw the route.`,
          causeQueries: [{ prefix: announced }],
        }
      : {
          severity: "warning",
          subject: `${check} ${offender}`,
          asn: offender,
          summary: `${what}; ask ${offender === null ? "the ASes on its path" : `AS${offender}`} whether that path is meant.`,
          causeQueries: offender === null ? [] : [{ asn: offender, change: "changed" }],
        };
  return Array.from(new Set([...networks.withAs(origin), ...withoutAses]), ({ name }) => ({
    kind: "route-invalid",
    network: name,
    prefix: announced,
    ...fault,
  }));
};
