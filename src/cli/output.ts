/** Where a command's data goes: standard output, or a file that readers never see half written. */
import { randomUUID } from "node:crypto";
import { constants } from "node:fs";
import { access, open, readlink, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { codeOf, InputError, messageOf } from "../base/errors.js";

type Chunks = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;
export type Output = (chunks: Chunks) => Promise<void>;

const faults: Record<string, string> = {
  ENOENT: "its directory does not exist",
  ENOTDIR: "its directory does not exist",
  EACCES: "permission denied",
  ELOOP: "its links form a loop",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
};

/** The reader, such as head, has seen enough. */
const readerLeft = (error: unknown): boolean =>
  ["EPIPE", "ECONNRESET"].includes(codeOf(error) ?? "");

const reasonOf = (error: unknown): string => faults[codeOf(error) ?? ""] ?? messageOf(error);

/** The first failure of a write to standard output. */
let outputFault: unknown;

/**
 * Without a listener, a failed write to a standard stream ends the process in a stack trace. A reader
 * that goes away is no fault: the command ends as it would have, with its own exit code.
 */
export function guardStandardStreams(): void {
  process.stderr.on("error", () => {});
  process.stdout.on("error", (error) => {
    outputFault ??= error;
  });
  process.on("exit", () => {
    if (outputFault === undefined || readerLeft(outputFault)) return;
    console.error(`pathlet: cannot write: ${reasonOf(outputFault)}`);
    process.exitCode = 2;
  });
}

async function toStandardOutput(chunks: Chunks): Promise<void> {
  if (outputFault !== undefined) return;
  try {
    await pipeline(chunks, process.stdout, { end: false });
  } catch (error) {
    if (error !== outputFault && !readerLeft(error)) throw error;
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
    throw new InputError(`cannot write ${path}: ${reasonOf(error)}`);
  };
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) refuse("it is a directory");
  // A device or a named pipe must stay what it is.
  if (existing && !existing.isFile()) {
    return (chunks) =>
      writeFile(path, chunks).catch((error) => {
        if (!readerLeft(error)) refuse(error);
      });
  }
  if (path === "" || path.endsWith("/")) refuse("it is not the name of a file");
  const target = await behindLinks(path).catch(refuse);
  await access(`${dirname(target)}/`, constants.W_OK).catch(refuse);
  return (chunks) => replace(target, chunks).catch(refuse);
}
