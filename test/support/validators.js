/** rpki-client and FORT, offline, on a copy of a tree of objects. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { runPeer } from "./peers.js";
import { scratch } from "./scratch.js";
import { writeMirror } from "./world.js";

export async function succeed(command, args, options) {
  const result = await runPeer(command, args, options);
  assert.equal(result.code, 0, result.stderr);
  return result;
}

export const vrpsOf = ({ roas }) =>
  roas.map((it) => `${String(it.asn).replace("AS", "")} ${it.prefix} ${it.maxLength}`).sort();
export const keysOf = (table) =>
  table.bgpsec_keys.map((it) => `${it.asn} ${it.ski} ${it.pubkey}`).sort();

/** `files` are by URI, with one ta.cer. The folder is one that rpki-client's own user can reach. */
export function workspace(tal, files) {
  const dir = scratch();
  const [, anchor] = [...files].find(([uri]) => uri.endsWith("/ta.cer"));
  writeMirror(join(dir, "cache"), [...files, ["rsync://ta/ta/ta.cer", anchor]]);
  fs.copyFileSync(tal, join(dir, "ta.tal"));
  fs.mkdirSync(join(dir, "out"));
  fs.chmodSync(dirname(dir), 0o711);
  for (const path of ["", ...fs.readdirSync(dir, { recursive: true })])
    fs.chmodSync(join(dir, path), 0o777);
  return dir;
}

export async function rpkiClient(cwd) {
  const { stderr } = await succeed(
    "rpki-client",
    ["-n", "-j", "-t", "ta.tal", "-d", "cache", "out"],
    { cwd },
  );
  return { ...JSON.parse(fs.readFileSync(join(cwd, "out/json"))), stderr };
}

/** `ahead` is by how many seconds its clock is. */
export async function fort(cwd, ahead = 0) {
  const args = ["--mode=standalone", "--work-offline", "--tal=ta.tal", "--local-repository=cache"];
  await succeed(
    "faketime",
    ["-f", `+${ahead}`, "fort", ...args, "--output.roa=roas.json", "--output.format=json"],
    { cwd },
  );
  return JSON.parse(fs.readFileSync(join(cwd, "roas.json")));
}
