import { type Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { counted, grouped, printable } from "../base/text.js";
import { type Rib, ribs } from "../bgp/bmp/peer-header.js";
import { readDump } from "../bgp/read-dump.js";
import { detailFormats } from "../verify/audit/detail.js";
import { type AuditOptions, auditor } from "../verify/audit/index.js";
import { Tally } from "../verify/audit/tally.js";
import { warn } from "./messages.js";
import { openOutput } from "./output.js";
import { describeSummary } from "./verify/audit-summary.js";
import { type DumpInput, openDump } from "./verify/dump-input.js";
import {
  addPolicyFlags,
  asnFlag,
  countFlag,
  neighborRoleOption,
  type PolicyFlags,
  policyOf,
  roleOption,
} from "./verify/flags.js";
import { addAtFlag, addSourceFlags, loadTable } from "./verify/source.js";

interface Flags extends PolicyFlags {
  rib?: Rib;
  format: "summary" | "json" | keyof typeof detailFormats;
  output?: string;
  only?: AuditOptions["only"];
  top: number;
  cache?: string;
  slurm?: string[];
}

/** How the reading went. */
interface Reading {
  finished: boolean;
  unreadable: number;
  /** What ended it early. */
  error: string | undefined;
}

const WARNINGS_SHOWN = 10;
const COLLECTOR_ASSUMED =
  "Without --local-as, a route whose receiver is not named is judged as its first AS received it.";

/** If the dump is cut short, the fault goes into `reading`, so that the routes before it are kept. */
async function* auditLines(
  input: DumpInput,
  options: AuditOptions,
  tally: Tally,
  reading: Reading,
  progress: boolean,
): AsyncGenerator<string> {
  const audit = auditor(options, tally);
  let shown = 0;
  let header = options.detail?.header ?? "";
  try {
    for await (const batch of readDump(
      input.chunks(() => tally.routes, progress),
      options.policy.session.fcAttributeType,
      options.policy.session,
    )) {
      if (options.rib && batch.format !== "bmp")
        throw new InputError("it is not a BMP stream, so --rib does not apply");
      reading.unreadable += batch.faults.length;
      for (const message of [...batch.faults, ...batch.warnings]) {
        if (shown++ < WARNINGS_SHOWN) warn(`${input.name}: ${message}`);
      }
      const lines = audit(batch);
      if (lines === "") continue;
      yield header + lines;
      header = "";
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (tally.routes === 0) throw new InputError(`${input.name}: ${error.message}`);
    reading.error = error.message;
  }
  reading.finished = true;
  yield header;
}

async function audit(file: string, flags: Flags, command: Command): Promise<void> {
  const { format, only, rib } = flags;
  const detail = format === "csv" || format === "jsonl" ? detailFormats[format] : undefined;
  if (only && !detail) throw new InputError("--only needs --format csv or jsonl");
  if (only === "changed" && !flags.slurm) throw new InputError("--only changed needs --slurm");
  const policy = policyOf(flags);
  const output = await openOutput(flags.output);
  const input = openDump(file);
  if (flags.cache !== undefined)
    command.setOptionValueWithSource(
      "upstream",
      `${flags.cache.replace(/\/+$/, "")}/rpki.json`,
      "cli",
    );
  const { snapshot, before, description } = await loadTable(command);

  const tally = new Tally();
  const reading: Reading = { finished: false, unreadable: 0, error: undefined };
  const detailOnScreen = detail && flags.output === undefined && process.stdout.isTTY;
  const progress = Boolean(process.stderr.isTTY) && !detailOnScreen;
  const lines = auditLines(
    input,
    { snapshot, before, policy, rib, detail, only },
    tally,
    reading,
    progress,
  );
  // Without detail this is the whole audit. With it, a file that is no dump is refused here.
  const first = await lines.next();
  async function* all(): AsyncGenerator<string> {
    yield first.value;
    yield* lines;
  }
  if (detail) await output(all());
  // Whoever read the detail, such as head, has stopped; a summary would count only a part.
  if (!reading.finished) return;

  const summary = tally.summary(before !== undefined);
  const { unreadable, error } = reading;
  const problems = [
    ...(unreadable > 0 ? [`${grouped(unreadable)} of its entries could not be read`] : []),
    ...(error ? [error] : []),
  ];
  const complete = problems.length === 0;
  const assumed = flags.localAs === undefined ? [COLLECTOR_ASSUMED] : [];
  const closing = `Judged by ${printable(description)}.${complete ? "" : " Not all of the dump could be read."}`;
  const text = `${[...describeSummary(summary, flags.top), "", ...assumed, closing].join("\n")}\n`;
  if (detail) process.stderr.write(text);
  else
    await output([
      format === "json" ? `${JSON.stringify({ complete, ...summary }, null, 2)}\n` : text,
    ]);
  if (!complete)
    throw new InputError(
      `${input.name}: ${problems.join(", and ")}; the audit covers only the ${counted(summary.routes, "route")} read`,
    );
  if ((summary.changes?.broken ?? summary.failing) > 0) process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command("audit")
    .summary("run a routing table or update dump through all five checks")
    .description(
      "Judge every route in an MRT file, a BMP stream, the output of bgpdump -m, a list or CSV.",
    )
    .argument("<FILE>", "plain, gzip or bzip2; - for standard input")
    .addOption(
      new Option("--format <FORMAT>", "the summary as text or JSON, or a line for each route")
        .choices(["summary", "json", ...Object.keys(detailFormats)])
        .default("summary"),
    )
    .addOption(
      new Option("--only <ROUTES>", "leave out the other lines").choices(["failing", "changed"]),
    )
    .option("--output <FILE>", "replace this file, in one step, instead of printing")
    .option("--top <N>", "how many offending ASes the text names", countFlag, 10)
    .option("--local-as <AS>", "it is this AS's own dump, not a collector's", asnFlag)
    .addOption(roleOption("what each neighbour is to the receiver; by default its ASPA decides"))
    .addOption(neighborRoleOption())
    .addOption(new Option("--rib <RIB>", "of a BMP stream, judge only this RIB").choices(ribs))
    .addHelpText(
      "after",
      `
Examples:
  pathlet audit bview.gz
  pathlet audit rib.mrt --local-as 64511 --format csv --only failing
  pathlet audit bview.gz --slurm planned-intents.json --format jsonl --only changed

In a collector's dump, each route is judged as its peer AS received it.
The exit code is 1 if a route fails (with --slurm: newly fails), and 2 if part of the dump is unreadable.`,
    )
    .action(audit);
  addSourceFlags(command);
  addAtFlag(command);
  const cache = new Option("--cache <URL>", "take the table from a running cache");
  command.addOption(cache.conflicts(["dataDir", "upstream", "at"]));
  addPolicyFlags(command);
}
