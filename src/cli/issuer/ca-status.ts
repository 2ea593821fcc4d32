/** A CA's status as text. */
import { counted, printable } from "../../base/text.js";
import { formatTime } from "../../base/time.js";
import type { CaStatus, ClassStatus } from "../../issuer/ca/status.js";
import { columns } from "../verify/columns.js";

export function describeRoll({ name, roll }: ClassStatus): string[] {
  if (!roll) return [];
  const step = roll.stage === "staging" ? "the new key takes over" : "the old key is revoked";
  const when =
    roll.nextStep === null
      ? "once the parent and the repository have answered"
      : `at the first sync from ${formatTime(roll.nextStep)}`;
  return [printable(`In the class "${name}", ${step} ${when}.`)];
}

export function describeDue({ due, expires }: CaStatus): string[] {
  if (due === null || expires === null) return [];
  return [`The next sync is due from ${formatTime(due)}, and needed by ${formatTime(expires)}.`];
}

function describeClass({ name, key, certificate }: ClassStatus): string[][] {
  const rows = [["Class", `${name}, with the key ${key}`]];
  if (!certificate) return [...rows, ["", "no certificate yet"]];
  const until = `${certificate.uri}, until ${formatTime(certificate.notAfter)}`;
  return [...rows, ["", until], ["", certificate.resources.join(", ")]];
}

export function describeStatus(status: CaStatus): string[] {
  const { handle, parent, repository, lastSync, classes, objects } = status;
  const facts = [
    ["CA", status.hasLeft ? `${handle}, which has left its parent` : handle],
    ["Parent", parent ? `${parent.handle} at ${parent.uri}` : "none yet"],
    ["Repository", repository ? `${repository.base} at ${repository.uri}` : "none yet"],
    ...classes.flatMap(describeClass),
    ["Last sync", lastSync ? formatTime(lastSync.time) : "never"],
  ];
  const listed = objects.map(({ uri, notAfter, renewAt }) => [
    uri,
    formatTime(notAfter),
    formatTime(renewAt),
  ]);
  const heading = [status.published ? "Published" : "Issued", "Until", "Renewed from"];
  const notes = [
    ...classes.flatMap(describeRoll),
    ...describeDue(status),
    ...(lastSync?.heldBackFor
      ? [`A change is held back, since it breaks ${counted(lastSync.heldBackFor, "route")}.`]
      : []),
    ...(lastSync?.notCovered ?? []).map((file) => `No certificate covers ${file}.`),
    ...status.problems.map((problem) => `Problem: ${problem}.`),
  ];
  const table = (rows: string[][]): string[] => columns(rows.map((row) => row.map(printable)));
  const parts = [
    table(facts),
    listed.length > 0 ? table([heading, ...listed]) : [],
    notes.map(printable),
  ];
  return parts.filter((lines) => lines.length > 0).map((lines) => lines.join("\n"));
}
