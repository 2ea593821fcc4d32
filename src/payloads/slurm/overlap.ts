/** RFC 8416 section 4.2: no two files may speak of the same addresses, or of the same AS's records. */
import { InputError } from "../../base/errors.js";
import { compareAsnLists } from "../../resources/asn.js";
import { covers, formatPrefix, type Prefix } from "../../resources/prefix.js";
import type { SlurmFile } from "./file.js";

interface Claim {
  file: SlurmFile;
  list: Parameters<SlurmFile["placeOf"]>[0];
  index: number;
}

function overlap(a: Claim, aText: string, b: Claim, bText: string): InputError {
  const place = ({ file, list, index }: Claim): string => file.placeOf(list, index);
  const advice = "keep exceptions that touch each other in one file";
  return new InputError(`${place(a)}: ${aText} overlaps ${bText} in ${place(b)}; ${advice}`);
}

function refusePrefixOverlap(files: readonly SlurmFile[]): void {
  const claims: (Claim & { prefix: Prefix })[] = [];
  for (const file of files) {
    for (const list of ["prefixFilters", "prefixAssertions"] as const) {
      for (const [index, { prefix }] of file[list].entries()) {
        if (prefix) claims.push({ file, list, index, prefix });
      }
    }
  }
  claims.sort(
    ({ prefix: a }, { prefix: b }) =>
      a.family - b.family || compareAsnLists(a.words, b.words) || a.length - b.length,
  );
  // In this order, all that a prefix covers follows it directly.
  let outer = claims[0];
  for (const claim of claims) {
    if (!outer || !covers(outer.prefix, claim.prefix)) outer = claim;
    if (outer.file !== claim.file) {
      throw overlap(claim, formatPrefix(claim.prefix), outer, formatPrefix(outer.prefix));
    }
  }
}

function refuseAsOverlap(files: readonly SlurmFile[], kind: "bgpsec" | "aspa" | "fc"): void {
  const claims = new Map<number, Claim>();
  for (const file of files) {
    for (const list of [`${kind}Filters`, `${kind}Assertions`] as const) {
      for (const [index, { asn }] of file[list].entries()) {
        if (asn === undefined) continue;
        const claim = { file, list, index };
        const earlier = claims.get(asn) ?? claim;
        if (earlier.file !== file)
          throw overlap(claim, `AS${asn} in ${list}`, earlier, earlier.list);
        claims.set(asn, earlier);
      }
    }
  }
}

export function refuseOverlap(files: readonly SlurmFile[]): void {
  if (files.length < 2) return;
  refusePrefixOverlap(files);
  for (const kind of ["bgpsec", "aspa", "fc"] as const) refuseAsOverlap(files, kind);
}
