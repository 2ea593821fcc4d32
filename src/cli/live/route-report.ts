/** Failing routes as a report for a customer: a row for each prefix and origin, with the change that mends it. */
import { appendTo } from "../../base/collections.js";
import { printable } from "../../base/text.js";
import { formatAsPath } from "../../bgp/as-path.js";
import type { LiveRoute } from "../../monitor/reports.js";
import { type Failure, mechanisms } from "../../verify/verdicts.js";

export type Row = Record<string, string | number | null>;

function mendFor({ prefix, originAs }: LiveRoute, { check, offender }: Failure): string {
  const who = offender === null ? "the AS at fault" : `AS${offender}`;
  if (check === "origin" && originAs === null) return "Announce it without an AS_SET.";
  if (check === "origin")
    return `If AS${originAs} may announce it, the holder adds a ROA for ${prefix} and AS${originAs}; otherwise withdraw the route.`;
  if (offender === null && (check === "aspa" || check === "intents"))
    return "Announce it with a plain AS path.";
  if (check === "aspa")
    return `If the path is meant, add the provider that is missing to the ASPA; otherwise ${who} stops passing the route on.`;
  if (check === "intents")
    return `If the path is meant, ${who} adds it to its intents; otherwise withdraw the route.`;
  return `${who} signs the route anew, with a key that it has published.`;
}

export function rowsByPrefix(routes: readonly LiveRoute[]): Row[] {
  const groups = new Map<string, LiveRoute[]>();
  for (const route of routes) appendTo(groups, `${route.prefix} ${route.originAs}`, route);
  return Array.from(groups.values(), (group) => {
    const first = group.find(({ failures }) => failures.length > 0) ?? group[0]!;
    const failures = group.flatMap((it) => it.failures);
    const distinct = (texts: string[]): string[] => [...new Set(texts)];
    return {
      prefix: first.prefix,
      originAs: first.originAs,
      routes: group.length,
      path: formatAsPath(first.asPath),
      fails: distinct(failures.map(({ check }) => check)).join(" "),
      cause: distinct(failures.map(({ reason }) => reason)).join("; "),
      change: distinct(failures.map((it) => mendFor(first, it))).join(" "),
    };
  });
}

export function rowsByRoute(routes: readonly LiveRoute[]): Row[] {
  return routes.map((route) => ({
    prefix: route.prefix,
    router: route.routerName ?? route.router,
    peer: route.peer,
    rib: route.rib,
    path: formatAsPath(route.asPath),
    ...Object.fromEntries(mechanisms.map((check) => [check, route[check]])),
    cause: route.failures.map(({ reason }) => reason).join("; "),
  }));
}

export const titles = {
  byPrefix: ["prefix", "originAs", "routes", "path", "fails", "cause", "change"],
  byRoute: ["prefix", "router", "peer", "rib", "path", ...mechanisms, "cause"],
};

export function cellsOf(names: readonly string[], rows: readonly Row[]): string[][] {
  return [
    [...names],
    ...rows.map((row) => names.map((name) => printable(String(row[name] ?? "")))),
  ];
}

/** One file with no script and no link, so that it can be mailed. */
export function asHtml(
  [names = [], ...rows]: readonly string[][],
  notes: readonly string[],
): string {
  const tag = (name: string, text: string): string =>
    `<${name}>${text.replace(/[&<>"']/g, (it) => `&#${it.charCodeAt(0)};`)}</${name}>`;
  const row = (cell: string, texts: readonly string[]): string =>
    `<tr>${texts.map((it) => tag(cell, it)).join("")}</tr>`;
  return [
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>Routes and the RPKI</title>',
    "<style>body{font-family:sans-serif}table{border-collapse:collapse}td,th{border:1px solid #999;padding:.3em .6em;text-align:left;vertical-align:top}</style>",
    tag("h1", "Routes and the RPKI"),
    ...notes.map((it) => tag("p", printable(it))),
    "<table>",
    row("th", names),
    ...rows.map((it) => row("td", it)),
    "</table></html>\n",
  ].join("\n");
}
