import type { Command } from "commander";
import { printable } from "../base/text.js";
import { describePayload } from "../history/words.js";
import type { TimedExceptionReport } from "../payloads/slurm/effect.js";
import { describeLabel } from "../payloads/slurm/timed.js";
import { addOurTableFlags, ourExceptions } from "./compare/ours.js";
import { addEditCommands } from "./exceptions/edit.js";
import { openOutput } from "./output.js";

function describeTimed({
  action,
  prefix,
  maxLength,
  asn,
  needless,
  ...label
}: TimedExceptionReport): string {
  const what = `${action} ${prefix}${maxLength === null ? "" : `-${maxLength}`}${asn === null ? "" : ` AS${asn}`}`;
  return `${what}  ${describeLabel(label)}${needless ? "  (needless: the RPKI now says the same)" : ""}`;
}

async function exceptions({ json }: { json?: boolean }, command: Command): Promise<void> {
  const { effects, timed } = await ourExceptions(command);
  const output = await openOutput(undefined);
  if (json)
    return output([JSON.stringify({ effects, timed, total: effects.length }, null, 2), "\n"]);
  const lines = effects.map(
    ({ effect, type, payload, file }) =>
      `${effect.padEnd(7)}  ${describePayload(type, payload)}${file ? `  (${file})` : ""}`,
  );
  if (lines.length === 0) lines.push("No local exception changes the table.");
  if (timed.length > 0) lines.push("", "Timed exceptions:", ...timed.map(describeTimed));
  await output([lines.map(printable).join("\n"), "\n"]);
}

export function register(program: Command): void {
  // So that --config after `add` is that command's own.
  program.enablePositionalOptions();
  const command = program
    .command("exceptions")
    .summary("list the local exceptions, or add one for a while")
    .description(
      "List the payloads that the SLURM files have added to the table, removed or changed.",
    )
    .option("--json", "print JSON")
    .enablePositionalOptions()
    .addHelpText(
      "after",
      `
Examples:
  pathlet exceptions add 192.0.2.0/24 AS64496 --for 6h --comment "ticket 4711" --config pathlet.toml
  pathlet exceptions remove 1a2b3c --config pathlet.toml`,
    )
    .action(exceptions);
  addEditCommands(command);
  addOurTableFlags(command);
}
