/** Writes that a reader, or a crash, finds either whole or not at all. */
import fs from "node:fs";
import { dirname, join, relative, sep } from "node:path";

export function holds(path: string, data: Buffer | string): boolean {
  return fs.existsSync(path) && fs.readFileSync(path).equals(Buffer.from(data));
}

export function writeFlushed(path: string, data: Buffer | string, mode = 0o644): void {
  fs.mkdirSync(dirname(path), { recursive: true, mode: mode === 0o600 ? 0o700 : 0o755 });
  fs.writeFileSync(path, data, { mode, flag: "wx", flush: true });
}

/** A rename is only as lasting as its directory. */
export function flushDirectory(path: string): void {
  const directory = fs.openSync(path, "r");
  try {
    fs.fsyncSync(directory);
  } finally {
    fs.closeSync(directory);
  }
}

/** Leaves a file alone if it is right already. */
export function replaceFile(path: string, data: Buffer | string, mode?: number): void {
  if (holds(path, data)) return;
  const draft = `${path}.new`;
  fs.rmSync(draft, { force: true });
  writeFlushed(draft, data, mode);
  // A web server tells versions of a file apart by the second in which they were written.
  const earliest = (fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) / 1000 + 1;
  if (earliest > Date.now() / 1000) fs.utimesSync(draft, earliest, earliest);
  fs.renameSync(draft, path);
  flushDirectory(dirname(path));
}

/** The files below a folder, if there is one, by their paths from it with "/" between names. */
export function filesBelow(folder: string): string[] {
  if (!fs.existsSync(folder)) return [];
  return fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, "/"));
}
