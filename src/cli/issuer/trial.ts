/** Tries an issuer's change on the live routes of a cache, or on a dump, and prints the routes that it changes. */
import { type Command, Option } from "commander";
import { InputError } from "../../base/errors.js";
import { counted, printable } from "../../base/text.js";
import { formatAsPath } from "../../bgp/as-path.js";
import { readDump } from "../../bgp/read-dump.js";
import type { Product } from "../../issuer/products.js";
import { slurmFor } from "../../issuer/slurm.js";
import type { Proposal, TrialOptions } from "../../issuer/trial.js";
import type { Coverage, WhatIf } from "../../monitor/reports.js";
import { noPayloads } from "../../payloads/payloads.js";
import { parseSlurm, snapshotOf } from "../../payloads/slurm/index.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { coveringVrps, eachVrp } from "../../payloads/vrp-table.js";
import { formatPrefix } from "../../resources/prefix.js";
import { type DetailFormat, explain } from "../../verify/audit/detail.js";
import { auditor } from "../../verify/audit/index.js";
import { Tally } from "../../verify/audit/tally.js";
import { getOverview, readAnswer, send } from "../cache-client.js";
import { describeEffect, describeMissing, describeRoutes } from "../live/route-lines.js";
import { warn } from "../messages.js";
import { openDump } from "../verify/dump-input.js";
import { asnFlag, policyOf } from "../verify/flags.js";

export interface TrialFlags {
  dryRun?: boolean;
  cache?: string;
  routes?: string;
  localAs?: number;
  force?: boolean;
}

const ROUTES_SHOWN = 100;

export function addTrialFlags(command: Command): void {
  const routes = new Option(
    "--routes <FILE>",
    "or on a dump or list of routes, by this issuer's objects alone",
  );
  command
    .optionsGroup("Trying a change first:")
    .addOption(
      new Option("--dry-run", "print what would change, and change nothing").conflicts("serve"),
    )
    .option("--cache <URL>", "hold it back if it breaks a live route of this cache")
    .addOption(routes.conflicts("cache"))
    .option("--local-as <AS>", "those routes are this AS's own, not a collector's", asnFlag)
    .option("--force", "publish it even so");
}

async function tryOnCache(address: string, { before, after, base }: Proposal): Promise<number> {
  const ask = (expired: string | undefined, slurm: string): Promise<[Response, Buffer]> =>
    send(address, "api/v1/bgp/what-if", { expired, limit: ROUTES_SHOWN }, slurm);
  let response = await ask(base, slurmFor(after));
  // A cache that has not fetched our objects itself may still have their payloads from its upstream.
  if (response[0].status === 404) response = await ask(undefined, slurmFor(after, before));
  const answer = readAnswer<WhatIf & Coverage>(address, response, (it) => Array.isArray(it.routes));
  describeMissing(await getOverview(address)).forEach(warn);
  for (const line of [...describeRoutes(answer.routes), describeEffect(answer)]) console.log(line);
  return answer.broken;
}

function tableOf(products: readonly Product[]): Snapshot {
  const slurm = parseSlurm("the topology", slurmFor(products));
  return snapshotOf({ payloads: noPayloads, slurm, now: 0 });
}

/** A line for each of the first routes that break, and of the first that are mended. */
function changedRoutes(): DetailFormat {
  const shown = { broken: 0, mended: 0 };
  return {
    header: "",
    line(seen, outcome, change, snapshot) {
      if (!change || shown[change]++ >= ROUTES_SHOWN) return "";
      const { prefix, asPath } = seen.dumped;
      const reasons = explain(seen, outcome, snapshot).map(
        ({ check, reason }) => `    ${check}: ${reason}\n`,
      );
      return `${change}  ${formatPrefix(prefix)}  ${formatAsPath(asPath)}\n${reasons.join("")}`;
    },
  };
}

async function tryOnDump(file: string, flags: TrialFlags, proposal: Proposal): Promise<number> {
  const [policy, tally] = [policyOf({ localAs: flags.localAs }), new Tally()];
  const tables = { before: tableOf(proposal.before), snapshot: tableOf(proposal.after) };
  const detail = changedRoutes();
  const audit = auditor({ ...tables, policy, rib: undefined, detail, only: "changed" }, tally);
  const chunks = openDump(file).chunks(() => tally.routes, false);
  try {
    for await (const batch of readDump(chunks, policy.session.fcAttributeType, policy.session)) {
      // A route that cannot be read may be one that breaks.
      if (batch.faults.length > 0) throw new InputError(batch.faults[0]);
      process.stdout.write(audit(batch));
    }
    if (tally.routes === 0) throw new InputError("it has no route");
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${file}: ${error.message}`) : error;
  }
  const { broken, mended } = tally.summary(true).changes!;
  const routes = `${counted(tally.routes, "route")} in ${printable(file)}`;
  console.log(`Of ${routes}, ${broken} would break and ${mended} would be mended.`);
  return broken;
}

/** Such routes fail no check, so the trial lets the change pass. */
function warnOfLostRoas({ before, after }: Proposal): void {
  const { vrps } = tableOf(after);
  const lost = [...eachVrp(tableOf(before).vrps)]
    .filter(({ prefix }) => coveringVrps(vrps, prefix).length === 0)
    .map(({ prefix }) => formatPrefix(prefix));
  for (const prefix of new Set(lost))
    warn(`${prefix} loses its ROA; unless another CA has one, a hijack of it is no longer invalid`);
}

export function trialOptions(flags: TrialFlags): TrialOptions {
  const { cache, routes, localAs, force, dryRun } = flags;
  if (localAs !== undefined && routes === undefined)
    throw new InputError("--local-as goes with --routes");
  if (cache === undefined && routes === undefined) return { force, dryRun };
  function tryOnRoutes(proposal: Proposal): Promise<number> {
    warnOfLostRoas(proposal);
    return cache === undefined ? tryOnDump(routes!, flags, proposal) : tryOnCache(cache, proposal);
  }
  return { force, dryRun, tryOnRoutes };
}
