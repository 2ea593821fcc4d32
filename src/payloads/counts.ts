import type { Snapshot } from "./snapshot.js";
import { countVrps } from "./vrp-table.js";

export type PayloadCounts = Record<"vrps" | "routerKeys" | "aspas" | "commitments", number>;

export function countPayloads({ vrps, routerKeys, aspas, commitments }: Snapshot): PayloadCounts {
  return {
    vrps: countVrps(vrps),
    routerKeys: [...routerKeys.values()].reduce((sum, keys) => sum + keys.length, 0),
    aspas: aspas.size,
    commitments: commitments.size,
  };
}
