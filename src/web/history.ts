/** What changed lately, and what is missing from the table, each with its cause. */
import type { Absence } from "../history/absences.js";
import { describePayload } from "../history/words.js";
import { type Answers, type Query, type Status, unless } from "./api.js";
import { type Content, element } from "./dom.js";
import { type Listing, paged, stack, table } from "./lists.js";
import { badge, type Tone } from "./parts.js";
import { capitalised, countLink, exactly, link, sourceLink, when } from "./words.js";

export type Event = Answers["history"]["events"][number];
export type EventGroup = Answers["history/summary"]["groups"][number];

const tones: Record<string, Tone> = { announced: "good", withdrawn: "bad", filtered: "warn" };

export const payloadNouns: Record<string, [one: string, several: string]> = {
  vrp: ["VRP", "VRPs"],
  router_key: ["router key", "router keys"],
  aspa: ["ASPA", "ASPAs"],
  fc: ["AS's intents", "ASes' intents"],
};

export const changeBadge = (change: string): HTMLElement =>
  badge(tones[change] ?? "neutral", change);

export function payloadLink({ type, payload }: Pick<Absence, "type" | "payload">): HTMLElement {
  const q = payload.prefix ?? `AS${payload.asn}`;
  return link({ q }, capitalised(describePayload(type, payload)));
}

function item(change: string, event: Absence, now: number, more?: Content): HTMLElement {
  const { time, cause, uri, detail } = event;
  return element(
    "li",
    "finding",
    changeBadge(change),
    element("p", "", payloadLink(event), ". ", detail),
    uri !== null && sourceLink(uri),
    element("small", "", time !== null && [when(time, now), " · "], cause, more),
  );
}

/** `route` is the address of the route on which they bear. */
export function absenceList(items: readonly Absence[], now: number, route: Query): Content {
  return stack({ name: "absences", items }, 10, (it) => {
    if (it.time === null) return item("filtered", it, now);
    const before = link({ ...route, at: exactly(it.time - 1) }, "judge the route just before");
    return item("withdrawn", it, now, [" · ", before]);
  });
}

export function eventList(events: Listing<Omit<Event, "serial">>, now: number, first = 5): Content {
  return stack(events, first, (event) => item(event.change, event, now));
}

/** A section for `cards`. */
export async function historySection(
  query: Query,
  { now, history }: Status,
): Promise<[string, Content, string]> {
  const events = await unless(
    503,
    paged("history", query, (page) => page.events),
  );
  if (!events)
    return [
      "History",
      undefined,
      history.days === 0 ? "The history is off." : "The history cannot be read.",
    ];
  const since = events.firstPage.completeSince;
  const none =
    since === null ? "The history is empty." : `No change is on record since ${exactly(since)}.`;
  return ["History", eventList(events, now), none];
}

/** `query` is what the groups were found by. */
export function groupTable(
  groups: Listing<EventGroup>,
  query: Query,
  now: number,
  first: number,
): Content {
  const columns = {
    When: (it: EventGroup) => when(it.time, now),
    Change: (it: EventGroup) => changeBadge(it.change),
    Payloads: ({ serial, type, change, cause, uri, count }: EventGroup) => {
      const events = {
        view: "changes",
        ...query,
        serial,
        type,
        change,
        cause,
        uri: uri ?? undefined,
      };
      return countLink(events, count, ...(payloadNouns[type] ?? []));
    },
    Cause: ({ cause, uri, detail }: EventGroup) => [
      cause,
      uri !== null && [" at ", sourceLink(uri)],
      element("small", "", detail),
    ],
  };
  return table(groups, columns, first);
}
