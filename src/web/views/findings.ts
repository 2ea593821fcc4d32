import type { Status } from "../api.js";
import type { Content } from "../dom.js";
import { findingList, loadFindings, severityBadge } from "../findings.js";
import { filtersIn, optionsFrom } from "../forms.js";
import { table } from "../lists.js";
import { card, quiet, titled, type View } from "../parts.js";
import { count, countLink, REPLICA_HAS_NO_OBJECTS, searchLink } from "../words.js";

export function findingCounts({ findings, lastRefresh, source }: Status): Content {
  if (!lastRefresh) return quiet("The first refresh is under way.");
  const items = findings.toSorted(
    (a, b) => a.severity.localeCompare(b.severity) || b.count - a.count,
  );
  const counts = table(
    { name: "codes", items },
    {
      Code: (it) => searchLink(it.code),
      Severity: (it) => severityBadge(it.severity),
      Count: (it) => countLink({ view: "findings", code: it.code }, it.count),
    },
  );
  if (counts) return counts;
  if (source === "upstream") return quiet(REPLICA_HAS_NO_OBJECTS);
  return quiet(
    lastRefresh.error
      ? "None is known, since the last refresh failed."
      : "Validation found nothing wrong.",
  );
}

export async function findingsView(status: Status, parameters: URLSearchParams): Promise<View> {
  const { query, form } = await filtersIn(parameters, "findings", {
    code: ["Code", optionsFrom(status.findings.map((it) => it.code))],
    severity: ["Severity", optionsFrom(["error", "warning"])],
    asn: ["AS", "any"],
    prefix: ["Prefix", "any"],
    uri: ["Start of the URI", "rsync://"],
  });
  const listing = await loadFindings(query);
  const findings = findingList(listing);
  const found = `${listing.cut ? "More than " : ""}${count(listing.items.length)} found`;
  return titled(
    "Findings",
    "An error rejects what it is found in. A warning does not.",
    Object.keys(query).length === 0 && card("By code", findingCounts(status)),
    card("Findings", form, findings ? [quiet(found), findings] : quiet("No finding matches.")),
  );
}
