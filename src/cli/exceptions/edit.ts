/** `pathlet exceptions add`, `ignore` and `remove`: try the edit on the live routes, make it, and see it served. */
import { randomBytes } from "node:crypto";
import { userInfo } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { InputError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { currentTime, parseDuration } from "../../base/time.js";
import { parseListedPrefix } from "../../incidents/network.js";
import type { Coverage, WhatIf } from "../../monitor/reports.js";
import type { TimedException } from "../../payloads/slurm/effect.js";
import { describeLabel } from "../../payloads/slurm/timed.js";
import { formatPrefix, parsePrefix } from "../../resources/prefix.js";
import { getFromCache, getOverview } from "../cache-client.js";
import { addCacheFlags, cacheAddress } from "../live/cache-address.js";
import { describeEffect, describeMissing, describeRoutes } from "../live/route-lines.js";
import { complain, warn } from "../messages.js";
import { addSettingFlags, loadSettings } from "../setting-flags.js";
import { asnFlag } from "../verify/flags.js";
import { applyEdit, checkEdit, type Edit, edited } from "./file.js";

interface Flags {
  for: string;
  comment: string;
  dryRun?: boolean;
  force?: boolean;
}

const LONGEST_DAYS = 366;
const ROUTES_LISTED = 20;
const NOTICED_WITHIN_SECONDS = 10;

function userName(): string {
  try {
    return (process.env.SUDO_USER || userInfo().username).replace(/\s/g, "_");
  } catch {
    // A container's user may have no name.
    return `uid${process.getuid?.()}`;
  }
}

function newException(
  what: Pick<TimedException, "action" | "prefix" | "asn" | "maxLength">,
  flags: Flags,
): Edit {
  const seconds = parseDuration(flags.for);
  if (seconds < 1 || seconds > LONGEST_DAYS * 86_400)
    throw new InputError(
      `--for takes 1s to ${LONGEST_DAYS}d; a lasting exception goes in a --slurm file`,
    );
  const comment = printable(flags.comment.trim());
  if (comment === "") throw new InputError("--comment is empty; say why, for whoever comes next");
  const id = randomBytes(3).toString("hex");
  return { add: { ...what, id, user: userName(), until: currentTime() + seconds, comment } };
}

/** Prints the effect, and gives how many routes would break. Undefined if the cache cannot tell. */
async function tryOnRoutes(address: string, { add, remove }: Edit): Promise<number | undefined> {
  const query = { limit: ROUTES_LISTED, others: false, exception: remove?.[0] };
  const file = add && Buffer.from(edited({ add }));
  try {
    const effect = await getFromCache<WhatIf & Coverage>(
      address,
      "bgp/what-if",
      query,
      "routes",
      file,
    );
    describeMissing(await getOverview(address)).forEach(warn);
    console.log([...describeRoutes(effect.routes), describeEffect(effect)].join("\n"));
    return effect.broken;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`the effect on live routes is not known: ${error.message}`);
    return undefined;
  }
}

/** Why the running cache does not serve the edit. Undefined once it does. */
async function whyNotServed(address: string, { add, remove }: Edit): Promise<string | undefined> {
  const id = add?.id ?? remove?.[0];
  for (let tries = 0; tries < 4 * NOTICED_WITHIN_SECONDS; tries++) {
    try {
      const query = { limit: 1 };
      const { timed } = await getFromCache<{ timed: TimedException[] }>(
        address,
        "exceptions",
        query,
        "timed",
      );
      if (timed.some((it) => it.id === id) === (add !== undefined)) return undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return error.message;
    }
    await sleep(250);
  }
  return "see that it has the same exceptions-file, and may read it";
}

async function run(edit: Edit, { dryRun, force }: Flags, command: Command): Promise<void> {
  const { exceptionsFile, slurm } = (await loadSettings(command)).settings;
  if (exceptionsFile === undefined)
    throw new InputError("give --exceptions-file, or the --config file that names it");
  checkEdit({ exceptionsFile, slurm }, edit);
  const address = await cacheAddress(command).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    warn(`the effect on live routes is not known: ${error.message}`);
    return undefined;
  });
  if (address && (await tryOnRoutes(address, edit)) && !force) {
    if (!dryRun) complain("nothing was changed, since routes would break; --force goes ahead");
    process.exitCode = 1;
    return;
  }
  if (dryRun) return;
  await applyEdit({ exceptionsFile, slurm }, edit);
  console.log(edit.add ? `Added ${describeLabel(edit.add)}` : `Removed ${edit.remove}`);
  const why = address && (await whyNotServed(address, edit));
  if (why) warn(`the file is written, but no cache was seen to serve it: ${why}`);
}

export function addEditCommands(parent: Command): void {
  const add = parent
    .command("add")
    .description("Add a VRP for a while.")
    .argument("<PREFIX>", "such as 192.0.2.0/24, or 10.0.0.0/16-24 with a maximum length")
    .argument("<AS>", "its origin", asnFlag)
    .action((text: string, asn: number, flags: Flags, command: Command) => {
      const { prefix, maxLength } = parseListedPrefix(text);
      const what = { action: "add", prefix: formatPrefix(prefix), asn, maxLength } as const;
      return run(newException(what, flags), flags, command);
    });
  const ignore = parent
    .command("ignore")
    .description("Ignore the VRPs at or within a prefix for a while.")
    .argument("<PREFIX>")
    .argument("[AS]", "only those of this origin", asnFlag)
    .action((text: string, asn: number | undefined, flags: Flags, command: Command) => {
      const prefix = formatPrefix(parsePrefix(text));
      const what = { action: "ignore", prefix, asn: asn ?? null, maxLength: null } as const;
      return run(newException(what, flags), flags, command);
    });
  const remove = parent
    .command("remove")
    .description("End an exception now.")
    .argument("<ID>", "as `pathlet exceptions` lists it")
    .action((id: string, flags: Flags, command: Command) => run({ remove: [id] }, flags, command));
  for (const command of [add, ignore])
    command
      .requiredOption("--for <TIME>", "how long it holds, such as 6h or 3d")
      .requiredOption("--comment <TEXT>", "why");
  for (const command of [add, ignore, remove]) {
    command
      .option("--dry-run", "only show the effect on live routes")
      .option("--force", "go ahead even if routes would break");
    addSettingFlags(command, ["exceptionsFile", "slurm"]);
    addCacheFlags(command);
  }
}
