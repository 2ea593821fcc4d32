/** Each trust anchor's payloads over time. */
import type { KindName } from "../payloads/kinds/index.js";
import { type Answers, get, type Status, unless } from "./api.js";
import { chosen } from "./choices.js";
import { countChart, type Series } from "./count-chart.js";
import { type Content, element } from "./dom.js";
import { selectChoice } from "./forms.js";
import { card } from "./parts.js";
import { count, daysAgo } from "./words.js";

type Counted = Answers["history/counts"]["trustAnchors"][number];

export const payloadLabels: Record<KindName, string> = {
  vrps: "VRPs",
  routerKeys: "Router keys",
  aspas: "ASPAs",
  commitments: "ASes with intents",
};

const periods = { 1: "The last day", 7: "The last week", 30: "The last 30 days" };

function seriesOf({ name, counts }: Counted, kind: KindName, { now, vrpCounts }: Status): Series {
  const series = {
    name,
    times: counts.map((it) => it.time),
    counts: counts.map((it) => it.payloads[kind] ?? 0),
  };
  // The last count holds until now, unless the trust anchor is no longer in use. A line needs two ends.
  if (vrpCounts.some((it) => it.trustAnchor === name)) {
    series.times.push(Math.max(now, series.times.at(-1)! + 1));
    series.counts.push(series.counts.at(-1)!);
  }
  return series;
}

/** Nothing without a history. */
export async function payloadChart(status: Status): Promise<Content> {
  const kind = (chosen("kind") ?? "vrps") as KindName;
  const since = daysAgo(Number(chosen("days") ?? 1), status.now);
  const answer = await unless(503, get("history/counts", { since }));
  if (!answer?.trustAnchors.length) return undefined;
  const series = answer.trustAnchors.map((it) => seriesOf(it, kind, status));
  const ends = series.map(
    ({ name, counts }) => `${name} from ${count(counts[0]!)} to ${count(counts.at(-1)!)}`,
  );
  const controls = [
    // Another cache's table names the trust anchor only of its VRPs.
    status.source !== "upstream" && selectChoice("Payloads", "kind", payloadLabels),
    selectChoice("Period", "days", periods),
  ];
  return card(
    "Payloads by trust anchor",
    element("div", "controls", controls),
    countChart(series, `${payloadLabels[kind]}: ${ends.join("; ")}`),
  );
}
