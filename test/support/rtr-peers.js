// RTRlib's and StayRTR's clients, with what they received as lines in the form of tables.js.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readExport } from "#pathlet/payloads/import";
import { fileWith } from "./files.js";
import { runPeer, startPeer } from "./peers.js";
import { scratch } from "./scratch.js";
import { keyLine, linesOf } from "./tables.js";

export async function sshKeygen(type) {
  const file = join(scratch(), "id");
  await runPeer("ssh-keygen", ["-q", "-t", type, "-N", "", "-f", file]);
  return { file, publicFile: `${file}.pub`, line: readFileSync(`${file}.pub`, "utf8") };
}

export function knownHosts(port, { line }) {
  return fileWith(`[127.0.0.1]:${port} ${line}`);
}

export async function rtrdump(port, flags = [], env = {}) {
  const file = join(scratch(), "dump.json");
  const { code, stderr } = await runPeer(
    "rtrdump",
    ["-connect", `127.0.0.1:${port}`, "-file", file, ...flags],
    { env: { ...process.env, ...env } },
  );
  assert.equal(code, 0, stderr);
  return linesOf(readExport(readFileSync(file), file).payloads);
}

/** `socket` is "tcp" or "ssh", and `login` what follows the port. `changes()` grows as it runs. */
export function startRtrclient(t, socket, port, ...login) {
  const peer = startPeer(t, "stdbuf", [
    "-oL",
    "rtrclient",
    "-k",
    "-p",
    socket,
    "127.0.0.1",
    String(port),
    ...login,
  ]);
  function changes() {
    // Its log, on the other stream, can land in the middle of a record.
    const text = peer.stdout();
    const prefixes = text.matchAll(/^([+-]) (\S+) +(\d+) - +(\d+) +(-?\d+)$/gm);
    const keys = text.matchAll(
      /^([+-]) HOST: .*\n\s*ASN: +(\d+)\s+SKI: +([\w:]+)\s+SPKI: +((?:\w\w:\s*){90}\w\w)/gm,
    );
    const bytes = (hex) => Buffer.from(hex.replace(/\W/g, ""), "hex");
    return [
      ...Array.from(prefixes, (it) => `${it[1]}${it[2]}/${it[3]}-${it[4]} AS${it[5] >>> 0}`),
      ...Array.from(keys, ([, sign, asn, ski, key]) => {
        return (
          sign +
          keyLine({
            asn,
            ski: bytes(ski).toString("hex").toUpperCase(),
            pubkey: bytes(key).toString("base64"),
          })
        );
      }),
    ];
  }
  /** Waits until it has been sent as many changes as these, and compares them. */
  async function gets(expected) {
    await peer.until(`${expected.length} changes`, () => changes().length >= expected.length, 30);
    assert.deepEqual(changes().sort(), expected.toSorted());
  }
  return { gets };
}
