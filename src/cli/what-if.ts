import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import { InputError } from "../base/errors.js";
import { decodeText, readInputFile } from "../base/text.js";
import type { Coverage, WhatIf } from "../monitor/reports.js";
import { parseSlurm } from "../payloads/slurm/index.js";
import { getFromCache, getOverview } from "./cache-client.js";
import { addCacheFlags, cacheAddress } from "./live/cache-address.js";
import { describeEffect, describeMissing, describeRoutes } from "./live/route-lines.js";
import { complain, warn } from "./messages.js";
import { openOutput } from "./output.js";
import { countFlag } from "./verify/flags.js";

interface Flags {
  expired?: string;
  others?: boolean;
  limit: number;
  json?: boolean;
}

/** Reading it here too lets a fault be reported under the file's own name. */
async function readExceptions(path: string): Promise<Buffer> {
  const name = path === "-" ? "standard input" : path;
  const bytes = path === "-" ? await buffer(process.stdin) : readInputFile(path);
  parseSlurm(name, decodeText(bytes, name));
  return bytes;
}

async function whatIf(path: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { expired, others, limit } = flags;
  if (path === undefined && expired === undefined)
    throw new InputError("give a SLURM file, --expired URI, or both");
  const file = path === undefined ? undefined : await readExceptions(path);
  const address = await cacheAddress(command);
  const answer = await getFromCache<
    WhatIf & Coverage & { warnings?: string[]; refusal?: string | null }
  >(address, "bgp/what-if", { expired, others, limit }, "routes", file);
  const overview = await getOverview(address);
  [...describeMissing(overview), ...(answer.warnings ?? [])].forEach(warn);
  const lines = [...describeRoutes(answer.routes), ...(answer.routes.length > 0 ? [""] : [])];
  const text = [...lines, describeEffect(answer)].join("\n");
  await (await openOutput(undefined))([flags.json ? JSON.stringify(answer, null, 2) : text, "\n"]);
  if (answer.refusal) complain(`the cache would refuse it as a further file: ${answer.refusal}`);
  if (answer.broken > 0 || answer.refusal) process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command("what-if")
    .summary("try a change to the RPKI on the live routes, before it happens")
    .description(
      "Say which live routes a SLURM file, or an expired publication point, would change.",
    )
    .argument("[SLURM]", "local exceptions to try on top of the served table; - for standard input")
    .option("--expired <URI>", "try without this publication point or repository")
    .option("--others", "with a SLURM file, also list routes that are neither broken nor mended")
    .option("--limit <N>", "list at most this many routes", countFlag, 100)
    .option("--json", "print what /api/v1/bgp/what-if would answer")
    .addHelpText(
      "after",
      `
Examples:
  pathlet what-if planned-roa.slurm
  pathlet suggest 64496 --format slurm | pathlet what-if -
  pathlet what-if --expired rsync://rpki.example.net/repo/ca/

The cache's table is not changed. The exit code is 1 if a route would break, or the cache would refuse the file.`,
    )
    .action(whatIf);
  addCacheFlags(command);
}
