/** Repositories as files: a mirror, or what rsync brought. Nothing outside the root is ever read. */
import { createHash, hash } from "node:crypto";
import { closeSync, constants, fstatSync, openSync, readSync, realpathSync } from "node:fs";
import { sep } from "node:path";
import { codeOf } from "../base/errors.js";
import { objectLimit } from "../limits.js";
import { isRsyncUri, splitUri } from "../resources/uri.js";
import type { Directory } from "../store/fetched.js";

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
    let size = readSync(file, scratch, 0, scratch.length, null);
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
export function openDirectory(root: string, directory: string): Directory {
  const stated = pathOf(root, directory);
  const real = stated && unlessAbsent(() => realpathSync.native(stated) + sep);
  if (!real?.startsWith(root.endsWith(sep) ? root : root + sep)) return () => undefined;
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
