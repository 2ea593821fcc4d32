/** How the cache is doing: its state, the reasons, and the size and cause of any loss. */
import { appendTo } from "../base/collections.js";
import { get, type Status, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import type { EventGroup } from "./history.js";
import { badge, card, notice, quiet } from "./parts.js";
import { count, countLink, daysAgo, exactly, link, sourceLink, when } from "./words.js";

const CAUSES_SHOWN = 3;

/** Why the cache is not healthy. That it has no table yet is said in other words. */
function troubles({ health }: Status): string[] {
  return health.reasons.filter(({ code }) => code !== "no-table").map(({ message }) => message);
}

const isStarting = ({ health }: Status): boolean => health.reasons[0]?.code === "no-table";

export function healthBadge(status: Status): HTMLElement {
  const hasFault = troubles(status).length > 0;
  if (!status.table)
    return badge(hasFault ? "bad" : "warn", isStarting(status) ? "no table yet" : "down");
  return hasFault ? badge("warn", "serving, but degraded") : badge("good", "serving");
}

export const toOverview = (): HTMLElement => link({}, "The overview");

/** For the top of every other view. */
export function healthWarning(status: Status): Content {
  const [trouble] = troubles(status);
  const text = [
    "This answer may be out of date or incomplete. ",
    trouble,
    " · ",
    toOverview(),
    " has more.",
  ];
  return trouble && notice("warn", text);
}

export function frozenTimeNotice({ timeFrozen, now }: Status): Content {
  return (
    timeFrozen &&
    notice("neutral", `The clock is frozen: --time has everything judged as at ${exactly(now)}.`)
  );
}

/** A trust anchor's largest withdrawals of the last day, by cause and place. */
async function causesOfLoss(ta: string, now: number): Promise<Content> {
  const query = { since: daysAgo(1, now), ta, type: "vrp", change: "withdrawn" };
  const summary = await unless(503, get("history/summary", { ...query, limit: 10_000 }));
  if (!summary) return quiet("The cause is not known, since there is no history.");
  const alike = new Map<string, EventGroup[]>();
  for (const group of summary.groups) appendTo(alike, `${group.cause} ${group.uri}`, group);
  const totals = Array.from(alike.values(), (groups) => ({
    ...groups[0]!,
    count: groups.reduce((sum, it) => sum + it.count, 0),
  }));
  const largest = totals.sort((a, b) => b.count - a.count).slice(0, CAUSES_SHOWN);
  const items = largest.map(({ count, cause, uri, detail, time }) =>
    element(
      "li",
      "",
      countLink({ view: "changes", ...query, cause, uri: uri ?? undefined }, count, "VRP"),
      [" withdrawn ", when(time, now), `: ${cause}`, uri !== null && [" at ", sourceLink(uri)]],
      element("small", "", " ", detail),
    ),
  );
  return items.length > 0
    ? element("ul", "causes", items)
    : quiet("The history shows no withdrawal behind it.");
}

async function loss(
  { trustAnchor, vrps, highest }: Status["vrpCounts"][number],
  now: number,
): Promise<Content> {
  const changes = { view: "changes", ta: trustAnchor, change: "withdrawn" };
  const size = countLink(changes, highest - vrps, "VRP");
  const text = [
    element("strong", "", trustAnchor),
    " has ",
    size,
    ` fewer than the ${count(highest)} that it had within the last day.`,
  ];
  return element("div", "", element("p", "", text), await causesOfLoss(trustAnchor, now));
}

export async function healthCard(status: Status): Promise<HTMLElement> {
  const { table, now, vrpCounts, history } = status;
  const losses = vrpCounts
    .filter(({ vrps, highest }) => vrps < highest)
    .sort((a, b) => b.highest - b.vrps - (a.highest - a.vrps))
    .slice(0, 10);
  const wait = isStarting(status) && " The first takes some minutes for the global RPKI.";
  const summary = table
    ? [`Routers get serial ${table.serial}, validated `, when(table.builtAt, now), "."]
    : ["Routers get no data until a refresh succeeds.", wait];
  return card(
    "Health",
    element("p", "", healthBadge(status), " ", summary),
    troubles(status).map((fault) => notice("bad", fault)),
    history.error && notice("warn", `The history is not being recorded: ${history.error}`),
    await Promise.all(losses.map((it) => loss(it, now))),
  );
}
