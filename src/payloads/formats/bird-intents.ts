/**
 * Routing intents as BIRD 2 filter functions, so that a stock router can enforce them. The rule is
 * that of verify/intents.ts, and a test holds a real BIRD to it.
 */

import { formatTime, NEVER } from "../../base/time.js";
import { limits } from "../../limits.js";
import type { Intent } from "../../resources/intent.js";
import type { Commitment } from "../kinds/commitments.js";
import type { Snapshot } from "../snapshot.js";

/** The most alternatives that are tried one after another. */
const CHAIN = 8;

const opening = `
# Whether an AS has intents, and none of them allows this hop. A binary search by AS number.
# With fc_own the AS is the origin, and with fc_any any next hop will do.
function fc_intents_forbid(int fc_as; bool fc_own; int fc_prev; bool fc_any; int fc_next; int fc_origin)
{
  return
    `;

const tooManyAses = "? ".repeat(limits.pathAsNumbers + 1).replace(/.{1,92}/g, "\n    $&");

const closing = `;
}

# BIRD has no test for an AS_SET. But a set matches any number of "?", so only a path that holds
# one can match a mask longer than itself.
function fc_intents_has_set()
{
  return bgp_path ~ [=${tooManyAses.replace(/ $/gm, "")} =];
}

# Walks the path from the neighbour to the origin. With fc_server, the neighbour's next hop is unknown.
function fc_intents_walk(int local_as; bool fc_server)
int fc_count;
int fc_as;
int fc_next;
bool fc_started;
bool fc_any;
{
  if !defined(bgp_path) then return false;
  fc_count = 0;
  for int fc_each in bgp_path do fc_count = fc_count + 1;
  if fc_count > ${limits.pathAsNumbers} then return true;
  if fc_intents_has_set() then return true;

  fc_as = local_as;
  fc_next = local_as;
  fc_started = false;
  fc_any = false;
  for int fc_prev in bgp_path do {
    # Members of our own confederation come first, and are not counted in the length.
    if fc_count > bgp_path.len then fc_count = fc_count - 1;
    else if !fc_started || fc_prev != fc_as then {
      if fc_started && fc_intents_forbid(fc_as, false, fc_prev, fc_any, fc_next, bgp_path.last) then
        return true;
      fc_any = fc_server && !fc_started;
      fc_next = fc_as;
      fc_as = fc_prev;
      fc_started = true;
    }
  }
  return fc_started && fc_intents_forbid(fc_as, true, 0, fc_any, fc_next, fc_as);
}

# Whether the route's path goes against the intents of an AS on it, or holds an AS_SET.
function fc_intents_invalid(int local_as)
{
  return fc_intents_walk(local_as, false);
}

# The same for the import filter of a transparent route server, which cannot know the next hop yet.
# Its export filter can: there, call fc_intents_invalid with the client's AS.
function fc_intents_invalid_at_route_server()
{
  return fc_intents_walk(0, true);
}
`;

function among(variable: string, listed: readonly number[]): string {
  // AS 0 stands for nobody.
  const asns = listed.filter((asn) => asn !== 0);
  if (asns.length === 0) return "false";
  return asns.length === 1 ? `${variable} = ${asns[0]}` : `${variable} ~ [${asns.join(", ")}]`;
}

function condition({ previousASes, nexthopASes, originASes }: Intent): string {
  const previous = among("fc_prev", previousASes);
  const source = previous === "false" ? "fc_own" : `(fc_own || ${previous})`;
  const tests = [source, `(fc_any || ${among("fc_next", nexthopASes)})`];
  if (originASes.length > 0) tests.push(among("fc_origin", originASes));
  return `(${tests.join(" && ")})`;
}

/** Balanced, since BIRD nests a level for each operator of a chain. */
function anyOf(conditions: string[]): string {
  if (conditions.length <= CHAIN) return conditions.join(" ||\n      ") || "false";
  const half = conditions.length >> 1;
  return `(${anyOf(conditions.slice(0, half))}) ||\n      (${anyOf(conditions.slice(half))})`;
}

/**
 * One expression for all. The time that BIRD takes to load `if`s or the arms of a `case` grows with
 * the square of their number, and it tends no session meanwhile.
 */
function* search(commitments: readonly Commitment[]): Iterable<string> {
  if (commitments.length <= CHAIN) {
    const tests = commitments.map(({ asn, intents }) => {
      return `(fc_as = ${asn} && !(\n      ${anyOf(intents.map(condition))}))`;
    });
    yield tests.join(" ||\n    ") || "false";
    return;
  }
  const half = commitments.length >> 1;
  const { asn } = commitments[half]!;
  yield `(fc_as < ${asn} && (\n    `;
  yield* search(commitments.slice(0, half));
  yield `\n    )) || (fc_as >= ${asn} && (\n    `;
  yield* search(commitments.slice(half));
  yield "))";
}

export function* birdIntents({ builtAt, expires, commitments }: Snapshot): Iterable<string> {
  const until = expires < NEVER ? `; replace by ${formatTime(expires)}` : "";
  yield `# Routing intents from Pathlet, validated ${formatTime(builtAt)}${until}.\n${opening}`;
  yield* search([...commitments.values()]);
  yield closing;
}
