/**
 * What validation, another cache or a local exception yields, before it is merged. Each record
 * still stands for one object, so that it can expire or be filtered alone.
 */
import type { Intent } from "../resources/intent.js";
import { emptyVrpTable, type VrpTable } from "./vrp-table.js";

interface Sourced {
  /** The last second in which it holds: the earliest expiry along its chain. */
  readonly expires: number;
  /** The URIs of the objects that it came from, or the name of a file or cache. */
  readonly sources: readonly string[];
}

export interface RouterKey extends Sourced {
  readonly asn: number;
  /** 40 hex digits, upper case. */
  readonly ski: string;
  /** SubjectPublicKeyInfo in base64. */
  readonly pubkey: string;
  readonly ta: string;
}

export interface Aspa extends Sourced {
  /** The customer. */
  readonly asn: number;
  readonly providers: readonly number[];
}

/** The routing intents of one AS, from FC objects. */
export interface Commitment extends Sourced {
  readonly asn: number;
  readonly intents: readonly Intent[];
}

export interface Payloads {
  readonly vrps: VrpTable;
  readonly routerKeys: readonly RouterKey[];
  readonly aspas: readonly Aspa[];
  readonly commitments: readonly Commitment[];
}

export const noPayloads: Payloads = {
  vrps: emptyVrpTable,
  routerKeys: [],
  aspas: [],
  commitments: [],
};

const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** Zero for keys that a router cannot tell apart. */
export function compareRouterKeys(a: RouterKey, b: RouterKey): number {
  return a.asn - b.asn || compareText(a.ski, b.ski) || compareText(a.pubkey, b.pubkey);
}
