/** A suggestion as TOML for `pathlet publish`, or as SLURM. Both carry the evidence. */

import { InputError } from "../../base/errors.js";
import { counted, grouped } from "../../base/text.js";
import type { Difference } from "./effect.js";
import type { Neighbor, Suggestion } from "./index.js";
import { MERGE_ADVICE, roaFormats } from "./roa-formats.js";

const evidenceWords: Record<Neighbor["basis"], string> = {
  role: "by its role",
  aspa: "by a published ASPA",
  paths: "by the paths",
  session: "by a BGP session without a role",
};

function describeNeighbor(neighbor: Neighbor): string {
  const { asn, relationship, basis, routesFrom, routesTo, failing, example } = neighbor;
  const what = `AS${asn}: ${relationship.replaceAll("-", " ")}, ${evidenceWords[basis]}`;
  if (!example) return `${what}; on no route`;
  const seen = `${counted(routesFrom, "route")} from it and ${grouped(routesTo)} to it`;
  const doubt =
    failing === routesFrom + routesTo ? "; all of them fail now, so the link may be forged" : "";
  return `${what}; ${seen}, such as ${example.join(" ")}${doubt}`;
}

function describeExceptions({ asn, exceptions }: Suggestion): string[] {
  if (exceptions.length === 0) return [];
  return [
    `AS${asn} also passed routes between these, though neither seems to be its customer. The intents allow that; take out what is a leak:`,
    ...exceptions.map(({ previous, nexthop, routes }) => {
      const to = nexthop === null ? "an unknown receiver" : `AS${nexthop}`;
      return `from AS${previous} to ${to}: ${counted(routes, "route")}`;
    }),
  ];
}

function describeChange(what: string, { published, same, added, removed }: Difference): string {
  if (!published) return `It has published no ${what}.`;
  if (same) return `The draft leaves its ${what} unchanged.`;
  const names = (word: string, asns: number[]): string =>
    asns.length > 0 ? ` It ${word} AS${asns.join(", AS")}.` : "";
  return `The draft changes its ${what}.${names("adds", added)}${names("drops", removed)}`;
}

function describeProtection({ protection }: Suggestion): string[] {
  const lines = protection.map(
    ({ attack, paths, today, withAspa, withIntents }) =>
      `if ${attack}, of ${counted(paths, "path")}: ${today} today, ${withAspa} with the ASPA, ${withIntents} with the intents too`,
  );
  return lines.length > 0 ? ["Paths that routers would drop:", ...lines] : [];
}

/** Paragraphs, each of one or more lines. */
function describe(suggestion: Suggestion): string[][] {
  const { asn, routes, caveat, neighbors, providers, confidence, confidenceReason, changes } =
    suggestion;
  return [
    [`A draft for AS${asn}, from ${counted(routes, "route")}.`, ...caveat.split(/(?<=\.) /)],
    [`Confidence is ${confidence}. ${confidenceReason}`],
    neighbors.map(describeNeighbor),
    describeExceptions(suggestion),
    providers ? [] : ["No provider was seen, so there is no ASPA."],
    changes
      ? [describeChange("ASPA", changes.aspa), describeChange("intents", changes.intents)]
      : [],
    describeProtection(suggestion),
  ].filter((lines) => lines.length > 0);
}

function toml(suggestion: Suggestion): string {
  const { asn, providers, intents } = suggestion;
  const list = (asns: readonly number[]): string => `[${asns.join(", ")}]`;
  const paragraphs = [...describe(suggestion), [MERGE_ADVICE]];
  const comment = paragraphs.map((lines) => lines.map((it) => `# ${it}\n`).join(""));
  const lines = [
    `[AS${asn}]`,
    ...(providers ? [`providers = ${list(providers)}`] : []),
    "intents = [",
    ...intents.map(
      (it) => `  { previous = ${list(it.previousASes)}, nexthop = ${list(it.nexthopASes)} },`,
    ),
    "]",
  ];
  return `${comment.join("#\n")}${lines.join("\n")}\n`;
}

/** The filters take away what the AS has published, so that the draft stands alone. */
function slurm(suggestion: Suggestion): string {
  const { asn, providers, intents } = suggestion;
  const comment = describe(suggestion).flat().join("\n");
  const file = {
    slurmVersion: 2,
    validationOutputFilters: {
      prefixFilters: [],
      bgpsecFilters: [],
      aspaFilters: providers ? [{ customerAsn: asn }] : [],
      fcFilters: [{ asn, comment }],
    },
    locallyAddedAssertions: {
      prefixAssertions: [],
      bgpsecAssertions: [],
      aspaAssertions: providers ? [{ customerAsn: asn, providerAsns: providers }] : [],
      fcAssertions: [{ asn, intents }],
    },
  };
  return `${JSON.stringify(file, null, 2)}\n`;
}

export const suggestionFormats = ["toml", "slurm", "json", "krill"] as const;

/** With `roas`, and for Krill, the ROA plan in place of the drafts. JSON has both. */
export function writeSuggestion(
  suggestion: Suggestion,
  format: (typeof suggestionFormats)[number],
  roas: boolean,
): string {
  if (format === "json") return `${JSON.stringify(suggestion, null, 2)}\n`;
  if (!roas && format !== "krill") return { toml, slurm }[format](suggestion);
  if (!suggestion.roas) throw new InputError("there is no table to compare the routes with");
  return roaFormats[format](suggestion.asn, suggestion.roas);
}
