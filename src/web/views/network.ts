/** The operator's networks: their incidents, their payloads, and what expires next. */
import { resourcesOf } from "../../incidents/words.js";
import { type Answers, get, type Query, type Status, unless } from "../api.js";
import type { Content } from "../dom.js";
import { findingList, loadFindings, mergedFindings } from "../findings.js";
import { filtersIn, optionsFrom } from "../forms.js";
import { table } from "../lists.js";
import { badge, card, cards, notice, quiet, titled, type View } from "../parts.js";
import { count, countLink, joined, link, REPLICA_HAS_NO_OBJECTS, when } from "../words.js";
import { blindSpots, incidentTable } from "./incidents.js";

type Watched = Answers["watch"]["resources"][number];

const TITLE = "My network";
/** Each costs the cache a search at every refresh. */
const RESOURCES_SEARCHED = 50;

const queryFor = (resource: string): Query =>
  resource.startsWith("AS") ? { asn: resource.slice(2) } : { prefix: resource };

function resourceTable(
  items: readonly string[],
  watched: readonly Watched[],
  { now, liveRoutes }: Status,
): Content {
  const counts = new Map(watched.map((it) => [it.resource, it]));
  const known =
    (show: (counted: Watched) => Content) =>
    (resource: string): Content => {
      const counted = counts.get(resource);
      return counted ? show(counted) : "not known";
    };
  const routesOf = (resource: string): Query =>
    resource.startsWith("AS")
      ? { originAs: resource.slice(2) }
      : { prefix: resource, match: "within" };
  return table(
    { name: "watched", items },
    {
      Resource: (resource) => link({ q: resource }, resource),
      Payloads: known(({ payloads }) => [
        count(payloads),
        payloads === 0 && [" ", badge("warn", "unprotected")],
      ]),
      "Lost in the last day": known(({ resource, lost }) => [
        countLink({ view: "changes", ...queryFor(resource), change: "withdrawn" }, lost),
        lost > 0 && [" ", badge("bad", "not back")],
      ]),
      "First expiry": known(({ resource, expires }) =>
        expires === null
          ? "–"
          : link({ view: "expiring", ...queryFor(resource) }, when(expires, now)),
      ),
      More: (resource) =>
        joined([
          link({ view: "changes", ...queryFor(resource) }, "changes"),
          ...(liveRoutes ? [link({ view: "routes", ...routesOf(resource) }, "routes")] : []),
        ]),
    },
  );
}

export async function networkView(status: Status, parameters: URLSearchParams): Promise<View> {
  const { networks, source } = status;
  if (networks.length === 0) return titled(TITLE, "Name your own ASes and prefixes with --watch.");
  const { query, form } = await filtersIn(parameters, "incidents", {
    network: ["Network", optionsFrom(networks.map(({ name }) => name))],
  });
  const chosen = networks.filter(({ name }) => (query.network ?? name) === name);
  const resources = new Set(chosen.flatMap(resourcesOf));
  const searched = [...resources].slice(0, RESOURCES_SEARCHED);
  const [blind, open, resolved, watched, findings] = await Promise.all([
    blindSpots(status),
    incidentTable({ ...query, state: "open" }),
    incidentTable({ ...query, state: "resolved" }, 5),
    unless(503, get("watch")),
    Promise.all(searched.map((resource) => loadFindings(queryFor(resource)))),
  ]);
  const cut = `Findings are sought for the first ${RESOURCES_SEARCHED} of ${count(resources.size, "resource")} only. Each has its own view.`;
  return titled(
    TITLE,
    undefined,
    networks.length > 1 && form,
    blind,
    card("Open incidents", open ?? quiet("None is open.")),
    card("Watched", resourceTable([...resources], watched?.resources ?? [], status)),
    resources.size > searched.length && notice("warn", cut),
    cards(
      ["Resolved incidents", resolved, "No incident has been resolved."],
      [
        "Findings",
        findingList(mergedFindings(findings)),
        source === "upstream" ? REPLICA_HAS_NO_OBJECTS : "No object of yours has a finding.",
      ],
    ),
  );
}
