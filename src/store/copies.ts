/** Whole copies of the databases whose contents cannot be fetched again. */
import { chownSync, existsSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../base/errors.js";
import {
  closeDatabase,
  type DatabaseKind,
  databasePath,
  historyDatabase,
  incidentDatabase,
  openDatabase,
  readDatabase,
  routeDatabase,
  setAside,
} from "./database.js";

const kinds = [historyDatabase, incidentDatabase, routeDatabase];
export const copiedFiles = kinds.map(({ file }) => file);

const kindsIn = (folder: string): DatabaseKind[] =>
  kinds.filter((it) => existsSync(databasePath(folder, it)));

/** Each is copied in one read transaction, so a cache may be running. */
export function copyDatabases(dataDir: string, folder: string): void {
  for (const kind of kinds)
    readDatabase(
      dataDir,
      kind.file,
      (it) => it?.prepare("VACUUM INTO ?").run(databasePath(folder, kind)),
      kind,
    );
}

/** Throws if a copy is damaged, is not ours, or is from a newer release. */
export function checkCopies(folder: string): void {
  for (const kind of kindsIn(folder)) {
    const verdict = readDatabase(
      folder,
      kind.file,
      (it) => it?.pragma("integrity_check(1)", { simple: true }),
      kind,
    );
    if (verdict !== "ok")
      throw new InputError(`${kind.file} is damaged: ${verdict ?? "it is empty"}`);
  }
}

/** For the holder of the directory's lock. Gives the paths to which the earlier files have moved. */
export function installCopies(folder: string, dataDir: string): string[] {
  const { uid, gid } = statSync(dataDir);
  const replaced = kindsIn(folder).flatMap((kind) => {
    const existed = existsSync(databasePath(dataDir, kind));
    const aside = setAside(dataDir, kind, "replaced");
    renameSync(databasePath(folder, kind), databasePath(dataDir, kind));
    closeDatabase(openDatabase(dataDir, kind));
    return existed ? [aside] : [];
  });
  // The cache may run as another user than root.
  const files = ["lock", ...copiedFiles.flatMap((it) => [it, `${it}-wal`, `${it}-shm`])];
  const paths = files.map((it) => join(dataDir, it)).filter((it) => existsSync(it));
  if (process.getuid?.() === 0) for (const path of paths) chownSync(path, uid, gid);
  return replaced;
}
