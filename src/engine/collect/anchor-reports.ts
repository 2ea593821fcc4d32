/** What each trust anchor gives, kept up from pass to pass. */

import type { Anchor } from "../../incremental/anchors.js";
import type { ReachedCa } from "../../incremental/ca.js";
import {
  addCounts,
  describeCounts,
  newCounts,
  type ObjectCounts,
} from "../../incremental/counts.js";
import { countPackedVrps } from "../../incremental/packed-roas.js";
import type { PayloadObject, PointRecord } from "../../incremental/record.js";
import type { TreeChange } from "../../incremental/tree-change.js";
import { kindNames, mapKinds } from "../../payloads/kinds/index.js";
import { countByKind, type PayloadCounts } from "../../payloads/payloads.js";
import type { FindingStore } from "../../store/findings.js";
import type { SuccessorKey, TrustAnchorReport } from "../reports.js";
import { payloadsBesidesVrps } from "./collect.js";

interface Tally extends Pick<TrustAnchorReport, "points" | "payloads"> {
  counts: ObjectCounts;
}

const URIS_REPORTED = 16;

function newTally(): Tally {
  return {
    points: { current: 0, lastGood: 0, failed: 0 },
    payloads: mapKinds<PayloadCounts>(() => 0),
    counts: newCounts(),
  };
}

function successorOf(objects: readonly PayloadObject[], store: FindingStore): SuccessorKey | null {
  const tak = objects.find((object) => object.type === "tak");
  if (!tak?.content.successor) return null;
  const { ski, uris, pubkey } = tak.content.successor;
  const warning = store.on(tak.uri).find(({ code }) => code === "tak.successor");
  return { ski, uris: uris.slice(0, URIS_REPORTED), pubkey, firstSeen: warning?.firstSeen ?? null };
}

export class AnchorReports {
  /** By trust anchor. */
  readonly #tallies = new Map<string, Tally>();
  readonly #roots = new Map<string, PointRecord>();

  follow({ gone, come }: TreeChange): void {
    for (const reached of gone) this.#count(reached, -1);
    for (const reached of come) this.#count(reached, 1);
  }

  on({ tal, root, findings }: Anchor, store: FindingStore): TrustAnchorReport {
    const { points, payloads, counts } = structuredClone(this.#tallies.get(tal.name) ?? newTally());
    const record = this.#roots.get(tal.name);
    const ok = record !== undefined && record.state !== "failed";
    return {
      name: tal.name,
      ok,
      error: ok ? null : (record?.reason ?? findings.at(-1)?.message ?? "it has not been read"),
      uri: root?.certificate.uri ?? tal.uris[0],
      expires: root?.certificate.notAfter ?? null,
      constraints: tal.constraints?.file ?? null,
      successor: successorOf(record?.objects ?? [], store),
      points,
      ...describeCounts(counts),
      payloads,
    };
  }

  #count(reached: ReachedCa, sign: 1 | -1): void {
    const { trustAnchor, record } = reached;
    const tally = this.#tallies.get(trustAnchor) ?? newTally();
    this.#tallies.set(trustAnchor, tally);
    if (!reached.issuer && sign > 0) this.#roots.set(trustAnchor, record);
    else if (!reached.issuer) this.#roots.delete(trustAnchor);
    tally.points[record.state] += sign;
    addCounts(tally.counts, record.counts, sign);
    tally.payloads.vrps += sign * countPackedVrps(record.roas);
    if (record.objects.length === 0) return;
    const others = countByKind(payloadsBesidesVrps(reached));
    for (const name of kindNames) tally.payloads[name] += sign * others[name];
  }
}
