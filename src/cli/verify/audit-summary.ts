import { counted, grouped } from "../../base/text.js";
import type { AuditSummary, Offender } from "../../verify/audit/tally.js";
import { isFailure, mechanisms } from "../../verify/verdicts.js";
import { columns } from "./columns.js";

function offenderLines(title: string, offenders: readonly Offender[], top: number): string[] {
  if (offenders.length === 0 || top === 0) return [];
  const rows = offenders
    .slice(0, top)
    .map((it) => [
      `AS${it.asn}`,
      ...[it.routes, ...mechanisms.map((name) => it[name])].map(grouped),
    ]);
  const rest = offenders.length > top ? [`and ${grouped(offenders.length - top)} more`] : [];
  return ["", ...columns([[title, "routes", ...mechanisms], ...rows], "right"), ...rest];
}

export function describeSummary(summary: AuditSummary, top: number): string[] {
  const states = mechanisms.map((name) => [
    name,
    ...Object.entries(summary.states[name])
      .filter(
        ([state, count]) =>
          count > 0 || (isFailure(state) && name !== "fcbgp" && name !== "bgpsec"),
      )
      .map(([state, count]) => `${grouped(count)} ${state}`),
  ]);
  const lines = [
    `${counted(summary.routes, "route")}, ${grouped(summary.failing)} failing`,
    "",
    ...columns(states),
    ...offenderLines("Failing at", summary.offenders, top),
  ];
  if (!summary.changes) return lines;
  const { broken, mended, offenders } = summary.changes;
  const effect = `The local exceptions break ${counted(broken, "route")} and mend ${grouped(mended)}`;
  return [...lines, "", effect, ...offenderLines("Newly failing at", offenders, top)];
}
