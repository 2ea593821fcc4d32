import { type Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { counted, printable } from "../base/text.js";
import { type Incident, type IncidentPage, incidentKinds } from "../incidents/incident.js";
import { headline, incidentLines } from "../incidents/words.js";
import { allPages, getFromCache } from "./cache-client.js";
import { addCacheFlags, cacheAddress } from "./live/cache-address.js";
import { openOutput } from "./output.js";
import { countFlag } from "./verify/flags.js";

interface Flags {
  state?: string;
  kind?: string;
  network?: string;
  since?: string;
  limit: number;
  json?: boolean;
}

function describe(incident: Incident): string[] {
  const title = headline({ event: incident.state === "open" ? "opened" : "resolved", incident });
  return [title, ...incidentLines(incident).map((line) => `  ${line}`), ""].map(printable);
}

async function incidents(
  { state, kind, network, since, limit, json }: Flags,
  command: Command,
): Promise<void> {
  if (limit === 0) throw new InputError("--limit must be at least 1");
  const address = await cacheAddress(command);
  const page = await allPages(
    (query) => getFromCache<IncidentPage>(address, "incidents", query, "incidents"),
    { state, kind, network, since, limit },
    (it) => it.incidents,
  );
  const { length } = page.incidents;
  const all = counted(page.total, "incident");
  const sum =
    length < page.total ? `The newest ${length} of ${all}; --limit shows more.` : `${all}.`;
  const text = json
    ? JSON.stringify(page, null, 2)
    : [...page.incidents.flatMap(describe), sum].join("\n");
  await (await openOutput(undefined))([text, "\n"]);
}

export function register(program: Command): void {
  const command = program
    .command("incidents")
    .summary("list what is or was wrong for your networks")
    .description("List the incidents of a running cache, the newest first.")
    .addOption(
      new Option("--state <STATE>", "only those in this state").choices(["open", "resolved"]),
    )
    .addOption(new Option("--kind <KIND>", "only those of this kind").choices(incidentKinds))
    .option("--network <NAME>", "only this network's")
    .option("--since <TIME>", "only those that have been open since then")
    .option("--limit <N>", "print at most this many", countFlag, 20)
    .option("--json", "print what GET /api/v1/incidents would answer")
    .addHelpText(
      "after",
      `
Examples:
  pathlet incidents --state open
  pathlet incidents --kind leak --since 3d`,
    )
    .action(incidents);
  addCacheFlags(command);
}
