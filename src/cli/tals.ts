import { createPublicKey, hash } from "node:crypto";
import { join } from "node:path";
import type { Command } from "commander";
import { checkBuiltInName, loadBuiltInTals } from "../engine/settings/tals.js";
import type { NamedTal } from "../validation/anchor.js";
import { openOutput } from "./output.js";

/** RFC 8630 §2.2. */
function talText({ name, uris, key }: NamedTal): string {
  const pkcs1 = Buffer.from(key, "base64");
  const info = createPublicKey({ key: pkcs1, format: "der", type: "pkcs1" }).export({
    format: "der",
    type: "spki",
  });
  const comment = `# ${name}, key identifier ${hash("sha1", pkcs1, "hex").toUpperCase()}`;
  return [comment, ...uris, "", ...(info.toString("base64").match(/.{1,64}/g) ?? []), ""].join(
    "\n",
  );
}

async function tals(names: string[], { outputDir }: { outputDir?: string }): Promise<void> {
  const wanted = names.map(checkBuiltInName);
  const chosen = loadBuiltInTals().filter(
    ({ name }) => wanted.length === 0 || wanted.includes(name),
  );
  if (outputDir === undefined)
    return (await openOutput(undefined))([chosen.map(talText).join("\n")]);
  for (const tal of chosen)
    await (await openOutput(join(outputDir, `${tal.name}.tal`)))([talText(tal)]);
}

export function register(program: Command): void {
  program
    .command("tals")
    .summary("print the built-in trust anchor locators")
    .description("Print the trust anchor locators that are built in: those of the five registries.")
    .argument("[NAME...]", "only these")
    .option("--output-dir <DIR>", "write each to NAME.tal in this directory instead")
    .addHelpText(
      "after",
      `
Examples:
  pathlet tals ripe > ripe.tal
  pathlet tals --output-dir /etc/pathlet/tals

--extra-tal adds a trust anchor to these, --exclude-tal leaves one out, and --tal replaces them all.`,
    )
    .action(tals);
}
