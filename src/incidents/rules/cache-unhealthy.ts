/** The cache's health is not `ok`. */
import type { Health } from "../../cache/health.js";
import type { Condition } from "../incident.js";

export function cacheUnhealthy({ state, reasons }: Health): Condition[] {
  if (state === "ok") return [];
  const why = reasons[0]?.message.replace(/\.$/, "") ?? "no reason is known";
  const advice =
    state === "down"
      ? "routers get no table from it, so see that they have another cache"
      : "routers may have too few payloads, so compare it with your other cache";
  return [
    {
      kind: "cache-unhealthy",
      severity: state === "down" ? "critical" : "warning",
      network: null,
      subject: state,
      prefix: null,
      asn: null,
      summary: `The cache is ${state} (${why}); ${advice}.`,
      evidence: { details: reasons.map(({ message }) => message) },
    },
  ];
}
