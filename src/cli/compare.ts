import type { Command } from "commander";
import { counted, grouped, printable } from "../base/text.js";
import { formatTime } from "../base/time.js";
import {
  type Comparison,
  compareTables,
  type Difference,
  type DifferenceGroup,
} from "../compare/compare.js";
import { storedTable } from "../compare/stored.js";
import { loadTheirs } from "../compare/theirs.js";
import { describePayload } from "../history/words.js";
import { kindNames, kinds } from "../payloads/kinds/index.js";
import { addOurTableFlags, servedTable } from "./compare/ours.js";
import { warn } from "./messages.js";
import { openOutput } from "./output.js";
import { addSelectionFlags, type SelectionFlags, selectionOf } from "./selection-flags.js";
import { addSettingFlags, loadSettings } from "./setting-flags.js";
import { countFlag } from "./verify/flags.js";

interface Flags extends SelectionFlags {
  cache?: string;
  json?: boolean;
  limit?: number;
}

const LISTED_AS_TEXT = 5;

const headings = { ours: "only here", theirs: "only there", both: "that differ" };
const plurals = { vrps: "VRPs", routerKeys: "router keys", aspas: "ASPAs", commitments: "intents" };

function describeSide(label: string, { name, builtAt, payloads }: Comparison["ours"]): string {
  const counts = kindNames.flatMap((kind) => {
    const count = payloads[kind];
    return count === undefined ? [] : kinds[kind].describeCount(count);
  });
  return `${label} ${name}, of ${formatTime(builtAt)}: ${counts.join(", ")}`;
}

function describeDifference({ type, ours, theirs }: Difference): string {
  const [here, there] = [ours, theirs].map((payload) => payload && describePayload(type, payload));
  return here && there && here !== there ? `${here} here, ${there} there` : (here ?? there ?? "");
}

function describeGroup({
  side,
  count,
  cause,
  code,
  uri,
  detail,
  differences,
}: DifferenceGroup): string[] {
  const rest = count - differences.length;
  return [
    "",
    `${grouped(count)} ${headings[side]}: ${[cause, code, uri].filter(Boolean).join(", ")}`,
    `  ${detail}`,
    ...differences.map((it) => `    ${describeDifference(it)}`),
    ...(rest > 0 ? [`    and ${grouped(rest)} more; --limit shows them`] : []),
  ];
}

function describe({ ours, theirs, total, groups }: Comparison): string {
  const skipped = kindNames.filter((kind) => ours.payloads[kind] === undefined);
  const lines = [
    describeSide("Here: ", ours),
    describeSide("There:", theirs),
    ...(skipped.length > 0
      ? [`Not compared: ${skipped.map((kind) => plurals[kind]).join(", ")}`]
      : []),
    ...groups.flatMap(describeGroup),
    "",
    total === 0
      ? "The tables are equal."
      : `${counted(total, "difference")}, with ${counted(groups.length, "cause")}.`,
  ];
  return `${lines.map(printable).join("\n")}\n`;
}

async function compare(other: string, flags: Flags, command: Command): Promise<void> {
  const { cache, json, limit = json ? Infinity : LISTED_AS_TEXT } = flags;
  const selection = selectionOf(flags);
  const { settings } = await loadSettings(command);
  const ours = cache === undefined ? storedTable(settings.dataDir, warn) : await servedTable(cache);
  const theirs = await loadTheirs(other, settings, warn);
  const comparison = await compareTables(ours, theirs, { selection, limit });
  if (!comparison.equal) process.exitCode = 1;
  await (await openOutput(undefined))(
    json ? [JSON.stringify(comparison, null, 2), "\n"] : [describe(comparison)],
  );
}

export function register(program: Command): void {
  const command = program
    .command("compare")
    .summary("compare our table with another validator's, and say why they differ")
    .description(
      "Compare the stored or served table with another cache's, and give our reason for each difference.",
    )
    .argument(
      "<OTHER>",
      "its JSON, CSV or CCR, as a file, a URL or - for standard input; or rtr://HOST:PORT",
    )
    .option("--json", "print JSON")
    .option(
      "--limit <N>",
      `list this many payloads for each cause; by default ${LISTED_AS_TEXT}, or all in JSON`,
      countFlag,
    )
    .addHelpText(
      "after",
      `
Examples:
  pathlet compare /var/lib/rpki-client/json
  pathlet compare http://routinator.example.net:8323/json --cache http://127.0.0.1:8323
  pathlet compare rtr://192.0.2.1:323 --select-asn 64496 --json

The exit code is 0 if the tables are equal, 1 if they differ, and 2 if one could not be read.`,
    )
    .action(compare);
  addSelectionFlags(command);
  addOurTableFlags(command);
  addSettingFlags(command, ["httpsCa"]);
}
