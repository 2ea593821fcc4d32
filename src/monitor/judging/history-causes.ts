/** The monitor knows which payload changed a route's state. The history knows why that payload changed. */
import type { History } from "../../history/history.js";
import type { PayloadCause, RouteChanges } from "../reports.js";

/** For one AS and prefix. There is more than one if its VRPs or keys changed together. */
const EVENTS_SEARCHED = 20;

type Identity = Pick<PayloadCause, "type" | "payload">;

function keyOf({ type, payload: { asn, prefix, maxLength, ski } }: Identity): string {
  return [type, asn, prefix, maxLength, ski].join(" ");
}

export async function addHistory(changes: RouteChanges, history: History): Promise<RouteChanges> {
  const causes = changes.routes.flatMap((route) => route.causes);
  if (causes.length === 0) return changes;
  const distinct = new Map(causes.map((cause) => [keyOf(cause), cause]));
  const events = await history.gather(
    Array.from(distinct.values(), ({ type, change, payload: { asn, prefix } }) => ({
      type,
      change,
      asn,
      prefix,
      match: "exact",
      limit: EVENTS_SEARCHED,
    })),
  );
  // Prefer this serial's event, or else the newest: after a time without a table, a delta spans several serials.
  const ranked = events.toSorted(
    (a, b) => Number(b.serial === changes.serial) - Number(a.serial === changes.serial),
  );
  const byPayload = new Map(ranked.reverse().map((event) => [keyOf(event), event]));
  for (const it of causes) {
    const { cause = null, uri = null, detail = null } = byPayload.get(keyOf(it)) ?? {};
    Object.assign(it, { cause, uri, detail });
  }
  return changes;
}
