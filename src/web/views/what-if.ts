/** What a ROA, a SLURM file or an expiry would do to the live routes. Nothing is changed. */
import { mechanisms } from "../../verify/verdicts.js";
import { get, queryString, Refusal, request, type Status, type WhatIfAnswer } from "../api.js";
import { chosen } from "../choices.js";
import { type Content, element } from "../dom.js";
import { selectField, textField, viewForm } from "../forms.js";
import { FULL_PAGE, table } from "../lists.js";
import { NO_LIVE_ROUTES, routeColumns } from "../live-routes.js";
import { badge, card, notice, quiet, titled, type View } from "../parts.js";
import { mechanismNames } from "../route-picture.js";
import { count } from "../words.js";

type Outcome = Omit<WhatIfAnswer, "refusal"> & {
  refusal?: string | null;
};
type Fields = Partial<
  Record<"action" | "prefix" | "asn" | "maxLength" | "expired" | "plan" | "roas", string>
>;

const TITLE = "What if";
const LISTED = 1000;

/** Text that is no number goes as it is, and the cache says what is wrong with it. */
const numberIn = (text: string | undefined): number | string | undefined =>
  /^(as|\/)?\d+$/i.test(text ?? "") ? Number(text?.replace(/\D/g, "")) : text;

function slurmFor({ action, prefix, asn, maxLength }: Fields): string {
  const vrp = { prefix, asn: numberIn(asn) };
  const removes = action === "remove";
  return JSON.stringify({
    slurmVersion: 1,
    validationOutputFilters: { prefixFilters: removes ? [vrp] : [], bgpsecFilters: [] },
    locallyAddedAssertions: {
      prefixAssertions: removes ? [] : [{ ...vrp, maxPrefixLength: numberIn(maxLength) }],
      bgpsecAssertions: [],
    },
  });
}

async function tryPlan({ plan: asn, roas }: Fields): Promise<Outcome> {
  const file = await request(`bgp/suggest/file${queryString({ asn, roas, format: "slurm" })}`);
  return request(`bgp/what-if?limit=${LISTED}&others=true`, JSON.stringify(file));
}

/** The file is the latest question, if there is one, since the other two forms clear it. */
function ask(fields: Fields): Promise<Outcome> | undefined {
  const slurm = chosen("slurm") ?? (fields.action && slurmFor(fields));
  if (slurm !== undefined) return request(`bgp/what-if?limit=${LISTED}&others=true`, slurm);
  if (fields.plan) return tryPlan(fields);
  return fields.expired
    ? get("bgp/what-if", { expired: fields.expired, limit: LISTED })
    : undefined;
}

function statesBefore(route: Outcome["routes"][number]): Content {
  const { before, change } = route;
  const changed = mechanisms.filter((it) => before && before[it] !== route[it]);
  return [
    change ? badge(change === "broken" ? "bad" : "good", change) : badge("neutral", "changed"),
    changed.map((it) => element("small", "", `${mechanismNames[it]} was ${before?.[it]}`)),
  ];
}

async function outcomeCard(question: Promise<Outcome>): Promise<HTMLElement> {
  let outcome: Outcome;
  try {
    outcome = await question;
  } catch (error) {
    if (!(error instanceof Refusal && error.status < 500)) throw error;
    return card("Outcome", notice("warn", error.message));
  }
  const { judged, broken, mended, changed, incomplete, routes, warnings } = outcome;
  const summary = `Of ${count(judged, "route")}, ${count(broken)} would newly fail a check, ${count(mended)} would be mended, and ${count(changed - broken - mended)} would change otherwise.`;
  const columns = { Outcome: statesBefore, ...(await routeColumns()) };
  return card(
    "Outcome",
    notice(broken > 0 ? "bad" : warnings.length + incomplete > 0 ? "warn" : "good", summary),
    incomplete > 0 &&
      notice(
        "warn",
        `Routes may be missing: ${count(incomplete, "RIB or file has", "RIBs or files have")} not been read to its end.`,
      ),
    outcome.refusal &&
      notice("bad", `The cache would refuse it as a further file: ${outcome.refusal}`),
    warnings.map((it) => notice("warn", it)),
    table({ name: "outcome", items: routes }, columns, FULL_PAGE),
    changed > routes.length && quiet(`Only the first ${count(LISTED)} are listed.`),
  );
}

function forms(fields: Fields): Content {
  const input = (
    name: keyof Fields,
    label: string,
    placeholder: string,
    required?: string,
  ): HTMLElement => textField(label, { name, value: fields[name], placeholder, required });
  const actions = { add: "is published", remove: "goes, with any within it" };
  const roa = viewForm(
    "what-if",
    "Try the ROA",
    input("prefix", "Prefix", "192.0.2.0/24", "required"),
    input("asn", "Origin AS", "64496", "required"),
    input("maxLength", "Maximum length", "optional"),
    selectField("The ROA", { name: "action" }, actions, fields.action),
  );
  const expiry = viewForm(
    "what-if",
    "Try the expiry",
    input("expired", "A manifest, a CA certificate or a repository", "rsync://", "required"),
  );
  const file = element(
    "form",
    { class: "stack", id: "slurm-form", "data-choice": "slurm" },
    element(
      "label",
      "",
      "Its text",
      element("textarea", { rows: "5", spellcheck: "false", required: "required" }),
    ),
    element(
      "div",
      "controls",
      textField("Or read it from", { type: "file" }),
      element("button", { class: "primary", type: "submit" }, "Try the file"),
    ),
  );
  return [
    card("A ROA comes or goes", roa),
    card("A CA stops publishing", expiry),
    card("A SLURM file is loaded", file),
  ];
}

export async function whatIfView(
  { liveRoutes }: Status,
  parameters: URLSearchParams,
): Promise<View> {
  if (!liveRoutes) return titled(TITLE, undefined, notice("neutral", NO_LIVE_ROUTES));
  const fields: Fields = Object.fromEntries(parameters);
  const question = ask(fields);
  const about = "Judges the live routes by another table. Routers get nothing of it.";
  return titled(TITLE, about, question && (await outcomeCard(question)), forms(fields));
}
