/** What an AS should publish: its ROAs, an ASPA and intents. Each leads to What if. */
import { type Answers, get, queryString, Refusal, type Status } from "../api.js";
import { type Content, element } from "../dom.js";
import { textField, viewForm } from "../forms.js";
import { table } from "../lists.js";
import { missingRoutesNotice, NO_LIVE_ROUTES } from "../live-routes.js";
import { badge, card, facts, notice, quiet, type Tone, titled, type View } from "../parts.js";
import { asLink, code, count, joined, link, searchLink } from "../words.js";

type Plan = Answers["bgp/suggest"];

function actions(asn: number, roas: boolean): Content {
  const query = { asn, roas: roas ? "true" : undefined };
  const files = (roas ? ["toml", "slurm", "krill"] : ["toml", "slurm"]).map((format) =>
    element(
      "a",
      {
        href: `api/v1/bgp/suggest/file${queryString({ ...query, format })}`,
        download: `AS${asn}.${format}`,
      },
      format,
    ),
  );
  return quiet(
    link(
      { view: "what-if", plan: asn, roas: query.roas },
      roas ? "Try the ROA plan" : "Try the drafts",
    ),
    " · Download: ",
    joined(files),
  );
}

function roaCard({ asn, roas }: Plan): Content {
  if (!roas) return card("ROAs", notice("warn", "There is no table to compare the routes with."));
  const tones: Record<string, Tone> = { add: "good", remove: "bad", keep: "neutral" };
  const items = (["add", "remove", "keep"] as const).flatMap((action) =>
    roas[action].map((roa) => ({ action, ...roa })),
  );
  const list = table(
    { name: "roas", items },
    {
      Plan: ({ action, withheld }) =>
        withheld ? badge("warn", "you decide") : badge(tones[action]!, action),
      ROA: (it) => [searchLink(it.prefix), ` up to /${it.maxLength}, `, asLink(it.asn)],
      Why: (it) => [
        it.reason,
        it.withheld && element("small", "", `Withheld, since ${it.withheld}.`),
      ],
      Routes: ({ routes }) =>
        routes.map(({ prefix, path }) => element("small", "", prefix, " ", code(path))),
    },
  );
  return card(
    "ROAs",
    roas.warnings.map((it) => notice("warn", `${it}.`)),
    list,
    list && actions(asn, true),
  );
}

function describeChange(change: NonNullable<Plan["changes"]>["aspa"] | undefined): Content {
  if (!change) return "Not known";
  const { published, same, added, removed } = change;
  if (!published) return "None is published";
  const names = (word: string, asns: number[]): Content =>
    asns.length > 0 && [` It ${word} `, joined(asns.map(asLink)), "."];
  return same ? "The same" : ["The draft differs.", names("adds", added), names("drops", removed)];
}

function draftCards(plan: Plan): Content {
  const { asn, neighbors, providers, confidence, confidenceReason, changes, protection, caveat } =
    plan;
  if (neighbors.length === 0)
    return card("ASPA and intents", quiet("No route shows a neighbour, so there is no draft."));
  const neighborTable = table(
    { name: "neighbours", items: neighbors },
    {
      Neighbour: (it) => asLink(it.asn),
      "Seems to be": (it) => it.relationship,
      By: (it) => it.basis,
      Routes: (it) => count(it.routesFrom + it.routesTo),
    },
  );
  const caught = (name: "today" | "withAspa" | "withIntents") => (it: Plan["protection"][number]) =>
    `${it[name]} of ${it.paths}`;
  const columns = {
    If: (it: Plan["protection"][number]) => it.attack,
    Today: caught("today"),
    "With the ASPA": caught("withAspa"),
    "With intents too": caught("withIntents"),
  };
  return [
    card(
      "ASPA and intents",
      notice(
        confidence === "high" ? "good" : "warn",
        `Confidence is ${confidence}. ${confidenceReason}`,
      ),
      facts([
        ["Providers", providers ? joined(providers.map(asLink)) : "None was seen"],
        ["Against your ASPA", describeChange(changes?.aspa)],
        ["Against your intents", describeChange(changes?.intents)],
      ]),
      neighborTable,
      quiet(caveat),
      actions(asn, false),
    ),
    card(
      "Paths that routers would drop",
      table({ name: "protection", items: protection }, columns),
    ),
  ];
}

export async function planView(
  { liveRoutes, networks }: Status,
  parameters: URLSearchParams,
): Promise<View> {
  if (!liveRoutes) return titled("Plan", undefined, notice("neutral", NO_LIVE_ROUTES));
  const asn = parameters.get("asn") ?? networks.flatMap((it) => it.asns)[0]?.toString();
  const field = { name: "asn", value: asn, placeholder: "64496", required: "required" };
  const form = (fault?: string): Content => viewForm("plan", "Plan", textField("AS", field, fault));
  const about = "What an AS should publish, by the routes that are seen.";
  if (!asn) return titled("Plan", about, form());
  try {
    const plan = await get("bgp/suggest", { asn, roas: "true" });
    return titled(
      `Plan for AS${plan.asn}`,
      about,
      form(),
      await missingRoutesNotice(),
      roaCard(plan),
      draftCards(plan),
    );
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 400)) throw error;
    return titled("Plan", about, form(error.message));
  }
}
