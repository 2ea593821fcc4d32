/** A ROA plan as TOML for `pathlet publish`, as SLURM, or as the delta file of `krillc roas update`. */
import { appendTo } from "../../base/collections.js";
import { NEVER } from "../../base/time.js";
import { vrpTableOf } from "../../payloads/vrp-builder.js";
import { coveringVrps } from "../../payloads/vrp-table.js";
import { parsePrefix } from "../../resources/prefix.js";
import type { PlannedRoa, RoaPlan } from "./roas.js";

function withLength({ prefix, maxLength }: PlannedRoa): string {
  return prefix.endsWith(`/${maxLength}`) ? prefix : `${prefix}-${maxLength}`;
}

function why({ reason, routes: [route], withheld }: PlannedRoa): string {
  const example = route ? `, such as ${route.prefix} with the path ${route.path}` : "";
  return `${reason}${example}${withheld ? `; withheld, since ${withheld}` : ""}`;
}

export const MERGE_ADVICE =
  "Merge these keys into your topology: what a topology leaves out is revoked.";

const commented = (lines: readonly string[]): string[] => lines.map((it) => `# ${it}`);

/** All that is to be published, since a topology replaces what was. */
function toml(asn: number, { add, remove, keep, warnings }: RoaPlan): string {
  const byAs = new Map<number, string[]>([[asn, []]]);
  for (const [word, roas] of [
    ["kept", keep],
    ["new", add],
  ] as const)
    for (const roa of roas)
      appendTo(
        byAs,
        roa.asn,
        `  ${roa.withheld ? "# " : ""}"${withLength(roa)}",  # ${word}: ${why(roa)}`,
      );
  for (const roa of remove) appendTo(byAs, asn, `  # "${withLength(roa)}" goes: ${why(roa)}`);
  const origins = new Set([asn, ...add.filter(({ withheld }) => !withheld).map((it) => it.asn)]);
  const tables = Array.from(byAs, ([origin, lines]) => {
    const table = [`[AS${origin}]`, "prefixes = [", ...lines, "]"];
    return origins.has(origin) ? table : commented(table);
  });
  const heading = commented([`A ROA plan for AS${asn}.`, ...warnings, MERGE_ADVICE]);
  return [...heading, ...tables.flat(), ""].join("\n");
}

/** Krill keeps what follows a # as the ROA's comment, so the reasons have lines of their own. */
function krill(asn: number, { add, remove, warnings }: RoaPlan): string {
  const lines = (action: string, roa: PlannedRoa): string[] => [
    `# ${why(roa)}`,
    `${roa.withheld ? "# " : ""}${action}: ${withLength(roa)} => ${roa.asn}`,
  ];
  return [
    ...commented([`A ROA plan for AS${asn}.`, ...warnings]),
    ...commented(add.length + remove.length === 0 ? ["There is nothing to change."] : []),
    ...add.flatMap((roa) => lines("A", roa)),
    ...remove.flatMap((roa) => lines("R", roa)),
    "",
  ].join("\n");
}

/** A filter also takes away the VRPs within its prefix, so those that stay are asserted again. */
function slurm(_asn: number, { add, remove, keep }: RoaPlan): string {
  const filtered = vrpTableOf(
    remove.map((it) => ({ ...it, prefix: parsePrefix(it.prefix), ta: "", expires: NEVER })),
  );
  const restored = keep.filter(
    ({ prefix }) => coveringVrps(filtered, parsePrefix(prefix)).length > 0,
  );
  const entry = (roa: PlannedRoa): object => ({
    asn: roa.asn,
    prefix: roa.prefix,
    comment: why(roa),
  });
  const asserted = [...add.filter(({ withheld }) => !withheld), ...restored];
  const file = {
    slurmVersion: 1,
    validationOutputFilters: { prefixFilters: remove.map(entry), bgpsecFilters: [] },
    locallyAddedAssertions: {
      prefixAssertions: asserted.map((roa) => ({ ...entry(roa), maxPrefixLength: roa.maxLength })),
      bgpsecAssertions: [],
    },
  };
  return `${JSON.stringify(file, null, 2)}\n`;
}

export const roaFormats = { toml, slurm, krill };
