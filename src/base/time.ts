/** Times are whole seconds since 1970 everywhere, and reach the code that judges as a parameter. */
import { InputError } from "./errors.js";

/** The `expires` of a payload that does not: the largest time that a table row can hold. */
export const NEVER = 0xffff_ffff;

/** Node fires a timer at once if its delay is longer than this. */
export const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

export function currentTime(): number {
  return Math.floor(Date.now() / 1000);
}

export function formatTime(seconds: number): string {
  return new Date(seconds * 1000).toISOString().replace(/\.\d+Z$/, "Z");
}

const iso8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

/** Seconds since 1970, or an ISO 8601 time. */
export function parseMoment(text: string): number {
  // A + in a URL's query arrives as a space.
  return /^\d{1,11}$/.test(text)
    ? Number(text)
    : parseTime(text.replace(/(T[\d:.]+) (\d\d:?\d\d)$/i, "$1+$2"));
}

/** Reads an ISO 8601 date or time. Without a zone it is UTC, as all times in the RPKI are. */
export function parseTime(text: string): number {
  const [, date, clock = "00:00", zone = "Z"] = iso8601.exec(text.trim()) ?? [];
  const milliseconds = Date.parse(`${date}T${clock}${zone.toUpperCase()}`);
  // Date.parse rolls 30 February over into March.
  if (!date || Number.isNaN(milliseconds) || !new Date(date).toISOString().startsWith(date)) {
    throw new InputError(`"${text}" is not an ISO 8601 time such as 2026-12-19T10:00:00Z`);
  }
  return Math.floor(milliseconds / 1000);
}
