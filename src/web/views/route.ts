import type { Absence } from "../../history/absences.js";
import {
  type Mechanism,
  type MissingInput,
  mechanisms,
  type RouteVerdict,
} from "../../verify/verdicts.js";
import { Refusal, request, type Status } from "../api.js";
import { question } from "../choices.js";
import { type Content, element } from "../dom.js";
import { findingList, loadFindings, mergedFindings } from "../findings.js";
import { absenceList } from "../history.js";
import { intentPicture } from "../intents.js";
import { badge, card, cards, heading, notice, quiet, type View } from "../parts.js";
import { memberNames, type RouteFields, routeForm, sessionFields } from "../route-form.js";
import { hopTable, mechanismNames, routePicture, toneOf } from "../route-picture.js";
import { routeSearch, searchedPath } from "../search.js";
import { coveringTable } from "../vrps.js";
import { asLink, capitalised, link } from "../words.js";

const inputNames: Record<MissingInput, string> = {
  prefix: "a prefix",
  localAs: "your AS",
  neighborRole: "the neighbour's role",
  neighborAs: "the neighbour's AS, which only the API takes",
  confederation: "your confederation's members, which only the API takes",
  routeServers: "the route server's AS, which only the API takes",
};

function verdictCard(mechanism: Mechanism, verdict: RouteVerdict): HTMLElement {
  const { state, reason, missing } = verdict[mechanism];
  const unfinished = missing && toneOf(state) !== "bad";
  const [tone, label] = unfinished ? (["warn", "not checked"] as const) : [toneOf(state), state];
  const text = unfinished
    ? `it needs ${missing.map((it) => inputNames[it]).join(" and ")}`
    : reason;
  return element(
    "section",
    { class: `card verdict ${tone}`, "aria-label": mechanismNames[mechanism] },
    element("div", "title", element("h2", "", mechanismNames[mechanism]), badge(tone, label)),
    element("p", "", capitalised(text), "."),
  );
}

export function overall(verdict: RouteVerdict): Content {
  const all = mechanisms.map((it) => verdict[it]);
  const failed = all.filter((it) => toneOf(it.state) === "bad").length;
  if (failed > 0) return badge("bad", `fails ${failed} of ${all.length} checks`);
  if (all.some((it) => it.missing)) return badge("warn", "not fully checked");
  return badge(
    all.some((it) => toneOf(it.state) === "good") ? "good" : "neutral",
    "no check fails",
  );
}

function nearestIntent({ intents }: RouteVerdict): Content {
  const hop = intents.hops.find((it) => it.asn === intents.offender && it.state === "invalid");
  if (!hop?.intent) return undefined;
  const origin = intents.hops.at(-1)!.asn;
  const sought = { previousASes: hop.previous, nexthopASes: hop.nexthop, originASes: origin };
  const lacking = Object.fromEntries((hop.failed ?? []).map((list) => [list, sought[list]]));
  return card(
    `The nearest intent of AS${hop.asn}`,
    element(
      "ul",
      "intents",
      intentPicture(hop.asn, hop.intent, { index: hop.intent.index, lacking }),
    ),
    quiet(
      hop.intent.abridged && "Long lists are cut here. ",
      "See ",
      asLink(hop.asn),
      " for all its intents.",
    ),
  );
}

function judge({
  prefix,
  path,
  local,
  role,
  at,
  fc,
  bgpsec,
}: RouteFields): Promise<RouteVerdict & { absent?: Absence[] }> {
  const body = {
    prefix,
    asPath: path,
    localAs: local,
    // An empty path is the router's own, and came from no neighbour.
    neighborRole: path === searchedPath([]) ? undefined : role,
    at,
    fcAttribute: fc,
    bgpsecAttribute: bgpsec,
  };
  return request("verify", JSON.stringify(body));
}

async function findingsOn(prefix: string | undefined, verdict: RouteVerdict): Promise<Content> {
  // A wrong origin is explained by the prefix's ROAs, and not by that AS's other objects.
  const pathChecks = mechanisms.filter((it) => it !== "origin");
  const offenders = new Set(pathChecks.flatMap((it) => verdict[it].offender ?? []));
  const queries = [...(prefix ? [{ prefix }] : []), ...[...offenders].map((asn) => ({ asn }))];
  return findingList(mergedFindings(await Promise.all(queries.map(loadFindings))));
}

/** `who` is what the picture calls the receiver. */
export function verdictCards(
  verdict: RouteVerdict,
  receiver: string | undefined,
  who?: string,
): Content {
  return [
    element("div", "card", routePicture(verdict, receiver, who)),
    element(
      "div",
      "verdicts",
      mechanisms.map((it) => verdictCard(it, verdict)),
    ),
  ];
}

/** What lies behind the verdicts. Findings are only known of the present. */
export async function explanation(
  verdict: RouteVerdict,
  status: Status,
  at?: string,
): Promise<Content> {
  const prefix = verdict.prefix ?? undefined;
  const [covering, findings] = await Promise.all([
    prefix && coveringTable(prefix, status, { at, origin: verdict.origin }),
    !at && findingsOn(prefix, verdict),
  ]);
  return [
    nearestIntent(verdict),
    cards(
      ["Findings that may bear on it", findings],
      ["Hop by hop", hopTable(verdict)],
      ["VRPs that cover the prefix", covering],
    ),
  ];
}

function refusedView(title: string, fields: RouteFields, { message }: Refusal): View {
  const [, member, fault] = /^(\w+): (.*)/s.exec(message) ?? [];
  const [field] =
    Object.entries(memberNames).find(([name, it]) => it === member && name !== "role") ?? [];
  const form = routeForm(fields, { faults: field ? { [field]: fault } : {} });
  return {
    title,
    content: [heading(title), !field && notice("warn", message), card("Change the route", form)],
  };
}

export async function routeView(
  { prefix, path }: { prefix?: string; path: string },
  parameters: URLSearchParams,
  status: Status,
): Promise<View> {
  const fields: RouteFields = { prefix, path };
  for (const name of sessionFields) fields[name] = parameters.get(name) || undefined;
  const { local, at } = fields;
  const title = prefix ? `Route to ${prefix}` : "AS path";
  let verdict: Awaited<ReturnType<typeof judge>>;
  try {
    verdict = await judge(fields);
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 400)) throw error;
    return refusedView(title, fields, error);
  }
  const form = card("Change the route", routeForm(fields));
  const address = { ...question(parameters), q: routeSearch({ prefix, path, notes: [] }) };
  const present = link({ ...address, at: undefined }, "Judge it now");
  const unfinished = mechanisms.some((it) => verdict[it].missing);
  const content = [
    heading(title, overall(verdict)),
    at && notice("neutral", `Judged by the table that was served at ${at}. `, present),
    verdictCards(verdict, local),
    unfinished && form,
    cards(["Not in the table", absenceList(verdict.absent ?? [], status.now, address)]),
    await explanation(verdict, status, at),
    !unfinished && form,
  ];
  return { title, content };
}
