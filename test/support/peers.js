// Other people's programs, run on loopback and stopped when the test ends. Many of them have remote
// or all-address defaults, so a caller names every address and source.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { scratch } from "./scratch.js";
import { until } from "./until.js";

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

/** The path of a program that is newer than Debian 12's. CONTRIBUTING.md says where they come from. */
export function newerPeer(name) {
  const path = join(process.env.PATHLET_PEERS ?? join(tmpdir(), "pathlet-peers"), "bin", name);
  if (!existsSync(path)) throw new Error(`${path} is missing: run .ci/run, or set PATHLET_PEERS`);
  return path;
}

/** The same for the newest that Debian has. Undefined if that could not be had. */
export function newestPeer(name) {
  const dir = join(process.env.PATHLET_PEERS ?? join(tmpdir(), "pathlet-peers"), "newest");
  return existsSync(join(dir, "done")) ? join(dir, "bin", name) : undefined;
}

/** The option `skip` of a test that needs one of those. */
export const newestSkip = !newestPeer("bird") && "Debian's newest peers could not be had";

/** For a peer that cannot be given port 0. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1");
    socket.on("error", () => resolve(false));
    socket.on("connect", () => resolve(Boolean(socket.destroy())));
  });
}

/** Runs a program to its end: `{ code, stdout, stderr }`. Rejects if it is missing or hangs. */
export function runPeer(command, args, options = {}) {
  return new Promise((resolve, reject) => {
    const settings = { env, timeout: 120_000, maxBuffer: 2 ** 28, ...options };
    execFile(command, args, settings, (error, stdout, stderr) => {
      if (error && typeof error.code !== "number") reject(error);
      else resolve({ code: error?.code ?? 0, stdout, stderr });
    });
  });
}

/** Starts a daemon. `t` is a test, or anything else with `after`. */
export function startPeer(t, command, args, options = {}) {
  const child = spawn(command, args, { env, stdio: ["ignore", "pipe", "pipe"], ...options });
  let output = "";
  let stdout = "";
  let running = true;
  child.stdout?.on("data", (text) => {
    stdout += text;
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text) => {
      output += text;
    });
  }
  child.on("error", (error) => {
    output += error.message;
  });
  const ended = new Promise((resolve) => child.on("close", resolve)).then(() => {
    running = false;
  });
  const peer = {
    pid: child.pid,
    /** Standard output and standard error so far. */
    output: () => output,
    stdout: () => stdout,
    /** Like `until`, but fails at once if the peer has ended, and shows what it wrote. */
    until: (what, probe, seconds) =>
      until(
        what,
        async () => {
          const wasRunning = running;
          const value = await probe();
          if (value || wasRunning) return value;
          throw new Error(`${command} ended before ${what}`);
        },
        seconds,
      ).catch((error) => {
        throw new Error(`${error.message}\n${output.slice(-4000)}`, { cause: error });
      }),
    async stop(signal = "SIGKILL") {
      child.kill(signal);
      await ended;
    },
  };
  t.after(() => peer.stop());
  return peer;
}

function birdFiles(config) {
  const dir = scratch();
  writeFileSync(join(dir, "bird.conf"), config);
  return [join(dir, "bird.conf"), join(dir, "bird.ctl")];
}

/** Has BIRD parse a configuration: `{ code, stderr }`. */
export function checkBird(config, program = "bird") {
  return runPeer(program, ["-p", "-c", birdFiles(config)[0]]);
}

/** A running BIRD: a peer with `birdc(command)`, which gives the text of the answer. */
export async function startBird(t, config, program = "bird") {
  const [file, socket] = birdFiles(config);
  const bird = startPeer(t, program, ["-f", "-c", file, "-s", socket]);
  const birdc = async (command) => (await runPeer("birdc", ["-s", socket, command])).stdout;
  await bird.until("BIRD is up", async () => /up and running/.test(await birdc("show status")));
  return { ...bird, birdc, configFile: file };
}

/** StayRTR serving `source`, a file or a loopback URL: a peer with its RTR `port`. */
export async function startStayRtr(t, source, args = [], program = "stayrtr") {
  const port = await freePort();
  const fixed = ["-cache", source, "-bind", `127.0.0.1:${port}`, "-metrics.addr", ""];
  const stayrtr = startPeer(t, program, [...fixed, ...args]);
  await stayrtr.until("StayRTR listens", () => accepts(port), 300);
  return { ...stayrtr, port };
}
