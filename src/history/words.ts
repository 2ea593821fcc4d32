/** Events in words, for the command line and error messages, and for the page, which loads this file alone. */
import type { EventPayload, HistoryEvent } from "../store/history/query.js";
import type { Absence } from "./absences.js";

interface AnyPayload extends Pick<EventPayload, "asn" | "prefix"> {
  maxLength?: number;
  providers?: number[];
  ski?: string;
}

export function describePayload(type: string, payload: AnyPayload): string {
  const { asn, prefix, maxLength, providers, ski } = payload;
  if (type === "vrp") return `VRP ${prefix}-${maxLength} AS${asn}`;
  if (type === "aspa") return `ASPA AS${asn} (providers ${providers?.join(", ")})`;
  if (type === "router_key") return `router key AS${asn} ${ski}`;
  return `intents of AS${asn}`;
}

export function describeCause({
  cause,
  uri,
  detail,
}: Pick<HistoryEvent, "cause" | "uri" | "detail">): string {
  return `${cause}${uri === null ? "" : `, ${uri}`}: ${detail}`;
}

export function describeAbsence(absence: Absence): string {
  const { time, type, payload } = absence;
  const when =
    time === null
      ? "is filtered"
      : `went at ${new Date(time * 1000).toISOString().replace(".000", "")}`;
  return `${describePayload(type, payload)} ${when} (${describeCause(absence)})`;
}
