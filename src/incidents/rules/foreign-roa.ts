/** A new VRP gives a network's space to another AS. */
import { appendTo } from "../../base/collections.js";
import { describePayload } from "../../history/words.js";
import { covers, parsePrefix } from "../../resources/prefix.js";
import type { Condition } from "../incident.js";
import { isVrp, type NetworkMemory, type RememberedVrp } from "../memory.js";
import type { Network } from "../network.js";

function overlap(a: RememberedVrp, b: RememberedVrp): boolean {
  const [first, second] = [parsePrefix(a.prefix), parsePrefix(b.prefix)];
  return covers(first, second) || covers(second, first);
}

export function foreignRoa({ name, asns }: Network, { payloads }: NetworkMemory): Condition[] {
  // AS 0 gives the space to nobody.
  const others = payloads.filter(isVrp).filter(({ asn }) => asn !== 0 && !asns.includes(asn));
  const older = others.filter(({ came }) => came === undefined);
  const byAs = new Map<number, RememberedVrp[]>();
  for (const vrp of others) {
    if (vrp.came === undefined || vrp.went !== undefined) continue;
    // A ROA that is reissued, wider or narrower, gives nothing to a new AS.
    if (!older.some((it) => it.asn === vrp.asn && overlap(it, vrp))) appendTo(byAs, vrp.asn, vrp);
  }
  return Array.from(byAs, ([asn, vrps]) => {
    const { prefix } = vrps[0]!;
    return {
      kind: "foreign-roa",
      severity: "warning",
      network: name,
      subject: String(asn),
      prefix,
      asn,
      summary:
        `A new ROA lets AS${asn} announce ${prefix}, which is space of the network "${name}"; ` +
        "if you did not mean that, revoke it and find out who can sign for that space.",
      evidence: { details: vrps.map((it) => describePayload(it.type, it)) },
      causeQueries: [{ asn, prefix, match: "exact", change: "announced" }],
    };
  });
}
