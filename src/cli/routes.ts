import { type Command, Option } from "commander";
import { asCsv } from "../base/csv.js";
import { InputError } from "../base/errors.js";
import { counted } from "../base/text.js";
import { currentTime, formatTime, parseMoment } from "../base/time.js";
import { ribs } from "../bgp/bmp/peer-header.js";
import type { EarlierRoutePage, RouteHistoryPage, RoutePage } from "../monitor/reports.js";
import { prefixMatches } from "../resources/prefix.js";
import { mechanisms } from "../verify/verdicts.js";
import { allPages, getFromCache, getOverview, publicUrl } from "./cache-client.js";
import { addCacheFlags, cacheAddress } from "./live/cache-address.js";
import {
  describeGaps,
  describeMissing,
  describePeers,
  describeRouteEvents,
  describeRoutes,
} from "./live/route-lines.js";
import { asHtml, cellsOf, rowsByPrefix, rowsByRoute, titles } from "./live/route-report.js";
import { warn } from "./messages.js";
import { openOutput } from "./output.js";
import { columns } from "./verify/columns.js";
import { asnFlag, countFlag } from "./verify/flags.js";

interface Flags {
  prefix?: string;
  at?: string;
  since?: string;
  limit: number;
  peers?: boolean;
  json?: boolean;
  format?: "text" | "csv" | "html";
  byPrefix?: boolean;
  failing?: boolean;
  check?: string;
  state?: string;
  cache?: string;
  config?: string;
}

function describeRest({ routes, total }: RoutePage): string {
  if (total === 0) return "No route matches.";
  const all = counted(total, "route");
  return routes.length < total
    ? `\nThe first ${routes.length} of ${all}; --limit shows more.`
    : `\n${all}.`;
}

async function routes(prefix: string | undefined, flags: Flags, command: Command): Promise<void> {
  const {
    peers,
    json,
    format = "text",
    byPrefix,
    cache: _cache,
    config: _config,
    ...filters
  } = flags;
  if (filters.limit === 0) throw new InputError("--limit must be at least 1");
  // A report must not end after its first rows.
  if ((byPrefix || format !== "text") && command.getOptionValueSource("limit") === "default")
    filters.limit = Infinity;
  if (byPrefix && !filters.check && !filters.state) filters.failing = true;
  const address = await cacheAddress(command);
  const output = await openOutput(undefined);
  const print = (answer: object, lines: string[]): Promise<void> =>
    output([json ? JSON.stringify(answer, null, 2) : lines.join("\n"), "\n"]);

  const overview = await getOverview(address);
  describeMissing(overview).forEach(warn);
  if (overview.routers.length === 0)
    warn(`no router has connected to ${publicUrl(address)}; it needs --bmp or --routes`);
  if (peers) return print(overview, describePeers(overview));
  if (flags.since !== undefined) {
    const changes = await allPages(
      (query) => getFromCache<RouteHistoryPage>(address, "bgp/history", query, "events"),
      { ...filters, prefix: prefix ?? filters.prefix },
      (it) => it.events,
    );
    describeGaps(changes.gaps).forEach(warn);
    return print(changes, describeRouteEvents(changes));
  }
  const page = await allPages(
    (query) =>
      getFromCache<RoutePage & Partial<EarlierRoutePage>>(address, "bgp/routes", query, "routes"),
    { ...filters, prefix: prefix ?? filters.prefix },
    (it) => it.routes,
  );
  if (page.partial) warn("only the routes that failed a check or touched a network were kept");
  describeGaps(page.gaps ?? []).forEach(warn);
  if (!byPrefix && format === "text")
    return print(page, [...describeRoutes(page.routes), describeRest(page)]);

  const rest = describeRest(page).trim();
  if (page.routes.length < page.total) warn(rest);
  const rows = (byPrefix ? rowsByPrefix : rowsByRoute)(page.routes);
  const cells = cellsOf(byPrefix ? titles.byPrefix : titles.byRoute, rows);
  if (format === "text")
    return print({ prefixes: rows }, [...(rows.length > 0 ? columns(cells) : []), rest]);
  const notes = [
    `As seen at ${formatTime(flags.at ? parseMoment(flags.at) : currentTime())}. ${rest}`,
  ];
  if (describeMissing(overview).length > 0 || overview.routers.length === 0 || page.partial)
    notes.push("Not all routes could be checked, so this list may be incomplete.");
  await output([format === "csv" ? asCsv(cells) : asHtml(cells, notes)]);
}

export function register(program: Command): void {
  const filters = [
    new Option("--prefix <PREFIX>", "the same as the argument"),
    new Option("--match <HOW>", "how else a route's prefix may stand to it").choices(prefixMatches),
    new Option("--asn <AS>", "with this AS on the path").argParser(asnFlag),
    new Option("--origin-as <AS>", "that this AS originates").argParser(asnFlag),
    new Option("--router <ROUTER>", "from the router with this address or name, or from this file"),
    new Option("--peer <PEER>", "from the peer with this address or AS"),
    new Option("--rib <RIB>", "in this RIB").choices(ribs),
    new Option("--failing", "that fail a check"),
    new Option("--check <CHECK>", "that fail this check, or have --state in it").choices(
      mechanisms,
    ),
    new Option("--state <STATE>", "that have this state, such as invalid or pending"),
    new Option("--at <TIME>", "as they stood then, if they failed a check or touched a network"),
  ];
  const command = program
    .command("routes")
    .summary("list the routes that your routers carry, with their states")
    .description("List the live routes of a running cache, which has them by BMP or from a file.")
    .argument(
      "[PREFIX]",
      "only the routes that cover this prefix or address; with --since, also those within it",
    );
  for (const filter of filters) command.addOption(filter);
  command
    .option("--limit <N>", "print at most this many", countFlag, 100)
    .addOption(
      new Option("--peers", "list the peers and their counts instead").conflicts(
        filters.map((it) => it.attributeName()),
      ),
    )
    .addOption(
      new Option("--since <TIME>", "list the changes to such routes since then instead").conflicts([
        "peers",
        ...filters.slice(2).map((it) => it.attributeName()),
      ]),
    )
    .addOption(
      new Option(
        "--by-prefix",
        "a row for each failing prefix and origin, with the change that mends it",
      ).conflicts(["peers", "since"]),
    )
    .addOption(
      new Option("--format <FORMAT>", "CSV, or one HTML file that can be mailed")
        .choices(["text", "csv", "html"])
        .conflicts(["peers", "since", "json"]),
    )
    .option("--json", "print what GET /api/v1/bgp/routes or /peers would answer")
    .addHelpText(
      "after",
      `
Examples:
  pathlet routes --peers
  pathlet routes --by-prefix --peer 64502 --format html > report.html
  pathlet routes 192.0.2.0/24 --since 12h
  pathlet routes --failing --rib post-policy
  pathlet routes 192.0.2.0/24 --match within --cache http://127.0.0.1:8323 --json`,
    )
    .action(routes);
  addCacheFlags(command);
}
