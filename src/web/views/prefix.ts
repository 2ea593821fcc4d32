import type { Status } from "../api.js";
import { findingList, loadFindings } from "../findings.js";
import { historySection } from "../history.js";
import { ownAs } from "../kept.js";
import { table } from "../lists.js";
import { routesSection } from "../live-routes.js";
import { cards, titled, type View } from "../parts.js";
import { routeForm } from "../route-form.js";
import { coveringTable, lengthOf, loadVrps, vrpColumns } from "../vrps.js";

export async function prefixView(prefix: string, status: Status): Promise<View> {
  const overlapping = { prefix, match: "overlapping" };
  const [covering, within, findings, routes, history] = await Promise.all([
    coveringTable(prefix, status),
    loadVrps({ prefix, match: "within" }),
    loadFindings({ prefix }),
    routesSection([overlapping], status, "No live route overlaps it."),
    historySection(overlapping, status),
  ]);
  const items = within.items.filter((it) => lengthOf(it.prefix) !== lengthOf(prefix));
  const total = (within.total ?? 0) - (within.items.length - items.length);
  return titled(
    prefix,
    undefined,
    cards(
      ["Findings on ROAs that overlap it", findingList(findings)],
      ["VRPs that cover it", covering],
      ["More specific VRPs", table({ ...within, items, total }, vrpColumns(status.now))],
      routes,
      history,
      ["Verify a route to it", routeForm({ prefix, local: ownAs() })],
    ),
  );
}
