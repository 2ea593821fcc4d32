/** An audit's line for one route, as CSV or as JSON. */
import { formatAsPath } from "../../bgp/as-path.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import { formatAddress, formatPrefix } from "../../resources/prefix.js";
import { verifyAspa } from "../aspa.js";
import { verifyBgpsec } from "../bgpsec/index.js";
import { verifyFcbgp } from "../fcbgp/index.js";
import { verifyIntents } from "../intents.js";
import { verifyOrigin } from "../origin.js";
import { type Failure, type Mechanism, mechanisms, type Verdict } from "../verdicts.js";
import type { Outcome } from "./outcome.js";
import type { SeenRoute } from "./seen.js";
import type { Change } from "./tally.js";

export interface DetailFormat {
  readonly header: string;
  line(seen: SeenRoute, outcome: Outcome, change: Change | undefined, snapshot: Snapshot): string;
}

const verifiers: Record<Mechanism, (seen: SeenRoute, snapshot: Snapshot) => Verdict> = {
  origin: ({ route }, { vrps }) => verifyOrigin(route, vrps),
  aspa: ({ route }, { aspas }) => verifyAspa(route, aspas),
  intents: ({ route }, { commitments }) => verifyIntents(route, commitments),
  fcbgp: ({ signed }, { routerKeys }) => verifyFcbgp(signed, routerKeys),
  bgpsec: ({ secured }, { routerKeys }) => verifyBgpsec(secured, routerKeys),
};

export function explain(seen: SeenRoute, { failures }: Outcome, snapshot: Snapshot): Failure[] {
  if (!failures) return [];
  return mechanisms
    .filter((check) => check in failures)
    .map((check) => ({
      check,
      offender: failures[check] ?? null,
      reason: verifiers[check](seen, snapshot).reason,
    }));
}

/** Nothing here is foreign text, so no field can start a formula or hold a quote. */
const quoted = (text: string): string => (text.includes(",") ? `"${text}"` : text);

const csv: DetailFormat = {
  // A new column goes last, so that scripts that count columns keep working.
  header:
    "time,peerAddress,peerAs,prefix,asPath,origin,aspa,intents,fcbgp,change,offenders,reasons,bgpsec\n",
  line(seen, outcome, change, snapshot) {
    const { time, peer, prefix, asPath } = seen.dumped;
    const failures = explain(seen, outcome, snapshot);
    const offenders = [...new Set(failures.flatMap(({ offender }) => offender ?? []))].join(" ");
    const reasons = quoted(failures.map(({ check, reason }) => `${check}: ${reason}`).join("; "));
    const source = `${time},${formatAddress(peer.address)},${seen.peerAs}`;
    const route = `${formatPrefix(prefix)},${quoted(formatAsPath(asPath))}`;
    const states = `${outcome.origin},${outcome.aspa},${outcome.intents},${outcome.fcbgp}`;
    return `${source},${route},${states},${change ?? ""},${offenders},${reasons},${outcome.bgpsec}\n`;
  },
};

const jsonl: DetailFormat = {
  header: "",
  line(seen, outcome, change, snapshot) {
    const { time, peer, prefix, asPath } = seen.dumped;
    const { origin, aspa, intents, fcbgp, bgpsec } = outcome;
    const record = {
      time,
      peerAddress: formatAddress(peer.address),
      peerAs: seen.peerAs,
      rib: peer.bmp?.rib,
      prefix: formatPrefix(prefix),
      asPath,
      origin,
      aspa,
      intents,
      fcbgp,
      bgpsec,
      change,
      failures: explain(seen, outcome, snapshot),
    };
    return `${JSON.stringify(record)}\n`;
  },
};

export const detailFormats = { csv, jsonl };
