import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { scratch } from "./scratch.js";

/** The path of a file that a release wrote. */
export const released = (name, release = "47fd953") =>
  join(import.meta.dirname, "../released", release, name);

/** Unpacks one of its compressed files into a folder, and gives that folder. */
export function unpackReleased(name, folder = scratch(), release) {
  writeFileSync(join(folder, name), gunzipSync(readFileSync(released(`${name}.gz`, release))));
  return folder;
}
