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

const unitSeconds = { "": 1, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const duration = /^(\d{1,9})([smhdw]?)$/;

/** Such as 90, 30m, 6h or 14d. Gives seconds. */
export function parseDuration(text: string): number {
  const [, count, unit] = duration.exec(text.trim()) ?? [];
  if (count) return Number(count) * unitSeconds[unit as keyof typeof unitSeconds];
  throw new InputError(`"${text}" is not a length of time such as 30m, 6h or 14d`);
}

/** Seconds since 1970, or what `parseTime` reads. */
export function parseMoment(text: string): number {
  // A + in a URL's query arrives as a space.
  return /^\d{1,11}$/.test(text)
    ? Number(text)
    : parseTime(text.replace(/(T[\d:.]+) (\d\d:?\d\d)$/i, "$1+$2"));
}

/** An ISO 8601 date or time, which is UTC without a zone, as all times in the RPKI are. Or so long ago: 2h. */
export function parseTime(text: string): number {
  if (duration.exec(text.trim())?.[2]) return Math.max(0, currentTime() - parseDuration(text));
  const [, date, clock = "00:00", zone = "Z"] = iso8601.exec(text.trim()) ?? [];
  const milliseconds = Date.parse(`${date}T${clock}${zone.toUpperCase()}`);
  // Date.parse rolls 30 February over into March.
  if (!date || Number.isNaN(milliseconds) || !new Date(date).toISOString().startsWith(date)) {
    throw new InputError(
      `"${text}" is not an ISO 8601 time such as 2026-12-19T10:00:00Z, nor so long ago, such as 2h or 3d`,
    );
  }
  return Math.floor(milliseconds / 1000);
}
