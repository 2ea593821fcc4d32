/** A table to verify against, from payloads that were validated some time ago. */
import { InputError } from "../base/errors.js";
import { formatTime } from "../base/time.js";
import { limits } from "../limits.js";
import type { Export } from "../payloads/import.js";
import { countRecords, unexpiredPayloads } from "../payloads/payloads.js";
import { buildSnapshot, type Snapshot } from "../payloads/snapshot.js";

interface CurrentTable {
  snapshot: Snapshot;
  /** What makes it less than a fresh, whole table. */
  warnings: string[];
}

/** Refuses payloads more than a day old, or wholly expired: every route would seem unprotected. */
export function currentTable(
  { payloads, builtAt }: Export,
  name: string,
  now: number,
): CurrentTable {
  const advice = builtAt === undefined ? "an earlier time" : `the time ${formatTime(builtAt)}`;
  const refuse = (problem: string): never => {
    throw new InputError(`${name} ${problem}; refresh it, or judge as at ${advice}`, {
      code: "stale-table",
    });
  };
  if (builtAt !== undefined && now - builtAt > limits.tableAgeSeconds)
    refuse("is more than a day old");
  const snapshot = buildSnapshot(payloads, now, builtAt);
  const total = countRecords(payloads);
  const expired = total - countRecords(unexpiredPayloads(payloads, now));
  if (expired > 0 && expired === total) refuse("has wholly expired");
  const warnings = snapshot.findings.map((finding) => finding.message);
  if (total === 0) warnings.push(`${name} is empty`);
  if (expired > 0)
    warnings.push(`${expired} of the ${total} payloads in ${name} have expired, and are left out`);
  return { snapshot, warnings };
}
