/** Verdicts from a running cache. */
import type { Absence } from "../../history/absences.js";
import type { VerifyRequest } from "../../verify/batch.js";
import { mechanisms, type RouteVerdict } from "../../verify/verdicts.js";
import { readAnswer, send } from "../cache-client.js";

export type Answer = (RouteVerdict & { absent?: Absence[] }) | { routes: RouteVerdict[] };

export function verdictsIn(answer: Answer): RouteVerdict[] {
  return "routes" in answer ? answer.routes : [answer];
}

export async function askCache(
  address: string,
  request: VerifyRequest,
  at?: number,
): Promise<Answer> {
  const body = JSON.stringify({ ...request, at });
  return readAnswer<Answer>(address, await send(address, "api/v1/verify", {}, body), (answer) => {
    const verdicts = verdictsIn(answer);
    // A cache of release 0.1 gives four verdicts.
    for (const verdict of verdicts) {
      verdict.bgpsec ??= { state: "unsigned", reason: "the cache does not check BGPsec", hops: [] };
    }
    return verdicts.every((it) => mechanisms.every((name) => it[name].state));
  });
}
