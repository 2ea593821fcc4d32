/** The ASes and prefixes of --watch: what fails, what changed, and what expires next. */
import { distinctBy } from "../../base/collections.js";
import { type Answers, get, type Query, type Status, unless } from "../api.js";
import type { Content } from "../dom.js";
import { findingList, loadFindings, mergedFindings } from "../findings.js";
import { type Event, eventList } from "../history.js";
import { table } from "../lists.js";
import { NO_LIVE_ROUTES, routesSection } from "../live-routes.js";
import { badge, card, cards, notice, quiet, titled, type View } from "../parts.js";
import { countLink, link, REPLICA_HAS_NO_OBJECTS, when } from "../words.js";
import { type Expiry, expiryTable } from "./expiring.js";

type Watched = Answers["watch"]["resources"][number];

const TITLE = "My network";
/** Each costs the cache four searches at every update. */
const RESOURCES_SEARCHED = 50;
const ROWS = 20;

const isAs = (resource: string): boolean => resource.startsWith("AS");
const queryFor = (resource: string): Query =>
  isAs(resource) ? { asn: resource.slice(2) } : { prefix: resource };

function failingRoutesOf(resource: string): Query {
  const own = isAs(resource)
    ? { originAs: resource.slice(2) }
    : { prefix: resource, match: "within" };
  return { ...own, failing: "true" };
}

function resourceTable(items: readonly Watched[], now: number): Content {
  return table(
    { name: "watched", items },
    {
      Resource: ({ resource }) => link({ q: resource }, resource),
      Payloads: ({ resource, payloads }) => [
        countLink({ q: resource }, payloads),
        payloads === 0 && [" ", badge("warn", "unprotected")],
      ],
      "Lost in the last day": ({ resource, lost }) => [
        countLink({ view: "changes", ...queryFor(resource), change: "withdrawn" }, lost),
        lost > 0 && [" ", badge("bad", "not back")],
      ],
      "First expiry": ({ resource, expires }) =>
        expires === null
          ? "–"
          : link({ view: "expiring", ...queryFor(resource) }, when(expires, now)),
    },
  );
}

async function latestEvents(queries: readonly Query[]): Promise<Event[] | undefined> {
  const ask = (query: Query): Promise<Answers["history"]> =>
    get("history", { ...query, match: "overlapping", limit: ROWS });
  const pages = await unless(503, Promise.all(queries.map(ask)));
  if (!pages) return undefined;
  const events = pages.flatMap((page) => page.events);
  return distinctBy(events, (it) => JSON.stringify(it))
    .sort((a, b) => b.time - a.time || b.serial - a.serial)
    .slice(0, ROWS);
}

/** A point on which several resources hang is shown with the one that has most there. */
async function nextExpiries(queries: readonly Query[]): Promise<Expiry[]> {
  const pages = await unless(
    503,
    Promise.all(queries.map((query) => get("expiring", { ...query, limit: ROWS }))),
  );
  const points = (pages ?? []).flatMap((it) => it.points).sort((a, b) => a.payloads - b.payloads);
  return distinctBy(points, (it) => it.uri)
    .sort((a, b) => a.expires - b.expires)
    .slice(0, ROWS);
}

export async function networkView(status: Status): Promise<View> {
  const { watch, now, liveRoutes, source } = status;
  if (watch.length === 0) return titled(TITLE, "Name your own ASes and prefixes with --watch.");
  const searched = watch.slice(0, RESOURCES_SEARCHED);
  const queries = searched.map(queryFor);
  const [{ resources }, [, routes, noRoutes], findings, events, expiries] = await Promise.all([
    get("watch"),
    routesSection(searched.map(failingRoutesOf), status, "None of your live routes fails."),
    Promise.all(queries.map((query) => loadFindings(query))),
    latestEvents(queries),
    nextExpiries(queries),
  ]);
  const cut = `The cards below cover only the first ${RESOURCES_SEARCHED} resources. Each of the others has its own view.`;
  return titled(
    TITLE,
    undefined,
    card("Watched", resourceTable(resources, now) ?? quiet("There is no table yet.")),
    watch.length > searched.length && notice("warn", cut),
    cards(
      ["Routes that fail", routes, liveRoutes ? noRoutes : NO_LIVE_ROUTES],
      [
        "Findings",
        findingList(mergedFindings(findings)),
        source === "upstream" ? REPLICA_HAS_NO_OBJECTS : "No object of yours has a finding.",
      ],
      [
        "What changed",
        events && eventList({ name: "events", items: events }, now),
        events ? "No change is on record." : "There is no history.",
      ],
      ["What expires next", expiryTable(expiries, now, 5)],
    ),
  );
}
