/** rpki-client, by default 9.7, with no network, on a copy of a mirror. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { loadTals } from "#pathlet/engine/settings/tals";
import { newerPeer, runPeer } from "./peers.js";
import { publicScratch } from "./scratch.js";

/** Gives the paths of its outputs, its JSON, and `decode(file)`, which runs `rpki-client -f`. */
export async function runRpkiClient(t, { tal, mirror, time }, program = newerPeer("rpki-client")) {
  const dir = publicScratch(t);
  const [cache, out, copy] = ["cache", "out", basename(tal)].map((name) => join(dir, name));
  const [{ name, uris, constraints }] = loadTals([tal]);
  const anchor = uris.find((uri) => uri.startsWith("rsync://")).slice("rsync://".length);
  cpSync(mirror, cache, { recursive: true, dereference: true });
  cpSync(join(cache, anchor), join(cache, "ta", name, basename(anchor)));
  cpSync(tal, copy);
  if (constraints) cpSync(constraints.file, join(dir, `${name}.constraints`));
  mkdirSync(out);
  execFileSync("chmod", ["-R", "u+w,a+rX", dir]);
  if (process.getuid() === 0) execFileSync("chown", ["-R", "_rpki-client", dir]);
  const run = (...args) =>
    runPeer(program, ["-j", "-P", String(time), "-d", cache, "-t", copy, ...args]);
  const { code, stderr } = await run("-n", "-c", out);
  assert.ok(code === 0 && existsSync(join(out, "json")), stderr);

  async function decode(file) {
    const readable = join(dir, basename(file));
    cpSync(file, readable);
    chmodSync(readable, 0o644);
    const answer = await run("-f", readable);
    assert.notEqual(answer.stdout.trim(), "", answer.stderr);
    return { ...JSON.parse(answer.stdout), complaints: answer.stderr };
  }
  const files = ["json", "csv", "rpki.ccr"].map((it) => join(out, it));
  return { files, json: JSON.parse(readFileSync(files[0], "utf8")), decode };
}
