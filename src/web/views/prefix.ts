import type { Answers } from "./api.js";
import { findingList, loadFindings } from "./findings.js";
import { historyCard } from "./history.js";
import { card, heading, type View } from "./parts.js";
import { routeForm } from "./route-form.js";
import { coveringTable, loadVrps, vrpTable } from "./vrps.js";

export async function prefixView(prefix: string, status: Answers["status"]): Promise<View> {
  const [covering, within, findings, history] = await Promise.all([
    coveringTable(prefix, status),
    loadVrps({ prefix, match: "within" }),
    loadFindings({ prefix }),
    historyCard({ prefix, match: "overlapping" }, status.now),
  ]);
  const length = (text: string): string | undefined => text.split("/")[1];
  const inside = {
    ...within,
    items: within.items.filter((it) => length(it.prefix) !== length(prefix)),
  };
  const content = [
    heading(prefix),
    findings.items.length > 0 &&
      card("Findings on ROAs that overlap it", findingList(findings, "")),
    card("VRPs that cover it", covering),
    inside.items.length > 0 && card("More specific VRPs", vrpTable(inside, status.now, "")),
    history,
    card("Verify a route to it", routeForm({ prefix })),
  ];
  return { title: prefix, content };
}
