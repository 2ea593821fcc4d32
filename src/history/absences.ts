/** Why the table lacks payloads that would bear on a route, or on an AS: they went, or are filtered. */
import { eachRecord, idOf } from "../payloads/changes.js";
import { type Payloads, unexpiredPayloads } from "../payloads/payloads.js";
import { buildSnapshot, payloadsOf, type Snapshot } from "../payloads/snapshot.js";
import { vrpTableOf } from "../payloads/vrp-builder.js";
import { coveringVrps } from "../payloads/vrp-table.js";
import { formatPrefix, type Prefix } from "../resources/prefix.js";
import type { HistoryEvent, HistoryQuery } from "../store/history/query.js";

export interface Subject {
  /** For the VRPs that cover it. */
  prefix?: Prefix | undefined;
  /** For their ASPAs, intents and router keys. */
  asns: readonly number[];
}

export interface Absence
  extends Pick<HistoryEvent, "type" | "payload" | "cause" | "uri" | "detail"> {
  /** When it went. Null if it is filtered, and the history does not say since when. */
  time: number | null;
}

export interface AbsenceFacts {
  snapshot: Snapshot;
  /** The answers to `queriesFor`. */
  events: readonly HistoryEvent[];
  /** If there are local exceptions: the payloads without them, the present time, and their files. */
  exceptions?: { before: Payloads; now: number; files: readonly string[] } | undefined;
}

/** The most ASes of a path that are searched for, events in each search, and absences in all. */
const ASES = 32;
const EVENTS = 50;
const ABSENCES = 20;

export function queriesFor({ prefix, asns }: Subject, until?: number): HistoryQuery[] {
  const shared = { change: "withdrawn", until, limit: EVENTS } as const;
  const byAs = [...new Set(asns)]
    .slice(0, ASES)
    .flatMap((asn) => ["aspa", "fc", "router_key"].map((type) => ({ ...shared, asn, type })));
  return prefix ? [{ ...shared, prefix: formatPrefix(prefix) }, ...byAs] : byAs;
}

function bearingOn({ prefix, asns }: Subject, payloads: Payloads): Payloads {
  const ofAses = <T extends { asn: number }>(records: readonly T[]): T[] =>
    records.filter(({ asn }) => asns.includes(asn));
  return {
    vrps: vrpTableOf(prefix ? coveringVrps(payloads.vrps, prefix) : []),
    routerKeys: ofAses(payloads.routerKeys),
    aspas: ofAses(payloads.aspas),
    commitments: ofAses(payloads.commitments),
  };
}

/** Newest first, with the last withdrawal of each payload. */
export function absencesOf(
  subject: Subject,
  { snapshot, events, exceptions }: AbsenceFacts,
): Absence[] {
  const served = new Set(
    Array.from(eachRecord(bearingOn(subject, payloadsOf(snapshot))), ({ id }) => id),
  );
  const absences = new Map<string, Absence>();
  for (const { time, type, payload, cause, uri, detail } of events) {
    const id = idOf(type, payload);
    if (!served.has(id) && !absences.has(id))
      absences.set(id, { time, type, payload, cause, uri, detail });
  }
  if (exceptions) {
    const { before, now, files } = exceptions;
    const valid = buildSnapshot(unexpiredPayloads(bearingOn(subject, before), now), now);
    const uri = files.length === 1 ? (files[0] ?? null) : null;
    const detail = "It is valid, but a local exception filters it.";
    for (const { id, type, payload } of eachRecord(payloadsOf(valid))) {
      if (served.has(id) || absences.get(id)?.cause === "slurm") continue;
      absences.set(id, { time: null, type, payload, cause: "slurm", uri, detail });
    }
  }
  const newestFirst = (a: Absence, b: Absence): number => (b.time ?? 2 ** 32) - (a.time ?? 2 ** 32);
  return [...absences.values()].sort(newestFirst).slice(0, ABSENCES);
}
