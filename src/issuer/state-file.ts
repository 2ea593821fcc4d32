/** An issuer's state on disk: one private file with a version and a checksum, replaced in one step. */
import { existsSync } from "node:fs";
import { codeOf, InputError, messageOf } from "../base/errors.js";
import { readInputFile } from "../base/text.js";
import { replaceFile } from "./disk.js";
import { sha256 } from "./encoding/keys.js";

/** Of both kinds of state. */
const VERSION = 1;

function checksum(state: unknown): string {
  return sha256(JSON.stringify(state ?? null)).toString("hex");
}

/** Undefined if there is no such file. `otherwise` is the way out for one who has no backup. */
export function readStateFile<State>(path: string, otherwise: string): State | undefined {
  if (!existsSync(path)) return undefined;
  const text = readInputFile(path).toString();
  const damaged = new InputError(`${path} is damaged; restore it from a backup, or ${otherwise}`);
  let stored: { version?: number; sha256?: string; state?: State } | null;
  try {
    stored = JSON.parse(text);
  } catch {
    throw damaged;
  }
  if (typeof stored?.version === "number" && stored.version > VERSION) {
    throw new InputError(
      `${path} has format ${stored.version}, and this release reads ${VERSION}; upgrade Pathlet`,
    );
  }
  if (stored?.version !== VERSION || !stored.state || stored.sha256 !== checksum(stored.state))
    throw damaged;
  return stored.state;
}

export function writeStateFile(path: string, state: object): void {
  replaceFile(path, JSON.stringify({ version: VERSION, sha256: checksum(state), state }), 0o600);
}

/** Runs `work`, and turns a failure of the disk into an InputError that begins with `what`. */
export async function onDisk<T>(what: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!/^(E[A-Z]+$|SQLITE_)/.test(codeOf(error) ?? "")) throw error;
    throw new InputError(`${what}: ${messageOf(error)}`);
  }
}
