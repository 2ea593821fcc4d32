// What the RTR benchmarks share: the table, the servers under test, and routers that only read.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createReadStream, existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import unbzip2 from "unbzip2-stream";
import { currentTime, formatTime } from "#pathlet/base/time";
import { formats } from "#pathlet/payloads/formats/index";
import { environment, main } from "../test/support/cli.js";
import { fileWith } from "../test/support/files.js";
import { accepts, freePort } from "../test/support/peers.js";
import { manyVrps, snapshotFrom } from "../test/support/tables.js";

const RESET_QUERY = Buffer.from("0102000000000008", "hex");
const readBuffer = Buffer.allocUnsafe(1 << 20);
const tables = new Map();

async function textOf(source) {
  if (!source) return [...formats.json.write(snapshotFrom(manyVrps(50_000)))].join("");
  if (!source.endsWith(".bz2")) return readFileSync(source, "utf8");
  const chunks = [];
  await pipeline(
    createReadStream(source),
    unbzip2().on("data", (it) => chunks.push(it)),
  );
  return Buffer.concat(chunks).toString();
}

/** StayRTR drops what has expired by the clock, so both servers get the table with new dates. */
async function prepare(source) {
  const text = (await textOf(source))
    .replace(/(?<="expires": ?)\d+/g, currentTime() + 86_400)
    .replace(/(?<="generated": ?)\d+/, currentTime())
    .replace(/(?<="(?:buildtime|generatedTime)": ?")[^"]+/, formatTime(currentTime()));
  const count = text.match(/"maxLength"/g).length.toLocaleString("en");
  return { file: fileWith(text), name: `${count}${source ? "" : " synthetic"} VRPs` };
}

/** `source` is another cache's JSON, plain or .bz2. Without one, a small table is made up. */
export function tableFrom(source) {
  if (!tables.has(source)) tables.set(source, prepare(source));
  return tables.get(source);
}

export function hasStayRtr() {
  return process.env.PATH.split(":").some((dir) => existsSync(join(dir, "stayrtr")));
}

/** One Reset Query in version 1. Gives the answer's size, or its bytes if `keep`; nothing on a fault. */
export function pull(port, keep = false) {
  return new Promise((done) => {
    const chunks = [];
    let [size, head, tail] = [0, Buffer.alloc(0), Buffer.alloc(0)];
    function callback(length) {
      const chunk = readBuffer.subarray(0, length);
      if (keep) chunks.push(Buffer.from(chunk));
      if (size < 4) head = Buffer.concat([head, chunk.subarray(0, 4)]);
      size += length;
      tail = Buffer.concat([tail, chunk.subarray(-24)]).subarray(-24);
      const endOfData = Buffer.of(1, 7, head[2], head[3], 0, 0, 0, 24);
      if (endOfData.equals(tail.subarray(0, 8))) done(keep ? Buffer.concat(chunks) : size);
      else if (size < 4 || head[1] === 3) return;
      socket.destroy();
    }
    const socket = connect({ host: "127.0.0.1", port, onread: { buffer: readBuffer, callback } });
    socket.on("error", () => {}).on("close", () => done(undefined));
    socket.write(RESET_QUERY);
  });
}

/** The seconds until the last of these routers has its whole answer, and that answer's size. */
export async function pullAtOnce(port, routers) {
  const began = performance.now();
  const sizes = await Promise.all(Array.from({ length: routers }, () => pull(port)));
  assert.ok(
    sizes.every((size) => size && size === sizes[0]),
    "a router got no whole answer",
  );
  return { seconds: (performance.now() - began) / 1000, size: sizes[0] };
}

/** Compares the payload PDUs of two answers, in whatever order they came. */
export function assertSamePayloads(...answers) {
  const [ours, theirs] = answers.map((bytes) => {
    const pdus = [];
    for (let at = 8; at < bytes.length - 24; at += bytes.readUInt32BE(at + 4)) {
      pdus.push(bytes.toString("latin1", at, at + bytes.readUInt32BE(at + 4)));
    }
    return pdus.sort().join("");
  });
  assert.ok(ours === theirs, "Pathlet and StayRTR serve different tables");
}

/** Runs `use(server)` with a process whose arguments `argsFor(port)` gives, and then ends it. */
export async function withServer(command, argsFor, use) {
  const port = await freePort();
  const began = performance.now();
  const child = spawn(command, argsFor(port), {
    env: environment(),
    stdio: ["ignore", "ignore", "pipe"],
  });
  const ended = new Promise((done) => child.on("close", done));
  let log = "";
  child.stderr.on("data", (text) => {
    log += text;
  });
  const megabytes = (field) =>
    new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1] /
    1024;
  /** Polls until `probe` gives something, and gives the seconds since the process was started. */
  async function secondsUntil(probe) {
    while (!(await probe())) {
      assert.ok(
        child.exitCode === null && performance.now() - began < 600_000,
        `${command} failed:\n${log}`,
      );
      await sleep(5);
    }
    return (performance.now() - began) / 1000;
  }
  try {
    const logged = (text) => secondsUntil(() => log.includes(text));
    return await use({
      port,
      logged,
      secondsUntil,
      peak: () => megabytes("VmHWM"),
      resident: () => megabytes("VmRSS"),
    });
  } finally {
    child.kill();
    await ended;
  }
}

/** Its `loaded()` settles once it serves the table. */
export function withPathlet({ file }, dataDir, use) {
  const source = ["--upstream", file, "--data-dir", dataDir];
  const args = (port) => [
    main,
    "serve",
    ...source,
    "--rtr",
    `127.0.0.1:${port}`,
    "--rtr-fc",
    "none",
    "--http",
    "127.0.0.1:0",
  ];
  return withServer(process.execPath, args, (it) =>
    use({ ...it, loaded: () => it.logged("serving a new table") }),
  );
}

/** StayRTR listens only once it has loaded the table. */
export function withStayRtr({ file }, use) {
  const args = (port) => [
    "-cache",
    file,

    "-bind",
    `127.0.0.1:${port}`,
    "-metrics.addr",
    "",
  ];
  return withServer("stayrtr", args, (it) =>
    use({ ...it, loaded: () => it.secondsUntil(() => accepts(it.port)) }),
  );
}
