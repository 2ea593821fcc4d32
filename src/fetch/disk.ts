/** Repositories as files: a mirror, or what rsync brought. Nothing outside the root is ever read. */
import { createHash, hash } from "node:crypto";
import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
} from "node:fs";
import { sep } from "node:path";
import { codeOf } from "../base/errors.js";
import { objectLimit } from "../limits.js";
import { isRsyncUri, splitUri } from "../resources/uri.js";
import type { Directory, Repository } from "../store/fetched.js";
import { newGeneration } from "./generation.js";
import { isDiskSlow, noteRead, readAhead } from "./read-ahead.js";

/** A directory's files are all hashed before any is checked. This much is held between the two. */
const HELD_BYTES = 1 << 20;
const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
/** Any other error, such as running out of descriptors, is our failure and not the repository's. */
const absent = new Set([
  "ENOENT",
  "ENOTDIR",
  "EISDIR",
  "ELOOP",
  "EACCES",
  "ENAMETOOLONG",
  "EAGAIN",
  "ENXIO",
]);

/** A file that has changed this lately could change again, and keep its times. Some file systems count in twos of seconds. */
const TICK_MILLISECONDS = 2500;

let scratch: Buffer | undefined;

/** Where an rsync URI lies under `root`; undefined if the URI is not a safe one. */
export function pathOf(root: string, uri: string): string | undefined {
  return isRsyncUri(uri) ? `${root}/${uri.slice("rsync://".length)}` : undefined;
}

function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (absent.has(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** `bytes` is good until the next call, and is not the whole file if that is too large. */
function readFile(path: string): { hash: string; size: number; bytes: Buffer } | undefined {
  const file = openSync(path, flags);
  try {
    scratch ??= Buffer.allocUnsafeSlow(objectLimit.bytes + 1);
    const began = performance.now();
    let size = readSync(file, scratch, 0, scratch.length, null);
    noteRead(performance.now() - began);
    const bytes = scratch.subarray(0, size);
    if (size <= objectLimit.bytes) return { hash: hash("sha256", bytes, "hex"), size, bytes };
    if (!fstatSync(file).isFile()) return undefined;
    const digest = createHash("sha256").update(bytes);
    for (let more = readSync(file, scratch); more > 0; more = readSync(file, scratch)) {
      digest.update(scratch.subarray(0, more));
      size += more;
    }
    return { hash: digest.digest("hex"), size, bytes };
  } finally {
    closeSync(file);
  }
}

/** `root` is a real path. A symbolic link is followed only to a directory that is inside it. */
function realDirectory(root: string, directory: string): string | undefined {
  const stated = pathOf(root, directory);
  const real = stated && unlessAbsent(() => realpathSync.native(stated) + sep);
  return real?.startsWith(root.endsWith(sep) ? root : root + sep) ? real : undefined;
}

export function openDirectory(root: string, directory: string): Directory {
  const real = realDirectory(root, directory);
  if (!real) return () => undefined;
  let held = 0;
  return (name) => {
    if (/^\.|[/\\\0]/.test(name)) return undefined;
    const read = (): ReturnType<typeof readFile> => unlessAbsent(() => readFile(real + name));
    const file = read();
    if (!file) return undefined;
    held += file.size;
    const copy = held <= HELD_BYTES ? Buffer.from(file.bytes) : undefined;
    const { hash, size } = file;
    const reread = (): Buffer | undefined => {
      const again = read();
      return again?.hash === hash ? Buffer.from(again.bytes) : undefined;
    };
    return { hash, size, object: null, read: () => copy ?? reread() };
  };
}

export function readOne(root: string, uri: string): Buffer {
  const [directory, name] = splitUri(uri);
  const bytes = openDirectory(root, directory)(name)?.read();
  if (!bytes) throw new Error(`there is no readable file ${pathOf(root, uri)}`);
  return bytes;
}

/** Undefined if the directory cannot be listed. */
function filesIn(root: string, directory: string): string[] | undefined {
  const real = realDirectory(root, directory);
  const entries = real && unlessAbsent(() => readdirSync(real, { withFileTypes: true }));
  return entries ? entries.filter((it) => it.isFile()).map(({ name }) => real + name) : undefined;
}

/** A digest of the names, inodes, sizes and times of a directory's files, where those can be relied on. */
function generationOf(paths: readonly string[] | undefined): number {
  const settled = Date.now() - TICK_MILLISECONDS;
  if (!paths) return newGeneration();
  let text = "";
  for (const path of paths) {
    const stats = unlessAbsent(() => lstatSync(path));
    if (!stats || stats.ctimeMs > settled || stats.ctimeMs < TICK_MILLISECONDS)
      return newGeneration();
    text += `${path}\0${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\n`;
  }
  return hash("sha256", text, "buffer").readUIntBE(0, 6);
}

/** The files under `root`, until they may next have changed. Any number of CAs may name one directory, which is listed once. */
export function diskRepository(root: string): Repository {
  const generations = new Map<string, number>();
  const prepared = new Set<string>();
  return {
    keepsGenerations: true,
    generation(directory) {
      if (!generations.has(directory))
        generations.set(directory, generationOf(filesIn(root, directory)));
      return generations.get(directory)!;
    },
    prepare(directory) {
      if (!isDiskSlow() || prepared.has(directory)) return undefined;
      prepared.add(directory);
      const paths = filesIn(root, directory);
      if (!generations.has(directory)) generations.set(directory, generationOf(paths));
      return readAhead((paths ?? []).map((path) => () => tryOpen(path)));
    },
    open: (directory) => openDirectory(root, directory),
  };
}

function tryOpen(path: string): number | undefined {
  try {
    return openSync(path, flags);
  } catch {
    return undefined;
  }
}
