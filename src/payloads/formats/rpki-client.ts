/** The formats that rpki-client writes, which StayRTR, RTRTR, BIRD and OpenBGPD read. */
import { formatTime, NEVER } from "../../base/time.js";
import { type CcrHashes, stateNames } from "../ccr/ccr.js";
import { allRouterKeys } from "../kinds/router-keys.js";
import type { Snapshot } from "../snapshot.js";
import { countVrps, emptyVrpTable, families, type Vrp } from "../vrp-table.js";
import { csvField, each, eachRoa, joinMembers, jsonText, Records } from "./text.js";

export function json(snapshot: Snapshot, ccrHashes: CcrHashes = {}): Iterable<string> {
  const { builtAt, vrps, aspas, commitments } = snapshot;
  const keys = allRouterKeys(snapshot.routerKeys);
  const counts = joinMembers({
    vrps: { vrps: countVrps(vrps), uniquevrps: countVrps(vrps) },
    routerKeys: { bgpsec_pubkeys: keys.length },
    aspas: { vaps: aspas.size, uniquevaps: aspas.size },
    commitments: { forwarding_commitments: commitments.size },
  });
  const roas = eachRoa(vrps, ({ asn, maxLength, ta, expires }, prefix) => {
    return { asn, prefix, maxLength, ta, expires };
  });
  const keyRecords = each(keys, ({ asn, ski, pubkey, ta, expires }) => {
    return { asn, ski, pubkey, ta, expires };
  });
  const aspaRecords = each(aspas.values(), ({ asn, providers, expires }) => {
    return { customer_asid: asn, providers, expires };
  });
  const intentRecords = each(commitments.values(), ({ asn, expires, intents }) => {
    return { asid: asn, expires, intents };
  });
  const hashes = stateNames.map((name) => [`ccr_${name}_hash`, ccrHashes[name]]);
  return jsonText({
    metadata: {
      buildtime: formatTime(builtAt),
      generated: builtAt,
      ...Object.fromEntries(hashes),
      ...counts,
    },
    ...joinMembers({
      vrps: { roas: new Records(roas) },
      routerKeys: { bgpsec_keys: new Records(keyRecords) },
      aspas: { aspas: new Records(aspaRecords) },
      commitments: { forwarding_commitments: new Records(intentRecords) },
    }),
  });
}

export function* csv({ vrps }: Snapshot): Generator<string> {
  yield "ASN,IP Prefix,Max Length,Trust Anchor,Expires\n";
  const fields = new Map(vrps.trustAnchors.map((name) => [name, csvField(name)]));
  yield* eachRoa(vrps, ({ asn, maxLength, ta, expires }, prefix) => {
    return `AS${asn},${prefix},${maxLength},${fields.get(ta)},${expires}\n`;
  });
}

export function birdRoute({ asn, maxLength }: Vrp, prefix: string): string {
  return `route ${prefix} max ${maxLength} as ${asn};\n`;
}

export function* bird2({ builtAt, vrps }: Snapshot): Generator<string> {
  yield `# Written by Pathlet from the table of ${formatTime(builtAt)}\n\n`;
  // A filter that names this constant counts as changed, so `configure` runs it on all routes again.
  yield `define force_roa_table_update = ${builtAt};\n\nroa4 table ROAS4;\nroa6 table ROAS6;\n`;
  for (const family of families) {
    yield `\nprotocol static {\n\troa${family} { table ROAS${family}; };\n\n`;
    const part = { ...emptyVrpTable, [family]: vrps[family] };
    yield* eachRoa(part, (vrp, prefix) => `\t${birdRoute(vrp, prefix)}`);
    yield "}\n";
  }
}

/** For BIRD 2.16 and later, which have ASPA tables. */
export function* bird(snapshot: Snapshot): Generator<string> {
  yield* bird2(snapshot);
  yield "\naspa table ASPAS;\n\nprotocol static {\n\taspa { table ASPAS; };\n\n";
  for (const { asn, providers } of snapshot.aspas.values()) {
    yield `\troute aspa ${asn} providers ${providers.join(", ")};\n`;
  }
  yield "}\n";
}

export function bgpdRoa({ asn, maxLength, prefix: { length } }: Vrp, prefix: string): string {
  return `${prefix}${maxLength > length ? ` maxlen ${maxLength}` : ""} source-as ${asn}`;
}

export function* openbgpd({ builtAt, vrps, aspas }: Snapshot): Generator<string> {
  const expiry = (expires: number): string => (expires === NEVER ? "" : ` expires ${expires}`);
  yield `# Written by Pathlet from the table of ${formatTime(builtAt)}\n\nroa-set {\n`;
  yield* eachRoa(vrps, (vrp, prefix) => `\t${bgpdRoa(vrp, prefix)}${expiry(vrp.expires)}\n`);
  yield "}\n";
  if (aspas.size === 0) return;
  yield "\naspa-set {\n";
  for (const { asn, providers, expires } of aspas.values()) {
    yield `\tcustomer-as ${asn}${expiry(expires)} provider-as { ${providers.join(", ")} }\n`;
  }
  yield "}\n";
}
