/** A router or a feed that was there is gone. */
import { printable } from "../../base/text.js";
import { formatTime } from "../../base/time.js";
import type { FeedReport } from "../../monitor/reports.js";
import type { Condition } from "../incident.js";

/** A feed that has been up, in this run or an earlier one. */
export interface KnownFeed extends Pick<FeedReport, "router" | "name" | "source"> {
  /** Undefined while it is up. */
  gone?: { since: number; reason: string } | undefined;
}

const advice: Record<FeedReport["source"], string> = {
  bmp: "look at the router and its BMP session",
  file: "look at the file",
  "ris-live": "look at the way to that service",
};

/** `before` is the latest time at which a feed may have gone, so that one that comes straight back is no incident. */
export function feedLost(feeds: ReadonlyMap<string, KnownFeed>, before: number): Condition[] {
  return [...feeds].flatMap(([id, { router, name, source, gone }]) => {
    if (!gone || gone.since > before) return [];
    const who = printable(name === null ? router : `${name} (${router})`);
    return {
      kind: "feed-lost",
      severity: "warning",
      network: null,
      subject: id,
      prefix: null,
      asn: null,
      summary: `No routes have come from ${who} since ${formatTime(gone.since)}, so a hijack there would go unseen; ${advice[source]}.`,
      evidence: { details: [gone.reason] },
    };
  });
}
