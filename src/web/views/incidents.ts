/** What is or was wrong for the operator's networks: the list, and one incident. */
import { incidentKinds } from "../../incidents/incident.js";
import { describeAcceptance } from "../../incidents/words.js";
import { type Answers, get, type Query, type Status } from "../api.js";
import { type Content, element } from "../dom.js";
import { filtersIn, optionsFrom } from "../forms.js";
import { eventList } from "../history.js";
import { FULL_PAGE, paged, table } from "../lists.js";
import { missingRoutesNotice, routeColumns } from "../live-routes.js";
import {
  badge,
  card,
  facts,
  heading,
  notice,
  quiet,
  type Tone,
  titled,
  type View,
} from "../parts.js";
import { asLink, count, link, searchLink, when } from "../words.js";

type Incident = Answers["incidents"]["incidents"][number];
type Channel = Status["incidents"]["channels"][number];

const tones: Record<Incident["severity"], Tone> = {
  critical: "bad",
  warning: "warn",
  info: "neutral",
};

function stateBadge({ state, severity }: Incident): Content {
  return state === "open" ? badge(tones[severity], severity) : badge("good", "resolved");
}

/** Undefined if there is none. */
export async function incidentTable(query: Query, first?: number): Promise<Content> {
  const columns = {
    State: stateBadge,
    Incident: (it: Incident) => [
      link({ view: "incidents", id: it.id }, it.kind),
      element("small", "", it.summary),
    ],
    Network: (it: Incident) => it.network ?? "–",
    Opened: (it: Incident) => when(it.opened),
  };
  const listing = await paged("incidents", query, (page) => page.incidents);
  const list = table(listing, columns, first);
  return list && [quiet(`${count(listing.total ?? 0)} found`), list];
}

/** Says why the lack of an incident may mean nothing. */
export async function blindSpots({ networks, liveRoutes }: Status): Promise<Content> {
  if (networks.length === 0)
    return notice("neutral", "No network is watched. Name yours with --watch.");
  if (!liveRoutes)
    return notice("neutral", "This cache has no live routes, so it sees no hijack and no leak.");
  return missingRoutesNotice();
}

function channelTable(items: readonly Channel[]): Content {
  return table(
    { name: "channels", items },
    {
      Channel: (it) => [it.name, element("small", "", it.receiver)],
      State: ({ error, delivered }) =>
        error
          ? [badge("bad", "failing"), element("small", "", error)]
          : badge(delivered > 0 ? "good" : "neutral", delivered > 0 ? "ok" : "not yet used"),
      Waiting: (it) => count(it.waiting),
      Delivered: (it) => count(it.delivered),
      "Given up": (it) => count(it.dropped),
    },
  );
}

async function incidentView(id: string, status: Status): Promise<View> {
  const [incident] = (await get("incidents", { id })).incidents;
  if (!incident)
    return titled("No such incident", [
      "It may be another cache's, or too old. ",
      link({ view: "incidents" }, "All incidents"),
    ]);
  const { kind, summary, network, opened, resolved, prefix, asn, evidence } = incident;
  const { routes, routeCount = 0, peerCount = 0, accepted, details = [], causes } = evidence;
  const title = [kind, prefix].filter(Boolean).join(" ");
  const known = facts([
    ["Network", network && link({ view: "network", network }, network)],
    ["Opened", when(opened)],
    ["Resolved", resolved !== null && when(resolved)],
    ["Prefix", prefix && searchLink(prefix)],
    ["AS", asn !== null && asLink(asn)],
    ["Accepted by our routers", accepted !== undefined && describeAcceptance(accepted)],
  ]);
  const seen = routes && [
    quiet(`${count(routeCount, "route")} from ${count(peerCount, "peer")}, as last seen.`),
    table({ name: "routes", items: routes }, routeColumns()),
  ];
  const events = causes && eventList({ name: "causes", items: causes }, status.now);
  return {
    title,
    content: [
      heading(title, stateBadge(incident), summary),
      card(
        "Facts",
        known,
        details.map((line) => quiet(line)),
      ),
      seen && card("Routes", seen),
      events && card("What changed in the RPKI", events),
    ],
  };
}

export async function incidentsView(status: Status, parameters: URLSearchParams): Promise<View> {
  const id = parameters.get("id");
  if (id) return incidentView(id, status);
  const { query, form } = await filtersIn(parameters, "incidents", {
    state: ["State", optionsFrom(["open", "resolved"])],
    kind: ["Kind", optionsFrom(incidentKinds)],
    network: ["Network", optionsFrom(status.networks.map(({ name }) => name))],
  });
  return titled(
    "Incidents",
    undefined,
    await blindSpots(status),
    card(
      "Newest first",
      form,
      (await incidentTable(query, FULL_PAGE)) ?? quiet("No incident matches."),
    ),
    card(
      "Channels",
      channelTable(status.incidents.channels) ??
        quiet("Nobody is told. Add a channel with --notify."),
    ),
  );
}
