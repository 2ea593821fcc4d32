/** A CCR as `pathlet inspect` shows it. */
import { decompressWhole } from "../../base/compression.js";
import { InputError } from "../../base/errors.js";
import { formatTime } from "../../base/time.js";
import { type Finding, finding } from "../../findings.js";
import { limits } from "../../limits.js";
import { readVrps } from "../kinds/vrps.js";
import { buildSnapshot } from "../snapshot.js";
import { type CcrStates, stateNames } from "./ccr.js";
import { type Ccr, readCcr } from "./read.js";
import { manifestState, payloadStates, trustAnchorState } from "./write.js";

export interface CcrInspection {
  type: "ccr";
  valid: boolean;
  findings: Finding[];
  [field: string]: unknown;
}

function orderFindings(
  { hashes, manifests, trustAnchors, payloads }: Ccr,
  name: string,
): Finding[] {
  const canonical: CcrStates = {
    ...payloadStates(buildSnapshot(payloads, 0)),
    mfts: manifestState(manifests),
    tas: trustAnchorState(trustAnchors),
  };
  return stateNames
    .filter((state) => hashes[state] && hashes[state] !== canonical[state]?.hash)
    .map((state) =>
      finding(
        "ccr.not-canonical",
        name,
        `in that order, ${state} would have ${canonical[state]?.hash}`,
      ),
    );
}

function describe({ producedAt, hashes, manifests, trustAnchors, payloads }: Ccr): object {
  const upper = (hex: string): string => hex.toUpperCase();
  return {
    producedAt: formatTime(producedAt),
    hashes,
    trustAnchors: trustAnchors.map(upper),
    manifests: manifests.map((it) => ({
      uri: it.locations.map(([, uri]) => uri).join(" "),
      sha256: it.hash,
      size: it.size,
      aki: upper(it.aki),
      number: BigInt(`0x${it.number}`).toString(),
      thisUpdate: formatTime(it.thisUpdate),
      ...(it.subordinates.length > 0 && { subordinates: it.subordinates.map(upper) }),
    })),
    vrps: Array.from(readVrps(payloads.vrps), ({ prefix, maxLength, asn }) => ({
      prefix,
      maxLength,
      asn,
    })),
    aspas: payloads.aspas.map(({ asn, providers }) => ({ asn, providers })),
    routerKeys: payloads.routerKeys.map(({ ski, asn, pubkey }) => ({ ski, asn, pubkey })),
  };
}

export function inspectCcr(stored: Uint8Array, name: string): CcrInspection {
  try {
    const ccr = readCcr(decompressWhole(stored, name, limits.upstreamBytes), name);
    return { type: "ccr", valid: true, findings: orderFindings(ccr, name), ...describe(ccr) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const detail = error.message.replace(`${name}: `, "");
    return { type: "ccr", valid: false, findings: [finding("ccr.malformed", name, detail)] };
  }
}
