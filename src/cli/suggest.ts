import { type Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { readDump } from "../bgp/read-dump.js";
import { DumpedPaths } from "../monitor/queries/seen-paths.js";
import { Announcements, failsPath } from "../verify/suggest/announcements.js";
import { suggestionFormats, writeSuggestion } from "../verify/suggest/formats.js";
import { type Suggestion, suggest } from "../verify/suggest/index.js";
import { planRoas } from "../verify/suggest/roas.js";
import { getFromCache, getOverview } from "./cache-client.js";
import { cacheAddress } from "./live/cache-address.js";
import { describeMissing } from "./live/route-lines.js";
import { warn } from "./messages.js";
import { openOutput } from "./output.js";
import { openDump } from "./verify/dump-input.js";
import {
  asnFlag,
  asnsFlag,
  neighborRoleOption,
  type PolicyFlags,
  policyOf,
} from "./verify/flags.js";
import { addSourceFlags, loadTable, namesTable } from "./verify/source.js";

interface Flags extends PolicyFlags {
  format: (typeof suggestionFormats)[number];
  roas?: boolean;
  output?: string;
  routes?: string;
  cache?: string;
}

const dumpFlags = [
  "localAs",
  "neighborRole",
  "routeServer",
  "dataDir",
  "upstream",
  "time",
  "slurm",
];

/** A dump that is read only in part would give a draft that lacks neighbours, so it gives none. */
async function fromDump(
  asn: number,
  path: string,
  flags: Flags,
  command: Command,
): Promise<Suggestion> {
  const policy = policyOf(flags);
  const input = openDump(path);
  const table = flags.roas || namesTable(command) ? await loadTable(command) : undefined;
  const published = table?.snapshot;
  const announcements = new Announcements(asn);
  const paths = new DumpedPaths(policy);
  let count = 0;
  const chunks = input.chunks(() => count, Boolean(process.stderr.isTTY));
  try {
    for await (const { routes, faults } of readDump(
      chunks,
      policy.session.fcAttributeType,
      policy.session,
    )) {
      if (faults.length > 0) throw new InputError(faults[0]);
      for (const dumped of routes) {
        const route = paths.add(dumped);
        if (route && published)
          announcements.add(dumped.prefix, route, { failsPath: failsPath(route, published) });
      }
      count += routes.length;
    }
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${input.name}: ${error.message}`) : error;
  }
  const sessions = policy.session.localAs === asn ? policy.roles : undefined;
  const draft = suggest(asn, paths, { published, sessions, mayBeEmpty: flags.roas });
  return { ...draft, roas: published ? planRoas(asn, announcements.all, published.vrps) : null };
}

async function fromCache(asn: number, { roas }: Flags, command: Command): Promise<Suggestion> {
  const misplaced = command.options.find((option) => {
    const name = option.attributeName();
    return dumpFlags.includes(name) && command.getOptionValueSource(name) === "cli";
  });
  if (misplaced)
    throw new InputError(
      `${misplaced.long} goes with a dump; a running cache has its own settings`,
    );
  const address = await cacheAddress(command);
  describeMissing(await getOverview(address)).forEach(warn);
  return getFromCache(address, "bgp/suggest", { asn, roas }, "neighbors");
}

async function run(
  asn: number,
  file: string | undefined,
  flags: Flags,
  command: Command,
): Promise<void> {
  if (flags.format === "krill") flags.roas = true;
  const dump = file ?? flags.routes;
  if (dump !== undefined && flags.cache !== undefined)
    throw new InputError("give either a dump or --cache");
  const output = await openOutput(flags.output);
  const suggestion = await (dump === undefined
    ? fromCache(asn, flags, command)
    : fromDump(asn, dump, flags, command));
  await output([writeSuggestion(suggestion, flags.format, flags.roas ?? false)]);
  if (flags.output === undefined && flags.format === "toml") return;
  if (!flags.roas) return warn(suggestion.caveat);
  const { warnings = [], add = [] } = suggestion.roas ?? {};
  warnings.forEach(warn);
  for (const { prefix, asn: origin, withheld } of add)
    if (withheld) warn(`the ROA for ${prefix} and AS${origin} is left to you, since ${withheld}`);
}

export function register(program: Command): void {
  const command = program
    .command("suggest")
    .summary("draft an AS's intents, ASPA and ROAs from the routes that it is seen on")
    .description("Draft intents and an ASPA from a running cache's live routes, or from a dump.")
    .argument("<AS>", "the AS to draft them for", asnFlag)
    .argument("[FILE]", "any dump that `pathlet audit` reads; - for standard input")
    .addOption(
      new Option(
        "--format <FORMAT>",
        "TOML for `pathlet publish`, SLURM, JSON, or Krill's ROA delta",
      )
        .choices(suggestionFormats)
        .default("toml"),
    )
    .option("--roas", "plan its ROAs instead")
    .option("--output <FILE>", "replace this file, in one step, instead of printing")
    .option("--cache <URL>", "the running cache; by default the HTTP address of the settings")
    .optionsGroup("With a dump:")
    .option("--routes <FILE>", "the same as the argument")
    .option("--local-as <AS>", "it is this AS's own dump, not a collector's", asnFlag)
    .addOption(neighborRoleOption())
    .option("--route-server <AS>", "a transparent route server (repeatable)", asnsFlag)
    .addHelpText(
      "after",
      `
Examples:
  pathlet suggest 64496
  pathlet suggest 64496 --roas --format krill
  pathlet suggest 64496 bview.gz --format slurm --output draft.slurm

With a dump, --data-dir or --upstream adds what published ASPAs say of the neighbours.
A link that carried no route, such as an idle backup, is not seen: add it yourself.`,
    )
    .action(run);
  addSourceFlags(command);
}
