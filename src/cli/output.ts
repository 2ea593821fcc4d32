/** Where a command's data goes: standard output, or a file that readers never see half written. */
import { randomUUID } from "node:crypto";
import { constants } from "node:fs";
import { access, open, readlink, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { codeOf, InputError, messageOf } from "../errors.js";

type Chunks = Iterable<string> | AsyncIterable<string>;
type Output = (chunks: Chunks) => Promise<void>;

const faults: Record<string, string> = {
  ENOENT: "its directory does not exist",
  ENOTDIR: "its directory does not exist",
  EACCES: "permission denied",
  ELOOP: "its links form a loop",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
};

async function toStandardOutput(chunks: Chunks): Promise<void> {
  try {
    await pipeline(chunks, process.stdout, { end: false });
  } catch (error) {
    // The reader, such as head, has seen enough.
    if (codeOf(error) === "EPIPE") return;
    throw codeOf(error) === "ENOSPC" ? new InputError("cannot write: the disk is full") : error;
  }
}

async function replace(path: string, chunks: Chunks): Promise<void> {
  const before = await stat(path).catch(() => undefined);
  const draft = join(dirname(path), `.${basename(path)}.${randomUUID()}`);
  const file = await open(draft, "wx");
  try {
    if (before) {
      // Only root may give a file away.
      await file.chown(before.uid, before.gid).catch(() => {});
      await file.chmod(before.mode);
    }
    await writeFile(file, chunks);
    await file.sync();
    await rename(draft, path);
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

/** Where the links lead, even if no file is there yet. */
async function behindLinks(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
    const link = await readlink(path).catch(() => undefined);
    return link === undefined ? path : behindLinks(resolve(await realpath(dirname(path)), link));
  }
}

/** Refuses a path that cannot be written now, rather than after minutes of work. */
export async function openOutput(path: string | undefined): Promise<Output> {
  if (path === undefined || path === "-" || path === "/dev/stdout") return toStandardOutput;
  const refuse = (error: unknown): never => {
    throw new InputError(
      `cannot write ${path}: ${faults[codeOf(error) ?? ""] ?? messageOf(error)}`,
    );
  };
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) refuse("it is a directory");
  // A device or a named pipe must stay what it is.
  if (existing && !existing.isFile()) return (chunks) => writeFile(path, chunks).catch(refuse);
  if (path === "" || path.endsWith("/")) refuse("it is not the name of a file");
  const target = await behindLinks(path).catch(refuse);
  await access(`${dirname(target)}/`, constants.W_OK).catch(refuse);
  return (chunks) => replace(target, chunks).catch(refuse);
}
