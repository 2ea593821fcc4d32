/**
 * Exceptions that end by themselves. RFC 8416 has no member for an end, so it stands in the comment:
 * "pathlet:1a2b3c by alice until 2026-06-01T18:00:00Z: ticket 4711".
 */
import { InputError } from "../../base/errors.js";
import { formatTime, parseTime } from "../../base/time.js";
import { covers, type Prefix, parsePrefix } from "../../resources/prefix.js";
import { searchVrps } from "../vrp-search.js";
import { coveringVrps, type Vrp, type VrpTable } from "../vrp-table.js";
import type { ExceptionLabel, TimedException, TimedExceptionReport } from "./effect.js";

interface PrefixFilter {
  readonly prefix: Prefix | undefined;
  readonly asn: number | undefined;
}

export function writeLabel({ id, user, until, comment }: ExceptionLabel): string {
  return `pathlet:${id} by ${user} until ${formatTime(until)}: ${comment}`;
}

/** Undefined for any other comment. One that only starts like a label is refused, or it would never end. */
export function readLabel(text: unknown): ExceptionLabel | undefined {
  if (typeof text !== "string" || !/^\s*pathlet:\s*[0-9a-f]{6}\b/i.test(text)) return undefined;
  const [, id, user, time, comment = ""] =
    /^pathlet:([0-9a-f]{6}) by (\S+) until (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)(?:: ?(.*))?$/s.exec(
      text.trim(),
    ) ?? [];
  if (id && user && time) return { id, user, until: parseTime(time), comment };
  throw new InputError(
    'the comment of a timed exception reads "pathlet:1a2b3c by USER until 2026-06-01T18:00:00Z: TEXT"',
  );
}

export function describeLabel({ id, user, until, comment }: ExceptionLabel): string {
  return `${id} by ${user}, until ${formatTime(until)}: ${comment}`;
}

function matches({ prefix, asn }: PrefixFilter, vrp: Pick<Vrp, "prefix" | "asn">): boolean {
  return (asn ?? vrp.asn) === vrp.asn && (!prefix || covers(prefix, vrp.prefix));
}

/** The one that adds this VRP, or that takes it away. */
export function timedExceptionOf(
  all: readonly TimedException[],
  action: TimedException["action"],
  vrp: { prefix: string; maxLength: number; asn: number },
): TimedException | undefined {
  const concerns = ({ prefix, asn, maxLength }: TimedException): boolean =>
    action === "add"
      ? prefix === vrp.prefix && asn === vrp.asn && maxLength === vrp.maxLength
      : matches(
          { prefix: parsePrefix(prefix), asn: asn ?? undefined },
          { prefix: parsePrefix(vrp.prefix), asn: vrp.asn },
        );
  return all.find((it) => it.action === action && concerns(it));
}

/** An exception is needless once the RPKI allows what it adds, or has nothing for it to ignore. */
export function reportTimed(
  slurm: { timed?: readonly TimedException[]; prefixFilters: readonly PrefixFilter[] } | undefined,
  validated: VrpTable,
): TimedExceptionReport[] {
  const isKept = (vrp: Vrp): boolean => !slurm?.prefixFilters.some((it) => matches(it, vrp));
  function isNeedless({ action, asn, maxLength, prefix: text }: TimedException): boolean {
    const prefix = parsePrefix(text);
    if (action === "ignore") {
      const [first] = searchVrps(validated, { prefix, asn: asn ?? undefined, match: "within" });
      return first === undefined;
    }
    return coveringVrps(validated, prefix).some(
      (it) => it.asn === asn && it.maxLength >= maxLength! && isKept(it),
    );
  }
  return (slurm?.timed ?? []).map((it) => ({ ...it, needless: isNeedless(it) }));
}
