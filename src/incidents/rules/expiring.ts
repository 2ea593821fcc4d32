/** An object that a network's payloads depend on is about to run out. */
import { appendTo } from "../../base/collections.js";
import { counted } from "../../base/text.js";
import { formatTime } from "../../base/time.js";
import type { Dependency, Horizons } from "../../engine/reports.js";
import { parsePrefix } from "../../resources/prefix.js";
import { splitUri } from "../../resources/uri.js";
import { type Condition, DAY } from "../incident.js";
import type { NetworkIndex } from "../network.js";

const [CERTIFICATE_SECONDS, MANIFEST_SECONDS] = [14 * DAY, 3600];
/** An object that more networks depend on, such as a registry's manifest, is one incident for all. */
const MOST_NETWORKS = 10;

export function horizonsAt(now: number): Horizons {
  return { certificates: now + CERTIFICATE_SECONDS, manifests: now + MANIFEST_SECONDS };
}

const isManifest = ({ kind }: Dependency): boolean => kind === "manifest" || kind === "crl";

function isDue(object: Dependency, now: number): boolean {
  const left = object.expires - now;
  if (isManifest(object)) return left < MANIFEST_SECONDS;
  return left < CERTIFICATE_SECONDS && left < (object.expires - object.notBefore) / 3;
}

function networksOf({ asns, prefixes }: Dependency, networks: NetworkIndex): (string | null)[] {
  const claims = prefixes.flatMap((prefix) => networks.covering(parsePrefix(prefix)));
  const names = new Set([
    ...asns.flatMap((asn) => networks.withAs(asn).map(({ name }) => name)),
    ...claims.filter(({ listed }) => listed).map(({ network }) => network.name),
  ]);
  return names.size > MOST_NETWORKS ? [null] : [...names];
}

export function expiring(
  objects: readonly Dependency[],
  networks: NetworkIndex,
  now: number,
): Condition[] {
  const groups = new Map<
    string,
    { object: Dependency; network: string | null; subject: string }[]
  >();
  const due = objects.filter((it) => isDue(it, now)).sort((a, b) => a.expires - b.expires);
  for (const object of due) {
    // One CA renews all that is in its directory.
    const subject = `${splitUri(object.uri)[0]} ${isManifest(object) ? "manifest" : "certificate"}`;
    for (const network of networksOf(object, networks))
      appendTo(groups, JSON.stringify([network, subject]), { object, network, subject });
  }
  return Array.from(groups.values(), (group) => {
    const { object, network, subject } = group[0]!;
    const whose = network === null ? "many networks depend" : `the network "${network}" depends`;
    const more =
      group.length > 1 ? `, and ${counted(group.length - 1, "other object")} soon after` : "";
    return {
      kind: "expiring",
      severity: isManifest(object) || object.expires - now < DAY ? "critical" : "warning",
      network,
      subject,
      prefix: null,
      asn: null,
      summary: `${object.uri}, on which ${whose}, runs out at ${formatTime(object.expires)}${more}; have its CA renew it.`,
      evidence: {
        details: group.map((it) => `${it.object.uri} runs out at ${formatTime(it.object.expires)}`),
      },
    };
  });
}
