import type { KindName } from "../../payloads/kinds/index.js";
import { get, type Query, type Status, unless } from "../api.js";
import { type Content, element } from "../dom.js";
import { searchHelp } from "../examples.js";
import { healthCard } from "../health.js";
import { groupTable } from "../history.js";
import { table } from "../lists.js";
import { routeCount, whyIncomplete } from "../live-routes.js";
import { badge, card, facts, quiet, titled, type View } from "../parts.js";
import { payloadChart, payloadLabels } from "../payload-chart.js";
import { code, count, countLink, exactly, joined, link, when } from "../words.js";
import { expiryTable } from "./expiring.js";
import { findingCounts } from "./findings.js";

const ROWS = 5;

const payloadViews: Record<KindName, string> = {
  vrps: "vrps",
  routerKeys: "keys",
  aspas: "aspas",
  commitments: "intents",
};

function tile(label: string, figure: Content, isBad = false): HTMLElement {
  return element(
    "div",
    "card",
    element("dt", "", label),
    element("dd", isBad ? "bad" : "", figure),
  );
}

async function tiles(status: Status): Promise<HTMLElement> {
  const [{ repositories }, { routers }, live] = await Promise.all([
    get("repositories"),
    get("routers"),
    status.liveRoutes ? unless(503, get("bgp/peers")) : undefined,
  ]);
  const payloads = status.table?.payloads;
  const kinds = Object.keys(payloadViews) as KindName[];
  const failingRoutes = live?.peers.reduce((sum, peer) => sum + peer.failing, 0) ?? 0;
  const open = { view: "incidents", state: "open" };
  const incidents = status.incidents.open.reduce((sum, { count }) => sum + count, 0);
  const failing = repositories.filter(({ state }) => state === "failing").length;
  return element(
    "dl",
    "tiles",
    payloads &&
      kinds.map((it) =>
        tile(payloadLabels[it], countLink({ view: payloadViews[it] }, payloads[it])),
      ),
    tile("Routers on RTR", countLink({ view: "routers" }, routers.length)),
    tile(
      "Open incidents",
      status.incidents.error ? link(open, "not known") : countLink(open, incidents),
      incidents > 0,
    ),
    status.source === "repositories" &&
      tile("Failing repositories", countLink({ view: "repositories" }, failing), failing > 0),
    status.liveRoutes &&
      tile(
        "Failing routes",
        routeCount({ failing: "true" }, failingRoutes, !whyIncomplete(live)),
        failingRoutes > 0,
      ),
  );
}

function trustAnchorTable({ trustAnchors, vrpCounts, now }: Status): Content {
  const vrps = new Map(vrpCounts.map((it) => [it.trustAnchor, it.vrps]));
  const findings = (code: string): Query => ({ view: "findings", code });
  return table(
    { name: "trust anchors", items: trustAnchors },
    {
      Name: (it) => element("strong", "", link({ q: it.uri }, it.name)),
      State: (it) =>
        it.ok
          ? badge("good", "ok")
          : [badge("bad", "gives nothing"), element("small", "", it.error)],
      VRPs: ({ name }) => countLink({ view: "vrps", ta: name }, vrps.get(name) ?? 0),
      "Publication points": ({ points: { current, lastGood, failed } }) => [
        `${count(current)} current`,
        lastGood > 0 && [", ", link(findings("point.last-good"), `${count(lastGood)} held over`)],
        failed > 0 && [", ", link(findings("point.unusable"), `${count(failed)} failed`)],
      ],
      "Rejected objects": ({ objects }) => {
        const rejected = Object.values(objects).reduce((sum, { invalid }) => sum + invalid, 0);
        return [
          count(rejected),
          rejected > 0 && [" · ", link({ view: "findings", severity: "error" }, "findings")],
        ];
      },
      Expires: (it) => (it.expires === null ? "–" : when(it.expires, now)),
    },
  );
}

async function cacheFacts(status: Status): Promise<HTMLElement> {
  const { source, upstream, lastRefresh, nextRefresh, slurm, history } = status;
  const effects = slurm.files.length > 0 && (await unless(503, get("exceptions", { limit: 1 })));
  const sources = {
    repositories: "The repositories",
    mirror: "A local mirror",
    upstream: ["Another cache: ", code(upstream ?? "")],
  };
  const exceptions = [
    joined(slurm.files.map(code)),
    effects && [": ", countLink({ view: "exceptions" }, effects.total, "change"), " to the table"],
  ];
  return facts([
    ["Source", sources[source]],
    ["Clock", status.timeFrozen && `Frozen at ${exactly(status.now)}`],
    [
      "Last refresh",
      lastRefresh
        ? [when(lastRefresh.finishedAt), `, in ${lastRefresh.seconds.toFixed(1)} s`]
        : "None has ended yet",
    ],
    [
      "Next refresh",
      nextRefresh === null || nextRefresh <= Date.now() / 1000 + 1 ? "Now" : when(nextRefresh),
    ],
    ["Local exceptions", slurm.files.length > 0 ? exceptions : "None"],
    ["History", history.days > 0 ? `Kept for ${history.days} days` : "Off"],
    ["Version", [`Pathlet ${status.version}, started `, when(status.startedAt)]],
  ]);
}

export async function overview(status: Status): Promise<View> {
  const validates = status.source !== "upstream";
  const [health, counts, chart, changes, expiring, cache, help] = await Promise.all([
    healthCard(status),
    tiles(status),
    payloadChart(status),
    unless(503, get("history/summary", { limit: ROWS })),
    validates && unless(503, get("expiring", { limit: ROWS })),
    cacheFacts(status),
    searchHelp(status),
  ]);
  const latest =
    changes && groupTable({ name: "changes", items: changes.groups }, {}, status.now, ROWS);
  const soonest = expiring && expiryTable(expiring.points, status.now);
  const anchors = validates && (trustAnchorTable(status) ?? quiet("None has been validated yet."));
  return titled(
    "Overview",
    undefined,
    health,
    counts,
    chart,
    anchors && card("Trust anchors", anchors),
    latest && card("Latest changes", latest, quiet(link({ view: "changes" }, "All changes"))),
    validates && card("Findings", findingCounts(status)),
    soonest && card("Expiring soonest", soonest, quiet(link({ view: "expiring" }, "More"))),
    element("div", "columns", card("This cache", cache), help),
  );
}
