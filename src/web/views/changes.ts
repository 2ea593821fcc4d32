import { causes, changes } from "../../store/history/query.js";
import type { Answers, Status } from "../api.js";
import type { Content } from "../dom.js";
import { filtersIn, optionsFrom } from "../forms.js";
import { eventList, groupTable, payloadNouns } from "../history.js";
import { FULL_PAGE, paged } from "../lists.js";
import { card, notice, quiet, titled, type View } from "../parts.js";
import { count, exactly } from "../words.js";

/** With one of these, single events are listed. Otherwise those of one serial and cause are counted. */
const narrowFilters = ["asn", "prefix", "serial", "uri"];

function gapNotices({ gaps }: Pick<Answers["history"], "gaps">): Content {
  return gaps.map(({ since, until, reason }) => {
    const from = since === null ? "" : ` from ${exactly(since)}`;
    return notice("warn", `Changes are missing${from} until ${exactly(until)}, since ${reason}.`);
  });
}

export async function changesView(status: Status, parameters: URLSearchParams): Promise<View> {
  const { now, history, vrpCounts } = status;
  if (history.days === 0)
    return titled("Changes", "The history is off, since --history-days is 0.");
  const types = Object.entries(payloadNouns).map(([type, [, plural]]) => [type, plural]);
  const { query, form } = await filtersIn(parameters, "history", {
    asn: ["AS", "any"],
    prefix: ["Prefix", "any"],
    type: ["Payloads", { "": "any", ...Object.fromEntries(types) }],
    change: ["Change", optionsFrom(changes)],
    cause: ["Cause", optionsFrom(causes)],
    ta: ["Trust anchor", optionsFrom(vrpCounts.map((it) => it.trustAnchor))],
    since: ["Since, in UTC", "YYYY-MM-DDThh:mmZ"],
    serial: ["Serial", "any"],
    uri: ["Start of the URI", "rsync://"],
  });
  const view = (
    extent: Pick<Answers["history"], "gaps" | "completeSince">,
    ...list: Content[]
  ): View => {
    const since = extent.completeSince;
    const whole =
      since === null ? "Nothing is on record yet." : `On record since ${exactly(since)}.`;
    return titled(
      "Changes",
      `What routers were given or lost, and why. ${whole}`,
      gapNotices(extent),
      card("Changes", form, list),
    );
  };
  const none = quiet("No change matches.");
  if (narrowFilters.some((name) => name in query)) {
    const events = await paged(
      "history",
      { ...query, match: "overlapping" },
      (page) => page.events,
    );
    const list = eventList(events, now, FULL_PAGE);
    return view(
      events.firstPage,
      list ? [quiet(count(events.firstPage.total, "change")), list] : none,
    );
  }
  const groups = await paged("history/summary", query, (page) => page.groups);
  return view(groups.firstPage, groupTable(groups, query, now, FULL_PAGE) ?? none);
}
