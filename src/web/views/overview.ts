import type { KindName } from "../payloads/kinds/index.js";
import { type Answers, get, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { badge, card, facts, heading, notice, table, type View } from "./parts.js";
import { code, count, link, searchLink, shortLink, when } from "./words.js";

type Status = Answers["status"];
type Repository = Answers["repositories"]["repositories"][number];

export function searchHelp(): HTMLElement {
  const route = "192.0.2.0/24 64500 64496";
  return card(
    "What to search for",
    facts([
      ["An AS", searchLink("AS64496")],
      ["A prefix", searchLink("192.0.2.0/24")],
      ["A route", [searchLink(route), element("small", "", " (neighbour first)")]],
      ["An object", code("rsync://…")],
    ]),
  );
}

export function repositoryTable(repositories: readonly Repository[]): Content {
  const order = ["failing", "fetching", "ok"];
  const tones = { failing: "bad", fetching: "neutral", ok: "good" } as const;
  const items = repositories.toSorted((a, b) => order.indexOf(a.state) - order.indexOf(b.state));
  const columns = {
    Repository: (it: Repository) => [code(it.uri), it.error && element("small", "", it.error)],
    State: (it: Repository) => badge(tones[it.state], it.state),
    Protocol: (it: Repository) =>
      element("span", "word", it.protocol === "rrdp" ? "RRDP" : "rsync"),
    "Last success": (it: Repository) => when(it.lastSuccess),
  };
  return table({ items }, columns, "None has been fetched yet.");
}

/** Why the cache is not healthy. That it has no table yet is said in other words. */
export function troubles({ health }: Status): Content[] {
  return health.reasons.filter(({ code }) => code !== "no-table").map(({ message }) => message);
}

const payloadLabels: Record<KindName, string> = {
  vrps: "VRPs",
  routerKeys: "Router keys",
  aspas: "ASPAs",
  commitments: "ASes with intents",
};

function tiles({ payloads }: NonNullable<Status["table"]>): HTMLElement {
  const tile = (name: KindName): Content =>
    element(
      "div",
      "card",
      element("dt", "", payloadLabels[name]),
      element("dd", "", count(payloads[name])),
    );
  return element("dl", "tiles", (Object.keys(payloadLabels) as KindName[]).map(tile));
}

function trustAnchorTable({ trustAnchors, now }: Status): Content {
  return table(
    { items: trustAnchors },
    {
      Name: (it) => element("strong", "", link({ q: it.uri }, it.name)),
      State: (it) => (it.ok ? badge("good", "ok") : badge("bad", "gives nothing")),
      VRPs: (it) => count(it.payloads.vrps),
      "Publication points": ({ points: { current, lastGood, failed } }) => [
        `${count(current)} current`,
        lastGood > 0 && `, ${count(lastGood)} held over`,
        failed > 0 && `, ${count(failed)} failed`,
      ],
      "Rejected objects": (it) =>
        count(Object.values(it.objects).reduce((sum, { invalid }) => sum + invalid, 0)),
      Expires: (it) => (it.expires === null ? "–" : when(it.expires, now)),
    },
    "None has been validated yet.",
  );
}

function routerTable(routers: Answers["routers"]["routers"], status: Status): Content {
  return table(
    { items: routers },
    {
      Router: (it) => code(it.address),
      Session: (it) => [
        it.transport.toUpperCase(),
        it.version !== null && `, version ${it.version}`,
        it.fc && ", with intents",
      ],
      State: ({ serial }) => {
        if (serial === null) return badge("neutral", "has no table");
        return serial === status.table?.serial
          ? badge("good", "current")
          : badge("warn", `at serial ${serial}`);
      },
      "Last query": (it) => when(it.lastQueryAt),
    },
    "No router is connected.",
  );
}

function findingCounts({ findings, lastRefresh }: Status): Content {
  const items = findings.toSorted(
    (a, b) => a.severity.localeCompare(b.severity) || b.count - a.count,
  );
  return table(
    { items },
    {
      Code: (it) => searchLink(it.code),
      Severity: (it) => badge(it.severity === "error" ? "bad" : "warn", it.severity),
      Count: (it) => count(it.count),
    },
    !lastRefresh
      ? "The first refresh is under way."
      : lastRefresh.error
        ? "None is known, since the last refresh failed."
        : "Validation found nothing wrong.",
  );
}

function expiryTable(items: Answers["expiring"]["points"], now: number): Content {
  return table(
    { items },
    {
      "Publication point": (it) => [
        shortLink(it.uri),
        it.lastGood && [" ", badge("warn", "held over")],
      ],
      Expires: (it) => when(it.expires, now),
      Payloads: (it) => count(it.payloads),
    },
    "Nothing is in force.",
  );
}

export async function overview(status: Status): Promise<View> {
  const [{ repositories }, { routers }, expiring] = await Promise.all([
    get("repositories"),
    get("routers"),
    unless(503, get("expiring", { limit: 50 })),
  ]);
  const { table: served, now, source } = status;
  const faults = troubles(status);
  const starting = status.health.reasons[0]?.code === "no-table";
  const state = !served
    ? badge(faults.length > 0 ? "bad" : "warn", starting ? "no table yet" : "down")
    : faults.length > 0
      ? badge("warn", "serving, but degraded")
      : badge("good", "serving");
  const origin = {
    repositories: "",
    mirror: " from a local mirror",
    upstream: " by another cache",
  }[source];
  const summary = served
    ? [`Serial ${served.serial}, validated `, when(served.builtAt, now), origin]
    : `Routers get no data until a refresh succeeds.${starting ? " The first takes some minutes for the global RPKI." : ""}`;
  const validates = source !== "upstream";
  const content = [
    heading("Overview", state, [
      summary,
      " · ",
      element("span", "word", `Pathlet ${status.version}`),
    ]),
    faults.map((fault) => notice("bad", fault)),
    served && tiles(served),
    validates && card("Trust anchors", trustAnchorTable(status)),
    element("div", "columns", validates && card("Findings", findingCounts(status)), searchHelp()),
    card("Routers", routerTable(routers, status)),
    source === "repositories" && card("Repositories", repositoryTable(repositories)),
    validates && expiring && card("Expiring soonest", expiryTable(expiring.points, now)),
  ];
  return { title: "Overview", content, again: !served };
}
