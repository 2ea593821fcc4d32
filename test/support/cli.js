/**
 * The `pathlet` command as a child process.
 *
 *     const { code, stdout, stderr } = await pathlet(["validate", ...sourceFlags(written)]);
 *     const cache = await serve(t, sourceFlags(written));   // stopped when the test ends
 *     await cache.ready();
 *
 * `serve` and `validate` get a scratch data directory unless they name one, and are refused here
 * unless they name a source: no test may reach the real trust anchors.
 */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "./scratch.js";
import { until } from "./until.js";

export const main = join(import.meta.dirname, "../../dist/cli/main.js");

/** The flags for what `world.write()` returned. */
export function sourceFlags({ tal, mirror, time }) {
  return ["--tal", tal, "--mirror", mirror, "--time", new Date(time * 1000).toISOString()];
}

/** Ours, less any Pathlet setting, and with a scratch place for the default data directory. */
export function environment(extra = {}) {
  const kept = Object.entries(process.env).filter(([name]) => !name.startsWith("PATHLET_"));
  return {
    ...Object.fromEntries(kept),
    XDG_DATA_HOME: scratch(),
    XDG_CACHE_HOME: scratch(),
    XDG_STATE_HOME: scratch(),
    ...extra,
  };
}

function namesSource(args, env) {
  const config = args.includes("--config")
    ? args[args.indexOf("--config") + 1]
    : env.PATHLET_CONFIG;
  return (
    args.some((it) => ["--tal", "--mirror", "--upstream", "--help"].includes(it)) ||
    Boolean(env.PATHLET_TAL || env.PATHLET_MIRROR || env.PATHLET_UPSTREAM) ||
    (config !== undefined && /^(tal|mirror|upstream) = /m.test(readFileSync(config, "utf8")))
  );
}

/** Starts a command. `output` grows as it prints, and `ended` gives { code, signal, stdout, stderr }. */
export function launch(args, { env = {}, input, ...options } = {}) {
  if (["serve", "validate"].includes(args[0])) {
    assert.ok(namesSource(args, env), "this would fetch the real RPKI: name a source");
  }
  const child = spawn(process.execPath, [main, ...args], { ...options, env: environment(env) });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }));
  return { child, output, ended };
}

/** Runs a command to its end. Options: env, input, and those of `spawn`. */
export function pathlet(args, options) {
  return launch(args, options).ended;
}

/**
 * Starts `pathlet serve`, with port 0 for each listener that `args` does not name, and waits until
 * it listens. `t` is the test's context, or `{ after }` from node:test for a whole file.
 */
export async function serve(t, args, options) {
  const ports = ["--rtr", "--rtr-fc", "--http"].filter((flag) => !args.includes(flag));
  const all = ["serve", ...args, ...ports.flatMap((flag) => [flag, "127.0.0.1:0"])];
  const { child, output, ended } = launch(all, options);
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return ended;
  };
  t.after(() => stop("SIGKILL"));

  const logs = () => {
    const lines = output.stderr.split("\n").slice(0, -1);
    return lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  };
  const running = () => {
    assert.equal(child.exitCode ?? child.signalCode, null, `serve ended:\n${output.stderr}`);
    return true;
  };
  const logged = (message, count = 1) =>
    until(`the log line "${message}"`, () => {
      return logs().filter(({ msg }) => msg.includes(message))[count - 1] ?? !running();
    });
  await logged("started");

  const listeners = logs()
    .filter(({ msg }) => msg === "listening")
    .map(({ listener, transport, address }) => {
      return { name: listener, transport, address, port: Number(address.split(":").pop()) };
    });
  const first = (name) => listeners.find((it) => it.name === name);
  const url = first("http") && `http://${first("http").address}`;
  const get = (path, init) => fetch(url + path, init);
  return {
    pid: child.pid,
    listeners,
    rtr: first("rtr")?.port,
    rtrFc: first("rtr-fc")?.port,
    url,
    get,
    json: async (path, init) => (await get(path, init)).json(),
    ready: () =>
      until("a table", async () => running() && (await get("/readyz", { method: "HEAD" })).ok),
    get logs() {
      return logs();
    },
    /** Waits for the nth line whose message holds this text, and gives it. */
    logged,
    signal: (name) => child.kill(name),
    stop,
  };
}

/** Starts `pathlet demo` on ports of the system's choosing: { url, rtr, file }. */
export async function startDemo(t) {
  const ports = ["--rtr", "--rtr-fc", "--http"].flatMap((flag) => [flag, "127.0.0.1:0"]);
  const { child, output, ended } = launch(["demo", ...ports]);
  t.after(() => child.kill() && ended);
  const [, url, rtr, file] = await until("the demo", () => {
    assert.equal(child.exitCode, null, output.stderr);
    return /(http:\S+)\s+RTR +\S+:(\d+)\s.*\s(\S+demo\.toml)/s.exec(output.stdout);
  });
  return { url, rtr: Number(rtr), file };
}
