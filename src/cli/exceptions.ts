import type { Command } from "commander";
import { printable } from "../base/text.js";
import { describePayload } from "../history/words.js";
import { addOurTableFlags, ourExceptionEffects } from "./compare/ours.js";
import { openOutput } from "./output.js";

async function exceptions({ json }: { json?: boolean }, command: Command): Promise<void> {
  const effects = await ourExceptionEffects(command);
  const output = await openOutput(undefined);
  if (json) return output([JSON.stringify({ effects, total: effects.length }, null, 2), "\n"]);
  const lines = effects.map(({ effect, type, payload, file }) =>
    printable(`${effect.padEnd(7)}  ${describePayload(type, payload)}${file ? `  (${file})` : ""}`),
  );
  const none = "No local exception changes the table.";
  await output([lines.join("\n") || none, "\n"]);
}

export function register(program: Command): void {
  const command = program
    .command("exceptions")
    .summary("list what the local exceptions add and remove")
    .description(
      "List the payloads that the SLURM files have added to the table, removed or changed.",
    )
    .option("--json", "print JSON")
    .action(exceptions);
  addOurTableFlags(command);
}
