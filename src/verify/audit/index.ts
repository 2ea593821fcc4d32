/** Runs a dump's routes through all five checks, with and without any local exceptions. */

import type { Rib } from "../../bgp/bmp/peer-header.js";
import type { DumpBatch } from "../../bgp/dump.js";
import type { Snapshot } from "../../payloads/snapshot.js";
import type { Policy } from "../viewpoint.js";
import type { DetailFormat } from "./detail.js";
import { judgeBy } from "./outcome.js";
import { seeRoutes } from "./seen.js";
import type { Tally } from "./tally.js";

export interface AuditOptions {
  readonly snapshot: Snapshot;
  /** The table without the local exceptions whose effect is wanted. */
  readonly before: Snapshot | undefined;
  readonly policy: Policy;
  /** Of a BMP stream, judge only this one. */
  readonly rib: Rib | undefined;
  readonly detail: DetailFormat | undefined;
  readonly only: "failing" | "changed" | undefined;
}

/** The function counts a batch's routes into `tally`, and gives their lines of detail. */
export function auditor(options: AuditOptions, tally: Tally): (batch: DumpBatch) => string {
  const { snapshot, before, detail, only, rib } = options;
  const see = seeRoutes(options.policy);
  const [judge, judgeBefore] = [judgeBy(snapshot), before && judgeBy(before)];
  return ({ routes, format }) => {
    const hasAttributes = format !== "text";
    let lines = "";
    for (const dumped of routes) {
      if (rib && dumped.peer.bmp?.rib !== rib) continue;
      const seen = see(dumped);
      const outcome = judge(seen, hasAttributes);
      const change = tally.add(outcome, judgeBefore?.(seen, hasAttributes));
      if (!detail || (only === "failing" && !outcome.failures) || (only === "changed" && !change))
        continue;
      lines += detail.line(seen, outcome, change, snapshot);
    }
    return lines;
  };
}
