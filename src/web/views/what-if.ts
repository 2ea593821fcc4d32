/** What a ROA, a SLURM file or an expiry would do to the live routes. Nothing is changed. */

import type { LiveVerdict } from "../../monitor/reports.js";
import { mechanisms } from "../../verify/verdicts.js";
import { queryString, Refusal, request, type Status, type WhatIfAnswer } from "../api.js";
import { question as questionIn } from "../choices.js";
import { type Content, element } from "../dom.js";
import { selectField, textArea, textField, viewForm } from "../forms.js";
import { kept } from "../kept.js";
import { FULL_PAGE, table } from "../lists.js";
import { NO_LIVE_ROUTES, routeColumns } from "../live-routes.js";
import { badge, card, notice, quiet, titled, type View } from "../parts.js";
import { mechanismNames } from "../route-picture.js";
import { count, link } from "../words.js";
import { liveRouteView } from "./live-route.js";

type Outcome = Omit<WhatIfAnswer, "refusal"> & {
  refusal?: string | null;
};
type Fields = Partial<
  Record<
    "action" | "prefix" | "asn" | "maxLength" | "expired" | "plan" | "roas" | "file" | "route",
    string
  >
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

/** What is asked, in words. Undefined if nothing is. */
function describe({
  file,
  action,
  prefix,
  asn,
  maxLength,
  plan,
  roas,
  expired,
}: Fields): string | undefined {
  if (file) return "If your SLURM file were loaded";
  if (action === "remove") return `If the ROAs of AS${asn} for ${prefix}, and within it, went`;
  if (action)
    return `If a ROA for ${prefix}${maxLength ? ` up to /${numberIn(maxLength)}` : ""} and AS${asn} were published`;
  if (plan)
    return `If AS${plan} published ${roas ? "its ROA plan" : "its drafted ASPA and intents"}`;
  return expired && `If ${expired} expired`;
}

async function fileFor(fields: Fields): Promise<string | undefined> {
  const { file, action, plan: asn, roas } = fields;
  if (file && !kept().text)
    throw new Refusal(400, "A link cannot carry the file. Give it again below.");
  if (file || action) return file ? kept().text : slurmFor(fields);
  const plan =
    asn && (await request(`bgp/suggest/file${queryString({ asn, roas, format: "slurm" })}`));
  return plan ? JSON.stringify(plan) : undefined;
}

async function ask(fields: Fields): Promise<Outcome | Refusal> {
  const { expired, route } = fields;
  try {
    const query = queryString({ expired, route, limit: LISTED, others: "true" });
    return await request<Outcome>(`bgp/what-if${query}`, await fileFor(fields));
  } catch (error) {
    if (error instanceof Refusal && error.status < 500) return error;
    throw error;
  }
}

/** By field: what is wrong with it. The cache's complaint about a ROA is about the file that we made of it. */
function faultsOf({ action, expired }: Fields, { message }: Refusal): Fields {
  const [, fault, member] =
    /^the SLURM file line \d+: (.*) \(at \S+\.(\w+)\)$/s.exec(message) ?? [];
  if (action && member) return { [member.replace("maxPrefixLength", "maxLength")]: fault };
  return expired ? { expired: message } : {};
}

function statesBefore(route: Outcome["routes"][number]): Content {
  const { before, change } = route;
  const changed = mechanisms.filter((it) => before && before[it] !== route[it]);
  return [
    change ? badge(change === "broken" ? "bad" : "good", change) : badge("neutral", "changed"),
    changed.map((it) => element("small", "", `${mechanismNames[it]} was ${before?.[it]}`)),
  ];
}

function outcomeCard(outcome: Outcome, fields: Fields): HTMLElement {
  const { judged, broken, mended, changed, incomplete, routes, warnings } = outcome;
  const summary = `Of ${count(judged, "route")}, ${count(broken)} would newly fail a check, ${count(mended)} would be mended, and ${count(changed - broken - mended)} would change otherwise.`;
  const columns = { Outcome: statesBefore, ...routeColumns(fields) };
  return card(
    "Outcome",
    element("p", "", `${describe(fields)}:`),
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

function forms(fields: Fields, faults: Fields): Content {
  const input = (
    name: keyof Fields,
    label: string,
    placeholder: string,
    required?: string,
  ): HTMLElement =>
    textField(label, { name, value: fields[name], placeholder, required }, faults[name]);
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
    { class: "stack", id: "slurm-form" },
    textArea("Its text", "slurm", kept().text),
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
  const fields: Fields = questionIn(parameters);
  const about = "Judges the live routes by another table. Routers get nothing of it.";
  const asked = describe(fields);
  if (!asked) return titled(TITLE, about, forms(fields, {}));
  const answer = await ask(fields);
  if (answer instanceof Refusal) {
    const faults = faultsOf(fields, answer);
    const refusal =
      Object.keys(faults).length === 0 && card("Outcome", notice("warn", answer.message));
    return titled(TITLE, about, refusal, forms(fields, faults));
  }
  if (!fields.route) return titled(TITLE, about, outcomeCard(answer, fields), forms(fields, {}));
  const all = link({ ...fields, route: undefined, path: undefined }, "All that would change");
  const judged = (answer.route as LiveVerdict | null) ?? undefined;
  return liveRouteView(parameters, judged, undefined, notice("neutral", `${asked}. `, all));
}
