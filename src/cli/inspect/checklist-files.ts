/** Holds files against a signed checklist (RFC 9323 §6). */
import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { statInputFile } from "../../base/text.js";
import { type Finding, finding } from "../../findings.js";
import type { ChecklistEntry } from "../../objects/checklist.js";
import type { Inspection } from "../../objects/inspect.js";

async function hashOf(path: string): Promise<string> {
  statInputFile(path);
  const digest = createHash("sha256");
  await pipeline(createReadStream(path), digest);
  return digest.digest("hex");
}

/** Names that the profile forbids are skipped, since they could lead out of the directory. */
function filesBeside(checklist: string, entries: readonly ChecklistEntry[]): string[] {
  return entries
    .flatMap(({ name }) =>
      name && /^[\w.-]{1,255}$/.test(name) ? join(dirname(checklist), name) : [],
    )
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** Without any `file`, the files are those beside the checklist that it names. */
export async function withFilesChecked(
  inspection: Inspection,
  checklist: string,
  { file: given, nameless }: { file?: readonly string[]; nameless?: boolean },
): Promise<Inspection> {
  const entries = (inspection.files ?? []) as ChecklistEntry[];
  const matches = new Map<ChecklistEntry, string>();
  const mismatches: Finding[] = [];
  for (const path of given ?? filesBeside(checklist, entries)) {
    const [name, sha256] = [basename(path), await hashOf(path)];
    const named = nameless ? undefined : entries.find((it) => it.name === name);
    const entry = nameless
      ? entries.find((it) => it.name === undefined && it.sha256 === sha256)
      : named;
    if (entry?.sha256 === sha256) matches.set(entry, path);
    else {
      const detail = named ? `${path} has the hash ${sha256}` : `${path} is not listed`;
      mismatches.push(finding("checklist.file-mismatch", checklist, detail));
      if (named) matches.set(named, "");
    }
  }
  const unchecked = entries
    .filter((entry) => !matches.has(entry))
    .map(({ name, sha256 }) => finding("checklist.file-not-checked", checklist, name ?? sha256));
  return {
    ...inspection,
    valid: inspection.valid && mismatches.length === 0,
    findings: [...inspection.findings, ...mismatches, ...unchecked],
    files: entries.map((entry) => ({ ...entry, matches: matches.get(entry) || undefined })),
  };
}
