/** A VRP, an ASPA, intents or the last router key went, and nothing took its place. */
import { appendTo, distinctBy } from "../../base/collections.js";
import { counted } from "../../base/text.js";
import { NEVER } from "../../base/time.js";
import { describePayload } from "../../history/words.js";
import { vrpTableOf } from "../../payloads/vrp-builder.js";
import { searchVrps } from "../../payloads/vrp-search.js";
import type { VrpTable } from "../../payloads/vrp-table.js";
import { covers, parsePrefix } from "../../resources/prefix.js";
import type { Condition } from "../incident.js";
import { isVrp, type NetworkMemory, type Remembered, type RememberedVrp } from "../memory.js";
import { type Network, parseListedPrefix } from "../network.js";

const CAUSES_SOUGHT = 3;
const names: Record<string, string> = {
  aspa: "the ASPA",
  fc: "the intents",
  router_key: "the last router key",
};

function describe(payload: Remembered): string {
  if (isVrp(payload)) return `the ${describePayload(payload.type, payload)}`;
  return `${names[payload.type]} of AS${payload.asn}`;
}

/** A provider's VRP that covers a network's prefix is not the network's, unless it names no AS. */
function isOwn({ asns, prefixes }: Network, payload: Remembered): boolean {
  if (asns.includes(payload.asn)) return true;
  if (!isVrp(payload) || payload.came !== undefined) return false;
  const prefix = parsePrefix(payload.prefix);
  return prefixes
    .map((it) => parseListedPrefix(it).prefix)
    .some((listed) => covers(listed, prefix) || (asns.length === 0 && covers(prefix, listed)));
}

function tableOf(vrps: readonly RememberedVrp[]): VrpTable {
  return vrpTableOf(
    vrps.map((it) => ({ ...it, prefix: parsePrefix(it.prefix), ta: "", expires: NEVER })),
  );
}

/** Leaves out the VRPs whose routes another allows, and those that a new one overlaps. */
function unreplaced(gone: readonly Remembered[], payloads: readonly Remembered[]): Remembered[] {
  const held = payloads.filter(isVrp).filter(({ went }) => went === undefined);
  const [all, recent] = [tableOf(held), tableOf(held.filter(({ came }) => came !== undefined))];
  return gone.filter((payload) => {
    if (!isVrp(payload)) return true;
    const prefix = parsePrefix(payload.prefix);
    const covering = [...searchVrps(all, { prefix, asn: payload.asn, match: "covering" })];
    const newer = [...searchVrps(recent, { prefix, match: "overlapping" })];
    return (
      !covering.some(({ maxLength }) => maxLength >= prefix.length) &&
      !newer.some(({ asn }) => asn !== 0)
    );
  });
}

/** What goes at one time is one incident. */
export function payloadLost(network: Network, { payloads }: NetworkMemory): Condition[] {
  const gone = payloads.filter((it) => it.went !== undefined && isOwn(network, it));
  if (gone.length === 0) return [];
  const byTime = new Map<number, Remembered[]>();
  for (const payload of unreplaced(gone, payloads)) appendTo(byTime, payload.went!, payload);
  return Array.from(byTime, ([time, lost]) => {
    const first = lost.find(isVrp) ?? lost[0]!;
    const more = lost.length > 1 ? ` and ${counted(lost.length - 1, "other payload")}` : "";
    return {
      kind: "payload-lost",
      severity: isVrp(first) ? "critical" : "warning",
      network: network.name,
      subject: String(time),
      prefix: first.prefix ?? null,
      asn: first.asn,
      summary: `The network "${network.name}" has lost ${describe(first)}${more}; if that was not meant, publish again at the CA.`,
      evidence: { details: lost.map((it) => `Lost: ${describe(it)}`) },
      causeQueries: distinctBy(lost, ({ type, asn }) => `${type} ${asn}`)
        .slice(0, CAUSES_SOUGHT)
        .map(({ type, asn, prefix }) => ({
          type,
          asn,
          prefix,
          match: "exact",
          change: "withdrawn",
        })),
    };
  });
}
