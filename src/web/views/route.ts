import type { Absence } from "../history/absences.js";
import type { Mechanism, MissingInput, RouteVerdict } from "../verify/verdicts.js";
import { type Answers, Refusal, request } from "./api.js";
import { type Content, element } from "./dom.js";
import { findingList, loadFindings } from "./findings.js";
import { absenceCard } from "./history.js";
import { intentPicture } from "./intents.js";
import { badge, card, heading, notice, quiet, type View } from "./parts.js";
import { routeForm } from "./route-form.js";
import { hopTable, mechanismNames, mechanisms, routePicture, toneOf } from "./route-picture.js";
import { coveringTable } from "./vrps.js";
import { asLink, capitalised } from "./words.js";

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

function overall(verdict: RouteVerdict): Content {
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
    element("ul", "intents", intentPicture(hop.asn, hop.intent, { lacking })),
    quiet(
      hop.intent.abridged && "Long lists are cut here. ",
      "See ",
      asLink(hop.asn),
      " for all its intents.",
    ),
  );
}

export async function routeView(
  route: { prefix?: string; path: string },
  parameters: URLSearchParams,
  status: Answers["status"],
): Promise<View> {
  const [local, role, fc, bgpsec] = ["local", "role", "fc", "bgpsec"].map(
    (name) => parameters.get(name) || undefined,
  );
  const { prefix, path } = route;
  const title = prefix ? `Route to ${prefix}` : "AS path";
  const form = card("Change the route", routeForm({ ...route, local, role, fc, bgpsec }));
  const body = {
    prefix,
    asPath: path,
    localAs: local,
    neighborRole: role,
    fcAttribute: fc,
    bgpsecAttribute: bgpsec,
  };
  let verdict: RouteVerdict & { absent?: Absence[] };
  try {
    const headers = { "content-type": "application/json" };
    verdict = await request("verify", { method: "POST", headers, body: JSON.stringify(body) });
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 400)) throw error;
    return { title, content: [heading(title), notice("warn", error.message), form] };
  }
  const offenders = new Set(mechanisms.flatMap((it) => verdict[it].offender ?? []));
  const queries = [...(prefix ? [{ prefix }] : []), ...[...offenders].map((asn) => ({ asn }))];
  const [covering, ...found] = await Promise.all([
    prefix && coveringTable(prefix, status),
    ...queries.map(loadFindings),
  ]);
  const findings = new Map(found.flatMap((it) => it.items).map((it) => [it.uri + it.message, it]));
  const unfinished = mechanisms.some((it) => verdict[it].missing);
  const content = [
    heading(title, overall(verdict)),
    element("div", "card", routePicture(verdict, local)),
    element(
      "div",
      "verdicts",
      mechanisms.map((it) => verdictCard(it, verdict)),
    ),
    unfinished && form,
    absenceCard(verdict.absent, status.now),
    nearestIntent(verdict),
    findings.size > 0 &&
      card("Findings that may bear on it", findingList({ items: [...findings.values()] }, "")),
    card("Hop by hop", hopTable(verdict)),
    covering && card("VRPs that cover the prefix", covering),
    !unfinished && form,
  ];
  return { title, content };
}
