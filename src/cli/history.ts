import { type Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { counted, printable } from "../base/text.js";
import { formatTime } from "../base/time.js";
import { noHistory, readHistory } from "../history/reader.js";
import { describeCause, describePayload } from "../history/words.js";
import { kinds } from "../payloads/kinds/index.js";
import { formatPrefix, parsePrefixOrAddress, prefixMatches } from "../resources/prefix.js";
import {
  causes,
  changes,
  type EventGroup,
  type HistoryEvent,
  type HistoryExtent,
  type HistoryPage,
  type HistoryQuery,
  type HistorySummary,
} from "../store/history/query.js";
import { allPages, getFromCache } from "./cache-client.js";
import { openOutput } from "./output.js";
import { addConfigFlag, addSettingFlags, loadSettings } from "./setting-flags.js";
import { asnFlag, countFlag, timeFlag } from "./verify/flags.js";

interface Flags extends Omit<HistoryQuery, "limit"> {
  limit?: number;
  summary?: boolean;
  json?: boolean;
  cache?: string;
}

interface HistoryAccess {
  search(query: HistoryQuery): Promise<HistoryPage>;
  summarise(query: HistoryQuery): Promise<HistorySummary>;
}

const DEFAULT_LIMIT = 100;

async function sourceOf(address: string | undefined, command: Command): Promise<HistoryAccess> {
  if (address !== undefined) {
    return {
      search: (query) => getFromCache(address, "history", query, "events"),
      summarise: (query) => getFromCache(address, "history/summary", query, "groups"),
    };
  }
  const { dataDir } = (await loadSettings(command)).settings;
  const found = <T>(answer: T | undefined): T => {
    if (answer === undefined) throw noHistory(dataDir);
    return answer;
  };
  return {
    search: async (query) => found(readHistory(dataDir, (reader) => reader.search(query))),
    summarise: async (query) => found(readHistory(dataDir, (reader) => reader.summarise(query))),
  };
}

function entry(event: HistoryEvent | EventGroup, what: string): string {
  const { time, serial, change } = event;
  return `${formatTime(time)}  serial ${serial}  ${change}  ${printable(what)}\n    ${printable(describeCause(event))}\n`;
}

function describeGroup(group: EventGroup): string {
  const kind = Object.values(kinds).find(({ type }) => type === group.type);
  return entry(group, kind?.describeCount(group.count) ?? `${group.count} of type ${group.type}`);
}

function describeExtent({ completeSince, gaps }: HistoryExtent): string[] {
  const start =
    completeSince === null
      ? "The history is empty.\n"
      : `The history reaches back to ${formatTime(completeSince)}.\n`;
  const lines = gaps.map(({ since, until, reason }) => {
    const from = since === null ? "" : ` from ${formatTime(since)}`;
    return `It has a gap${from} until ${formatTime(until)}, since ${printable(reason)}.\n`;
  });
  return [start, ...lines];
}

function describeRest(shown: number, total: number, noun: string): string {
  if (total === 0) return "No event matches.\n";
  return `\n${shown < total ? `The newest ${shown} of ${counted(total, noun)}; --limit shows more` : counted(total, noun)}.\n`;
}

async function history(flags: Flags, command: Command): Promise<void> {
  const {
    since,
    until,
    serial,
    asn,
    prefix,
    match,
    type,
    change,
    cause,
    ta,
    uri,
    limit = DEFAULT_LIMIT,
  } = flags;
  if (limit === 0) throw new InputError("--limit must be at least 1");
  const query = { since, until, serial, asn, prefix, match, type, change, cause, ta, uri, limit };
  const source = await sourceOf(flags.cache, command);
  const output = await openOutput(undefined);
  const page = flags.summary ? undefined : await allPages(source.search, query, (it) => it.events);
  // Without --limit or --json, a long list gives way to its summary by cause.
  if (page && (flags.json || flags.limit !== undefined || page.total <= limit)) {
    if (flags.json) return output([`${JSON.stringify(page, null, 2)}\n`]);
    const lines = page.events.map((event) =>
      entry(event, describePayload(event.type, event.payload)),
    );
    return output([
      ...lines,
      describeRest(lines.length, page.total, "event"),
      ...describeExtent(page),
    ]);
  }
  const summary = await allPages(source.summarise, query, (it) => it.groups);
  if (flags.json) return output([`${JSON.stringify(summary, null, 2)}\n`]);
  const { groups, total } = summary;
  const advice =
    total === 0 ? [] : ["To list the events of one, give its --serial and --uri, and a --limit.\n"];
  await output([
    ...groups.map(describeGroup),
    describeRest(groups.length, total, "group"),
    ...advice,
    ...describeExtent(summary),
  ]);
}

export function register(program: Command): void {
  const types = Object.values(kinds).map(({ type }) => type);
  const command = program
    .command("history")
    .summary("say what changed in the table, when, and why")
    .description("List the changes to what routers get, with their causes, newest first.")
    .option("--since <TIME>", "from this time on, in ISO 8601 or seconds", timeFlag)
    .option("--until <TIME>", "up to and including this time", timeFlag)
    .option("--serial <N>", "of this serial", countFlag)
    .option("--asn <AS>", "of this AS's payloads", asnFlag)
    .option("--prefix <PREFIX>", "of the VRPs that cover this prefix or address", (text) =>
      formatPrefix(parsePrefixOrAddress(text)),
    )
    .addOption(
      new Option("--match <HOW>", "how else a VRP's prefix may stand to it").choices(prefixMatches),
    )
    .addOption(new Option("--type <TYPE>", "of this kind of payload").choices(types))
    .addOption(new Option("--change <CHANGE>", "of this kind of change").choices(changes))
    .addOption(new Option("--cause <CAUSE>", "with this cause").choices(causes))
    .option("--ta <NAME>", "under this trust anchor")
    .option("--uri <URI>", "whose cause or object has a URI that starts with this")
    .option(
      "--summary",
      `count them by cause; without --limit, this is done for more than ${DEFAULT_LIMIT}`,
    )
    .option("--limit <N>", "print at most this many", countFlag)
    .option("--json", "print what GET /api/v1/history would answer")
    .addHelpText(
      "after",
      `
Examples:
  pathlet history --prefix 192.0.2.0/24
  pathlet history --since 2026-12-19T22:00Z --change withdrawn --summary
  pathlet history --asn 64496 --cache http://127.0.0.1:8323 --json

It reads the history that serve or validate keeps in the data directory, unless --cache names another.`,
    )
    .action(history);
  addSettingFlags(command, ["dataDir"]);
  command.optionsGroup("Source:");
  addConfigFlag(command);
  command.addOption(new Option("--cache <URL>", "ask a running cache").conflicts("dataDir"));
}
